//! Whom to reach, and with what.

use std::fmt;

use crate::host::{context as host, types as wit};
use crate::{Bundle, Result, Value, process};

/// A service, activity or receiver, displayed as `package/Name`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct ComponentName {
    /// The name that its package is installed under.
    pub package: String,
    /// Its name in the package's manifest.
    pub name: String,
}

impl fmt::Display for ComponentName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.package, self.name)
    }
}

impl From<wit::ComponentName> for ComponentName {
    fn from(component: wit::ComponentName) -> Self {
        Self { package: component.package_name, name: component.name }
    }
}

bitflags::bitflags! {
    /// How an [`Intent`] is handled.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct IntentFlags: u32 {
        /// No user asked for this, so do not launch a process that keeps crashing.
        const FROM_BACKGROUND = 0x4;
        /// Put the activity in its own package's task.
        const NEW_TASK = 0x1000_0000;
    }
}

/// Whom to reach, and with what. [`Intent::default`] has no target, which suits a worker's input
/// and an activity's result.
///
/// ```
/// # use hostel_guest::Intent;
/// let intent = Intent::new("music", "Player").with_action("play").with_extra("volume", 7);
/// assert_eq!(intent.extras.integer("volume"), Some(7));
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Intent {
    /// The target's package.
    pub package: Option<String>,
    /// The target's name in that package. Without one, its intent filters choose.
    pub component: Option<String>,
    /// What to do.
    pub action: Option<String>,
    /// The URI to do it to.
    pub data: Option<String>,
    /// The MIME type of `data`.
    pub mime_type: Option<String>,
    /// The categories that the target's filter must list.
    pub categories: Vec<String>,
    /// Anything else. Extras play no part in choosing the target.
    pub extras: Bundle,
    /// How the intent is handled.
    pub flags: IntentFlags,
    /// The target's user. Without one, the caller's.
    pub user: Option<u32>,
}

impl Intent {
    /// An intent for the service, activity or receiver `component` of `package`.
    pub fn new(package: impl Into<String>, component: impl Into<String>) -> Self {
        Self { component: Some(component.into()), ..Self::for_package(package) }
    }

    /// An intent for a component of this package, whatever name it is installed under.
    pub fn local(component: impl Into<String>) -> Self {
        Self::new(process::package_name(), component)
    }

    /// An intent for the service of `package` whose intent filter matches best.
    pub fn for_package(package: impl Into<String>) -> Self {
        Self { package: Some(package.into()), ..Self::default() }
    }

    /// Sets the action.
    #[must_use]
    pub fn with_action(self, action: impl Into<String>) -> Self {
        Self { action: Some(action.into()), ..self }
    }

    /// Sets the URI.
    #[must_use]
    pub fn with_data(self, uri: impl Into<String>) -> Self {
        Self { data: Some(uri.into()), ..self }
    }

    /// Sets the MIME type.
    #[must_use]
    pub fn with_mime_type(self, mime_type: impl Into<String>) -> Self {
        Self { mime_type: Some(mime_type.into()), ..self }
    }

    /// Adds a category.
    #[must_use]
    pub fn with_category(mut self, category: impl Into<String>) -> Self {
        self.categories.push(category.into());
        self
    }

    /// Adds or replaces an extra.
    #[must_use]
    pub fn with_extra(mut self, key: impl Into<String>, value: impl Into<Value>) -> Self {
        self.extras.insert(key, value);
        self
    }

    /// Adds flags.
    #[must_use]
    pub fn with_flags(self, flags: IntentFlags) -> Self {
        Self { flags: self.flags | flags, ..self }
    }

    /// Aims the intent at another user, which takes a permission.
    #[must_use]
    pub fn with_user(self, user: u32) -> Self {
        Self { user: Some(user), ..self }
    }
}

/// The enabled services that match `intent` and that this app may use, highest priority first. The
/// intent need not name a package. Nothing is launched.
pub fn query_intent_services(intent: Intent) -> Result<Vec<ComponentName>> {
    Ok(host::query_intent_services(&intent.into())?.into_iter().map(Into::into).collect())
}

impl From<wit::Intent> for Intent {
    fn from(intent: wit::Intent) -> Self {
        Self {
            package: intent.package_name,
            component: intent.component,
            action: intent.action,
            data: intent.data,
            mime_type: intent.mime_type,
            categories: intent.categories,
            extras: intent.extras.into(),
            flags: IntentFlags::from_bits_retain(intent.flags),
            user: intent.user,
        }
    }
}

impl From<Intent> for wit::Intent {
    fn from(intent: Intent) -> Self {
        Self {
            package_name: intent.package,
            component: intent.component,
            action: intent.action,
            data: intent.data,
            mime_type: intent.mime_type,
            categories: intent.categories,
            extras: intent.extras.into(),
            flags: intent.flags.bits(),
            user: intent.user,
        }
    }
}
