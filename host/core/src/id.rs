use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Error, ErrorKind};

/// Declares ids that count up and are never reused, so that their order is their age.
macro_rules! serial_ids {
    ($($(#[$meta:meta])* $vis:vis $name:ident;)*) => {$(
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $vis struct $name(u64);

        impl From<u64> for $name {
            fn from(number: u64) -> Self {
                Self(number)
            }
        }

        impl From<$name> for u64 {
            fn from(id: $name) -> Self {
                id.0
            }
        }
    )*};
}

serial_ids! {
    /// The id of one process, from its launch to its death. The host never reuses it.
    #[derive(Serialize, Deserialize)]
    pub Pid;
    /// The id of a context: one live service or activity, or the application of a process.
    pub ContextId;
    pub(crate) ServiceId;
    pub(crate) ActivityId;
    pub(crate) ConnectionId;
    pub(crate) DispatcherId;
    pub(crate) RunId;
    pub(crate) ChainId;
    pub(crate) DeliveryId;
    pub(crate) RegistrationId;
}

impl Pid {
    /// The pid that stands for the embedder, when it starts, binds or calls.
    pub const SYSTEM: Self = Self(1);
}

impl fmt::Display for Pid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl ContextId {
    /// The context that lasts as long as its process.
    pub const APPLICATION: Self = Self(0);
}

/// The identity that a process runs as, which permissions are checked against. It is user × 100,000
/// + app id, so a package has one in each user.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Uid(u32);

impl Uid {
    /// The uid of the embedder, which holds every permission.
    pub const SYSTEM: Self = Self(1000);

    const PER_USER: u32 = 100_000;
    pub(crate) const LAST_USER: u32 = 999;
    pub(crate) const APP_IDS: std::ops::Range<u32> = 10_000..90_000;
    pub(crate) const ISOLATED_IDS: std::ops::Range<u32> = 99_000..100_000;

    pub(crate) fn new(user: u32, app_id: u32) -> Self {
        Self(user * Self::PER_USER + app_id)
    }

    /// The number of the user that this uid belongs to.
    pub fn user(self) -> u32 {
        self.0 / Self::PER_USER
    }

    /// The app id: the part that is the same for a package in every user.
    pub fn app_id(self) -> u32 {
        self.0 % Self::PER_USER
    }

    /// Whether this is the uid of one isolated process, which holds no permission.
    pub fn is_isolated(self) -> bool {
        Self::ISOLATED_IDS.contains(&self.app_id())
    }
}

impl From<Uid> for u32 {
    fn from(uid: Uid) -> Self {
        uid.0
    }
}

impl fmt::Display for Uid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A service, activity or receiver, written `package/Name`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct ComponentName {
    pub(crate) package: Arc<str>,
    pub(crate) name: Arc<str>,
}

impl ComponentName {
    /// Names the service or activity `name` of `package`.
    pub fn new(package: impl Into<Arc<str>>, name: impl Into<Arc<str>>) -> Self {
        Self { package: package.into(), name: name.into() }
    }

    /// The package: the part before the slash.
    pub fn package(&self) -> &str {
        &self.package
    }

    /// The name within the package: the part after the slash.
    pub fn name(&self) -> &str {
        &self.name
    }
}

impl fmt::Display for ComponentName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.package, self.name)
    }
}

impl FromStr for ComponentName {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.split_once('/') {
            Some((package, name)) if !package.is_empty() && !name.is_empty() => {
                Ok(Self::new(package, name))
            }
            _ => Err(ErrorKind::InvalidArgument
                .because(format!("`{text}` names no component; write it as `package/Name`"))),
        }
    }
}

impl From<ComponentName> for String {
    fn from(name: ComponentName) -> Self {
        name.to_string()
    }
}

impl TryFrom<String> for ComponentName {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}
