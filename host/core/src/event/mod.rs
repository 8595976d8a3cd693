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

/// What happened. The `On...` events report callbacks, each just before the guest runs it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum EventKind {
    /// A process is being launched.
    #[non_exhaustive]
    ProcessStart {
        /// The id of the new process.
        pid: Pid,
        /// The uid that it runs as.
        uid: Uid,
    },
    /// The application's `on-create`, which is the first callback of every process.
    #[non_exhaustive]
    ApplicationCreate,
    /// A process has died.
    #[non_exhaustive]
    ProcessDeath {
        /// The id of the process.
        pid: Pid,
        /// The kind of death.
        reason: DeathReason,
        /// The particular cause, in words for people, such as "its task was removed".
        cause: String,
        /// Where the guest was, innermost function first, if it crashed or hung.
        stack: Vec<String>,
        /// The last lines that it logged or printed.
        output: Vec<String>,
    },
    /// A process has missed a deadline. ANR stands for "application not responding".
    Anr(Box<AnrReport>),
    /// An app has become idle: it has been in the background for so long that its services may be
    /// stopped, and new starts refused.
    #[non_exhaustive]
    UidIdle,
    /// An app is no longer idle.
    #[non_exhaustive]
    UidActive,
    /// A process is asked to free memory. There is one event for the process, though each of its
    /// services and activities gets `on-trim-memory` too.
    #[non_exhaustive]
    OnTrimMemory {
        /// How urgent it is: 5, 10 or 15 for a process in use, 20 for one whose activity was
        /// hidden, and 40, 60 or 80 for one that may soon be killed.
        level: u32,
    },
    /// A line from a guest, or from the host about it.
    #[non_exhaustive]
    Log {
        /// The line's severity.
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
        /// The start's number, counted from 1 for each service. `stop-self` takes it.
        id: u32,
        /// The caller's intent. None when a sticky service is restarted with no start to deliver.
        intent: Option<Arc<Intent>>,
        /// Empty on the first delivery. On a later one, why the start is delivered again.
        flags: StartFlags,
    },
    /// A service's `on-bind`.
    #[non_exhaustive]
    OnBind {
        /// The intent of the first client. Later clients whose intents differ only in extras or
        /// flags get the same binder, with no second `on-bind`.
        intent: Arc<Intent>,
    },
    /// A service's `on-unbind`.
    #[non_exhaustive]
    OnUnbind {
        /// The intent that `on-bind` was given.
        intent: Arc<Intent>,
    },
    /// A service's `on-rebind`.
    #[non_exhaustive]
    OnRebind {
        /// The intent that `on-bind` was given.
        intent: Arc<Intent>,
    },
    /// A service's `on-task-removed`.
    #[non_exhaustive]
    OnTaskRemoved,
    /// A service whose process died will come back.
    #[non_exhaustive]
    RestartScheduled {
        /// The time until the restart.
        #[serde(rename = "delay_ms", with = "milliseconds")]
        delay: Time,
    },
    /// A start from the background was accepted, but waits in a queue because too many others are
    /// under way.
    #[non_exhaustive]
    StartDelayed,
    /// An accepted start was given up before the service was done with it.
    #[non_exhaustive]
    StartDropped {
        /// The start's number within its service.
        id: u32,
        /// The intent that it was started with.
        intent: Arc<Intent>,
        /// Why it was given up.
        reason: DropReason,
    },
    /// A started service is being stopped because its app is idle.
    #[non_exhaustive]
    IdleStop,
    /// A service has posted or updated a notification.
    #[non_exhaustive]
    NotificationPosted {
        /// The id that the service gave it, which is unique within the package and user.
        id: u32,
        /// Its content.
        notification: Arc<Notification>,
    },
    /// A service's notification is gone.
    #[non_exhaustive]
    NotificationCancelled {
        /// The id that it was posted with.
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
        /// The request code that the other activity was started with.
        request: u32,
        /// That activity's result code: by convention -1 is OK and 0 is cancelled.
        result: i32,
    },

    /// A client's `on-service-connected`: it is given the service's binder.
    #[non_exhaustive]
    OnServiceConnected {
        /// The service that the client is bound to.
        service: ComponentName,
    },
    /// A client's `on-service-disconnected`: its binder is gone, usually because the service's
    /// process died.
    #[non_exhaustive]
    OnServiceDisconnected {
        /// The service that the client is bound to.
        service: ComponentName,
    },
    /// A client's `on-binding-died`: the binding will never reconnect, so it must bind again.
    #[non_exhaustive]
    OnBindingDied {
        /// The service that the client was bound to.
        service: ComponentName,
    },
    /// A client's `on-null-binding`: the service's `on-bind` returned no binder.
    #[non_exhaustive]
    OnNullBinding {
        /// The service that the client is bound to.
        service: ComponentName,
    },
    /// A service or activity ended without unbinding, so the host unbound it.
    #[non_exhaustive]
    ConnectionLeaked {
        /// The service that it was bound to.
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
