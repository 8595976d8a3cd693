//! Bit sets, with Android's bit numbers.

use std::fmt;
use std::str::FromStr;

use bitflags::Flags;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::spelling::{did_you_mean, from_android, kebab_case};
use crate::{Error, ErrorKind};

bitflags::bitflags! {
    /// How a binding affects its service: whether it keeps the service running, and how much of the
    /// client's priority the service's process inherits. Most clients want `AUTO_CREATE` alone.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct BindFlags: u32 {
        /// Create the service, and keep it for as long as the binding lasts.
        const AUTO_CREATE = 1 << 0;
        /// Accepted, and has no effect.
        const DEBUG_UNBIND = 1 << 1;
        /// Do not raise the service's process out of the background, however important the client
        /// is.
        const NOT_FOREGROUND = 1 << 2;
        /// Under memory pressure, kill the client before the service.
        const ABOVE_CLIENT = 1 << 3;
        /// Let the service's process be killed like an unused one if it has shown an activity, or
        /// if the service has long been inactive.
        const ALLOW_OOM_MANAGEMENT = 1 << 4;
        /// Do not let the service's process inherit any of the client's priority.
        const WAIVE_PRIORITY = 1 << 5;
        /// Protect the service's process from kills as well as the client is. Without this, it is
        /// protected at most as a visible process.
        const IMPORTANT = 1 << 6;
        /// Rank the service as foreground while the binding activity is on top.
        const ADJUST_WITH_ACTIVITY = 1 << 7;
        /// Raise the service's process at most to the state "important background".
        const IMPORTANT_BACKGROUND = 1 << 23;
        /// Only the system may pass this. It has no other effect.
        const ALLOW_WHITELIST_MANAGEMENT = 1 << 24;
        /// The same as `FOREGROUND_SERVICE`, since a host never sleeps.
        const FOREGROUND_SERVICE_WHILE_AWAKE = 1 << 25;
        /// If the client is persistent, raise the service's process to the state "bound foreground
        /// service".
        const FOREGROUND_SERVICE = 1 << 26;
        /// Keep the service's process, once unused, as long as one with a stopped activity. Needs
        /// the permission `hostel.manage-activity-stacks`.
        const TREAT_LIKE_ACTIVITY = 1 << 27;
        /// Accepted, and has no effect.
        const VISIBLE = 1 << 28;
        /// Treat the service's process as showing a UI: it gets `on-trim-memory` with level 20 when
        /// it falls to the background.
        const SHOWING_UI = 1 << 29;
        /// Protect the service's process from kills one step less: as "perceptible" (adj 200)
        /// rather than "visible" (100).
        const NOT_VISIBLE = 1 << 30;
        /// Run an external service in the client's own package.
        const EXTERNAL_SERVICE = 1 << 31;
    }

    /// Why a start is being delivered again. Empty on its first delivery.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct StartFlags: u32 {
        /// An earlier delivery asked for redelivery, and was not acknowledged.
        const REDELIVERY = 1;
        /// An earlier delivery never returned, because the process died.
        const RETRY = 2;
    }

    /// What leaving the foreground does to the notification.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct StopForegroundFlags: u32 {
        /// Cancel it.
        const REMOVE = 1;
        /// Leave it, even after the service ends.
        const DETACH = 2;
    }

    /// How an intent is to be handled.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct IntentFlags: u32 {
        /// No user asked for this, so do not launch a process that keeps crashing.
        const FROM_BACKGROUND = 0x4;
        /// Put the activity in its own package's task.
        const NEW_TASK = 0x1000_0000;
    }
}

const NONE: &str = "none";

fn names<F: Flags>(flags: &F) -> Vec<String> {
    flags.iter_names().map(|(name, _)| kebab_case(name)).collect()
}

fn flag_named<F: Flags>(word: &str) -> Result<F, Error> {
    let wanted = from_android(word);
    let found = F::all().iter_names().find(|(name, _)| kebab_case(name) == wanted);
    found.map(|(_, flag)| flag).ok_or_else(|| {
        let known = names(&F::all());
        let hint = match did_you_mean(&wanted, known.iter().map(String::as_str)) {
            hint if hint.is_empty() => format!("; use one of: {}", known.join(", ")),
            hint => hint,
        };
        ErrorKind::InvalidArgument.because(format!("unknown flag `{word}`{hint}"))
    })
}

macro_rules! written_as_names {
    ($($flags:ty),*) => {$(
        /// Names in kebab case with commas between them, or `none`.
        impl fmt::Display for $flags {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                if self.is_empty() { f.pad(NONE) } else { f.pad(&names(self).join(",")) }
            }
        }

        /// Reads what `Display` writes, and Android's spelling: `BIND_AUTO_CREATE|BIND_IMPORTANT`.
        impl FromStr for $flags {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                let words = text.split([',', '|']).map(str::trim);
                words.filter(|word| *word != NONE).map(flag_named::<Self>).collect()
            }
        }

        /// A list of names in kebab case.
        impl Serialize for $flags {
            fn serialize<S: Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
                names(self).serialize(output)
            }
        }

        impl<'de> Deserialize<'de> for $flags {
            fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                let flag = |name: &String| flag_named::<Self>(name).map_err(D::Error::custom);
                Vec::<String>::deserialize(input)?.iter().map(flag).collect()
            }
        }
    )*};
}

written_as_names!(BindFlags, StartFlags, IntentFlags);
