use serde::{Deserialize, Serialize};

use crate::intent::bundle_weight;
use crate::{Bundle, ComponentName};

/// What the user is shown while a service is in the foreground.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Notification {
    /// One of the channels that the package's manifest declares.
    pub channel: String,
    /// The headline, such as "Downloading".
    pub title: String,
    /// The body under the title, such as the name of the file.
    pub text: String,
    /// The state of a progress bar, if there is one.
    pub progress: Option<Progress>,
    /// App-defined values for the embedder that shows the notification, such as an icon's name. The
    /// host does not interpret them. With the texts, they must fit the policy's `binder-buffer`.
    pub extras: Bundle,
}

impl Notification {
    pub(crate) fn weight(&self) -> usize {
        self.channel.len() + self.title.len() + self.text.len() + bundle_weight(&self.extras)
    }
}

/// How far a piece of work has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Progress {
    /// The units of work that are finished. The app chooses the unit, such as bytes.
    pub done: u64,
    /// The units of work in all, or 0 if that is unknown.
    pub total: u64,
}

impl Progress {
    /// `done` units of `total`.
    pub fn new(done: u64, total: u64) -> Self {
        Self { done, total }
    }
}

/// A notification that is showing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PostedNotification {
    /// The service that posted it last.
    pub service: ComponentName,
    /// That service's user.
    pub user: u32,
    /// The id that the service gave it, which is unique within the package and user.
    pub id: u32,
    /// Its content.
    pub notification: Notification,
}
