//! What the user is shown while a service is in the foreground.

use crate::host::types as wit;
use crate::{Bundle, Value};

/// What the user is shown while a service is in the foreground.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Notification {
    channel: String,
    title: String,
    text: String,
    progress: Option<(u64, u64)>,
    extras: Bundle,
}

impl Notification {
    /// A notification on `channel`, which the manifest lists in `notification-channels`.
    pub fn new(channel: impl Into<String>, title: impl Into<String>) -> Self {
        Self {
            channel: channel.into(),
            title: title.into(),
            text: String::new(),
            progress: None,
            extras: Bundle::new(),
        }
    }

    /// Sets the line under the title.
    pub fn with_text(self, text: impl Into<String>) -> Self {
        Self { text: text.into(), ..self }
    }

    /// Shows how far the work has come. A `total` of 0 means that it is unknown.
    pub fn with_progress(self, done: u64, total: u64) -> Self {
        Self { progress: Some((done, total)), ..self }
    }

    /// Adds a value for the application that shows the notification.
    pub fn with_extra(mut self, key: impl Into<String>, value: impl Into<Value>) -> Self {
        self.extras.insert(key, value);
        self
    }
}

impl From<Notification> for wit::Notification {
    fn from(Notification { channel, title, text, progress, extras }: Notification) -> Self {
        let progress = progress.map(|(done, total)| wit::Progress { done, total });
        Self { channel, title, text, progress, extras: extras.into() }
    }
}

bitflags::bitflags! {
    /// What becomes of the notification when a service leaves the foreground. With no flag, it
    /// stays until the service ends.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct StopForegroundFlags: u32 {
        /// Remove it now. This wins over `DETACH`.
        const REMOVE = 1;
        /// Leave it for good.
        const DETACH = 2;
    }
}
