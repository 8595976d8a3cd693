use serde::{Deserialize, Serialize};

use crate::intent::bundle_weight;
use crate::{Bundle, ComponentName};

/// What the user is shown while a service is in the foreground.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Notification {
    /// One of the channels that the package's manifest declares.
    pub channel: String,
    /// The first line.
    pub title: String,
    /// The rest.
    pub text: String,
    /// How far the work has come.
    pub progress: Option<Progress>,
    /// Whatever else the app and its embedder have agreed on.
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
    /// Units finished.
    pub done: u64,
    /// Units in all, or 0 if that is unknown.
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
    /// Its number within the package.
    pub id: u32,
    /// What it says.
    pub notification: Notification,
}
