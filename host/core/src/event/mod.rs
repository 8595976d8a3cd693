//! What happened, for subscribers, logs and scenarios.

mod kind;
mod report;
mod text;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use self::kind::EventKind;
pub use self::report::{AnrAction, AnrReason, AnrReport, DeathReason};
use crate::{ComponentName, Time};

/// Something that happened in the host. It displays as `a/Main on-bind action=none`.
///
/// Its large parts are shared with the host, so cloning it copies no intent. It serialises as
/// `hostel events --json` prints it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Event {
    /// When it happened, as the time since the host started.
    #[serde(rename = "time_ms", with = "milliseconds")]
    pub time: Time,
    /// The package, process, service or activity that it happened to.
    #[serde(flatten)]
    pub subject: Subject,
    /// What happened, with the details of that kind of event.
    #[serde(flatten)]
    pub kind: EventKind,
}

/// A package, process or component. It displays as `a`, `a:remote` or `a/Main`, with `@10` after it
/// in a user other than 0.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Subject {
    /// The package, or the one that the process or component belongs to.
    pub package: Arc<str>,
    /// The process's whole name, if the subject is a process or runs a callback in one.
    pub process: Option<Arc<str>>,
    /// The name within the package, if the subject is a service or activity.
    pub component: Option<Arc<str>>,
    /// The number of the user that it runs in. That is 0 unless the embedder starts other users.
    pub user: u32,
}

crate::named_enum! {
    /// Why a start was given up.
    DropReason {
        /// It was delivered as often as the policy allows.
        DeliveryLimit => "delivery-limit",
        /// Its service was stopped, force-stopped, removed or given up.
        BroughtDown => "brought-down",
    }
}

crate::named_enum! {
    /// A log line's severity. As in the `log` crate, `Error` compares as the least and `Trace` as
    /// the greatest.
    #[derive(PartialOrd, Ord)]
    LogLevel {
        /// Something failed.
        Error => "error",
        /// Something may fail.
        Warn => "warn",
        /// Normal operation.
        Info => "info",
        /// Detail for the author.
        Debug => "debug",
        /// Still more detail.
        Trace => "trace",
    }
}

crate::named_enum! {
    /// Where a log line was written.
    LogSource {
        /// The guest's `log` import.
        Log => "log",
        /// The guest's standard output.
        Stdout => "stdout",
        /// The guest's standard error.
        Stderr => "stderr",
        /// The host, about the guest.
        Host => "host",
    }
}

/// The event for a line that a guest wrote.
pub fn log_event(
    time: Time,
    subject: Subject,
    level: LogLevel,
    source: LogSource,
    message: String,
) -> Event {
    Event { time, subject, kind: EventKind::Log { level, source, message } }
}

/// Roughly the bytes that an event keeps alive, of those that a guest can make large.
pub fn event_weight(event: &Event) -> usize {
    use EventKind::*;
    match &event.kind {
        OnStartCommand { intent: Some(intent), .. }
        | OnBind { intent }
        | OnUnbind { intent }
        | OnRebind { intent }
        | StartDropped { intent, .. } => intent.weight(),
        OnReceive { intent, result, .. } | OnBroadcastResult { intent, result } => {
            intent.weight() + result.weight()
        }
        NotificationPosted { notification, .. } => notification.weight(),
        Log { message, .. } => message.len(),
        ProcessDeath { cause, stack, output, .. } => {
            stack.iter().chain(output).chain([cause]).map(String::len).sum()
        }
        _ => 0,
    }
}

impl Subject {
    pub(crate) fn package(package: Arc<str>, user: u32) -> Self {
        Self { package, process: None, component: None, user }
    }

    pub(crate) fn component(name: &ComponentName, user: u32) -> Self {
        Self { component: Some(name.name.clone()), ..Self::package(name.package.clone(), user) }
    }
}

/// A duration in JSON: a number of milliseconds, to the microsecond.
pub(crate) mod milliseconds {
    use std::time::Duration;

    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub(crate) fn serialize<S: Serializer>(time: &Duration, output: S) -> Result<S::Ok, S::Error> {
        output.serialize_f64(time.as_micros() as f64 / 1000.0)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Duration, D::Error> {
        Ok(Duration::from_micros((f64::deserialize(input)? * 1000.0).round() as u64))
    }

    /// The same, or null.
    pub(crate) mod optional {
        use super::*;

        #[derive(Serialize, Deserialize)]
        struct Present(#[serde(with = "super")] Duration);

        pub(crate) fn serialize<S: Serializer>(
            time: &Option<Duration>,
            output: S,
        ) -> Result<S::Ok, S::Error> {
            time.map(Present).serialize(output)
        }

        pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
            input: D,
        ) -> Result<Option<Duration>, D::Error> {
            Ok(Option::<Present>::deserialize(input)?.map(|present| present.0))
        }
    }
}
