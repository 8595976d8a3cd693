//! What happened, for subscribers, logs and scenarios.

mod report;
mod text;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use self::report::{AnrAction, AnrReason, AnrReport, DeathReason};
use crate::{ComponentName, Intent, Notification, Pid, StartFlags, Time, Uid};

/// Something that happened in the host. It displays as `a/Main on-bind action=none`.
///
/// Its large parts are shared with the host, so cloning it copies no intent. It serialises as
/// `hostel events --json` prints it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Event {
    /// When, counted from the start of the host.
    #[serde(rename = "time_ms", with = "milliseconds")]
    pub time: Time,
    /// To whom.
    #[serde(flatten)]
    pub subject: Subject,
    /// What.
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
    /// The user.
    pub user: u32,
}

/// What happened. A callback's event comes as the guest enters it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum EventKind {
    /// A process is being launched.
    #[non_exhaustive]
    ProcessStart {
        /// Its number.
        pid: Pid,
        /// Whom it runs as.
        uid: Uid,
    },
    /// The application's `on-create`.
    #[non_exhaustive]
    ApplicationCreate,
    /// A process has died.
    #[non_exhaustive]
    ProcessDeath {
        /// Its number.
        pid: Pid,
        /// The kind of death.
        reason: DeathReason,
        /// What exactly led to it.
        cause: String,
        /// Where the guest was, innermost function first, if it crashed or hung.
        stack: Vec<String>,
        /// The last lines that it logged or printed.
        output: Vec<String>,
    },
    /// A process is not responding.
    Anr(Box<AnrReport>),
    /// An app has been in the background for long enough that its limits apply.
    #[non_exhaustive]
    UidIdle,
    /// An app is no longer idle.
    #[non_exhaustive]
    UidActive,
    /// `on-trim-memory`, once for the whole process.
    #[non_exhaustive]
    OnTrimMemory {
        /// From 5, the mildest, to 80.
        level: u32,
    },
    /// A line from a guest, or from the host about it.
    #[non_exhaustive]
    Log {
        /// How much it matters.
        level: LogLevel,
        /// Where it was written.
        source: LogSource,
        /// The text as written. Escape it before it reaches a terminal.
        message: String,
    },

    /// `on-create` of a service or activity.
    #[non_exhaustive]
    OnCreate {
        /// Whether an activity was given saved state. None for a service.
        restored: Option<bool>,
    },
    /// `on-destroy` of a service or activity.
    #[non_exhaustive]
    OnDestroy,

    /// A service's `on-start-command`.
    #[non_exhaustive]
    OnStartCommand {
        /// The start id.
        id: u32,
        /// None when a sticky service is restarted with nothing to do.
        intent: Option<Arc<Intent>>,
        /// Whether it was delivered before.
        flags: StartFlags,
    },
    /// A service's `on-bind`.
    #[non_exhaustive]
    OnBind {
        /// What the first client bound with.
        intent: Arc<Intent>,
    },
    /// A service's `on-unbind`.
    #[non_exhaustive]
    OnUnbind {
        /// What the first client bound with.
        intent: Arc<Intent>,
    },
    /// A service's `on-rebind`.
    #[non_exhaustive]
    OnRebind {
        /// What the first client bound with.
        intent: Arc<Intent>,
    },
    /// A service's `on-task-removed`.
    #[non_exhaustive]
    OnTaskRemoved,
    /// A service whose process died will come back.
    #[non_exhaustive]
    RestartScheduled {
        /// How soon.
        #[serde(rename = "delay_ms", with = "milliseconds")]
        delay: Time,
    },
    /// A background start waits for a slot.
    #[non_exhaustive]
    StartDelayed,
    /// An accepted start was given up before the service was done with it.
    #[non_exhaustive]
    StartDropped {
        /// The start id.
        id: u32,
        /// Its intent.
        intent: Arc<Intent>,
        /// Why.
        reason: DropReason,
    },
    /// A started service is being stopped because its app is idle.
    #[non_exhaustive]
    IdleStop,
    /// A service has posted or updated a notification.
    #[non_exhaustive]
    NotificationPosted {
        /// Its number within the package.
        id: u32,
        /// What it says.
        notification: Arc<Notification>,
    },
    /// A service's notification is gone.
    #[non_exhaustive]
    NotificationCancelled {
        /// Its number within the package.
        id: u32,
    },

    /// An activity's `on-start`.
    #[non_exhaustive]
    OnStart,
    /// An activity's `on-restart`.
    #[non_exhaustive]
    OnRestart,
    /// An activity's `on-restore-instance-state`.
    #[non_exhaustive]
    OnRestoreInstanceState,
    /// An activity's `on-resume`.
    #[non_exhaustive]
    OnResume,
    /// An activity's `on-pause`.
    #[non_exhaustive]
    OnPause,
    /// An activity's `on-save-instance-state`.
    #[non_exhaustive]
    OnSaveInstanceState,
    /// An activity's `on-stop`.
    #[non_exhaustive]
    OnStop,
    /// An activity's `on-activity-result`.
    #[non_exhaustive]
    OnActivityResult {
        /// The number that the other activity was started with.
        request: u32,
        /// -1 is OK, and 0 is cancelled.
        result: i32,
    },

    /// A client's `on-service-connected`.
    #[non_exhaustive]
    OnServiceConnected {
        /// What it is bound to.
        service: ComponentName,
    },
    /// A client's `on-service-disconnected`.
    #[non_exhaustive]
    OnServiceDisconnected {
        /// What it is bound to.
        service: ComponentName,
    },
    /// A client's `on-binding-died`.
    #[non_exhaustive]
    OnBindingDied {
        /// What it was bound to.
        service: ComponentName,
    },
    /// A client's `on-null-binding`.
    #[non_exhaustive]
    OnNullBinding {
        /// What it is bound to.
        service: ComponentName,
    },
    /// A component ended without unbinding, so the host unbound it.
    #[non_exhaustive]
    ConnectionLeaked {
        /// What it was bound to.
        service: ComponentName,
    },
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
    /// How much a log line matters. As in the `log` crate, the less of two levels matters more.
    #[derive(PartialOrd, Ord)]
    LogLevel {
        /// Something failed.
        Error => "error",
        /// Something may fail.
        Warn => "warn",
        /// Ordinary news.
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
