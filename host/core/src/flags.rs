//! Bit sets, with Android's bit numbers.

bitflags::bitflags! {
    /// How a binding affects its service.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct BindFlags: u32 {
        /// Create the service, and keep it for as long as the binding lasts.
        const AUTO_CREATE = 1 << 0;
        /// Accepted, and has no effect.
        const DEBUG_UNBIND = 1 << 1;
        /// Leave the service in a background state.
        const NOT_FOREGROUND = 1 << 2;
        /// Under memory pressure, kill the client before the service.
        const ABOVE_CLIENT = 1 << 3;
        /// Let a service that has shown an activity, or long been inactive, fall into the cache.
        const ALLOW_OOM_MANAGEMENT = 1 << 4;
        /// Pass on no priority.
        const WAIVE_PRIORITY = 1 << 5;
        /// Pass on the client's adj even where it is better than "visible".
        const IMPORTANT = 1 << 6;
        /// Rank the service as foreground while the binding activity is on top.
        const ADJUST_WITH_ACTIVITY = 1 << 7;
        /// Give the service the state "important background" at best.
        const IMPORTANT_BACKGROUND = 1 << 23;
        /// Only the system may pass this. It has no other effect.
        const ALLOW_WHITELIST_MANAGEMENT = 1 << 24;
        /// As `FOREGROUND_SERVICE`, since a host never sleeps.
        const FOREGROUND_SERVICE_WHILE_AWAKE = 1 << 25;
        /// From a persistent client, give the state "bound foreground service".
        const FOREGROUND_SERVICE = 1 << 26;
        /// Cache the service's process as if it had an activity. Needs a permission.
        const TREAT_LIKE_ACTIVITY = 1 << 27;
        /// Accepted, and has no effect.
        const VISIBLE = 1 << 28;
        /// Tell the service's process "UI hidden" when it falls to the background.
        const SHOWING_UI = 1 << 29;
        /// Give the adj "perceptible" rather than "visible".
        const NOT_VISIBLE = 1 << 30;
        /// Run an external service in the client's own package.
        const EXTERNAL_SERVICE = 1 << 31;
    }

    /// How a start came to be delivered.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct StartFlags: u32 {
        /// An earlier delivery asked for redelivery, and was not acknowledged.
        const REDELIVERY = 1;
        /// An earlier delivery never returned.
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

/// In JSON, a bit set is a list of names: `["auto-create", "important"]`.
macro_rules! serde_as_names {
    ($($flags:ty),*) => {$(
        impl serde::Serialize for $flags {
            fn serialize<S: serde::Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
                let kebab = |(name, _): (&str, _)| name.to_lowercase().replace('_', "-");
                output.collect_seq(self.iter_names().map(kebab))
            }
        }

        impl<'de> serde::Deserialize<'de> for $flags {
            fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                let flag = |name: String| {
                    Self::from_name(&name.to_uppercase().replace('-', "_"))
                        .ok_or_else(|| serde::de::Error::custom(format!("no flag is `{name}`")))
                };
                Vec::deserialize(input)?.into_iter().map(flag).collect()
            }
        }
    )*};
}

serde_as_names!(BindFlags, StartFlags, IntentFlags);
