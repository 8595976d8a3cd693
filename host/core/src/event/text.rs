//! Events as words: `SUBJECT EVENT KEY=VALUE...`, in logs and scenarios alike.

use std::fmt;

use super::{Event, EventKind, Subject};
use crate::Intent;

/// Declares each event's name and keys beside the expressions for their values, so that `name`,
/// `fields` and `catalogue` cannot disagree.
macro_rules! event_words {
    ($($pattern:pat => $name:literal $(, $key:literal = $value:expr)*;)*) => {
        impl EventKind {
            /// The event's name, such as `on-start-command`.
            pub fn name(&self) -> &'static str {
                use EventKind::*;
                #[allow(unused_variables)]
                match self {
                    $($pattern => $name,)*
                }
            }

            /// The event's keys and values, as scenarios match them.
            pub fn fields(&self) -> Vec<(&'static str, String)> {
                use EventKind::*;
                match self {
                    $($pattern => vec![$(($key, $value.to_string())),*],)*
                }
            }

            /// The name of every event, with the keys of its [`fields`](Self::fields).
            pub fn catalogue() -> &'static [(&'static str, &'static [&'static str])] {
                &[$(($name, &[$($key),*])),*]
            }
        }
    };
}

event_words! {
    ProcessStart { pid, uid } => "process-start", "pid" = pid, "uid" = uid;
    ApplicationCreate => "application-create";
    ProcessDeath { reason, cause, .. } => "process-death", "reason" = reason, "cause" = cause;
    Anr(report) => "anr", "reason" = report.reason, "callback" = report.callback,
        "waiting-for" = report.waiting_for.join(" -> ");
    UidIdle => "uid-idle";
    UidActive => "uid-active";
    OnTrimMemory { level } => "on-trim-memory", "level" = level;
    Log { level, source, message } => "log",
        "level" = level, "source" = source, "message" = message;

    OnCreate { restored } => "on-create", "restored" = restored.map_or(String::new(), |it| it.to_string());
    OnDestroy => "on-destroy";
    OnStartCommand { id, intent, flags } => "on-start-command",
        "id" = id, "action" = intent.as_deref().map_or("null", action), "flags" = flags;
    OnBind { intent } => "on-bind", "action" = action(intent);
    OnUnbind { intent } => "on-unbind", "action" = action(intent);
    OnRebind { intent } => "on-rebind", "action" = action(intent);
    OnTaskRemoved => "on-task-removed";
    RestartScheduled { delay } => "restart-scheduled", "delay" = delay.as_millis();
    StartDelayed => "start-delayed";
    StartDropped { id, intent, reason } => "start-dropped",
        "id" = id, "action" = action(intent), "reason" = reason;
    IdleStop => "idle-stop", "remedy" = IDLE_REMEDY;
    NotificationPosted { id, notification } => "notification-posted",
        "id" = id, "channel" = notification.channel,
        "title" = notification.title, "text" = notification.text,
        "progress" = notification.progress.map_or(String::new(), |it| {
            format!("{}/{}", it.done, it.total)
        });
    NotificationCancelled { id } => "notification-cancelled", "id" = id;

    OnStart => "on-start";
    OnRestart => "on-restart";
    OnRestoreInstanceState => "on-restore-instance-state";
    OnResume => "on-resume";
    OnPause => "on-pause";
    OnSaveInstanceState => "on-save-instance-state";
    OnStop => "on-stop";
    OnActivityResult { request, result } => "on-activity-result",
        "request" = request, "result" = result;

    OnServiceConnected { service } => "on-service-connected", "service" = service;
    OnServiceDisconnected { service } => "on-service-disconnected", "service" = service;
    OnBindingDied { service } => "on-binding-died", "service" = service;
    OnNullBinding { service } => "on-null-binding", "service" = service;
    ConnectionLeaked { service } => "connection-leaked", "service" = service;

    OnStartJob { id, expired } => "on-start-job", "id" = id, "expired" = expired;
    OnStopJob { id, reason } => "on-stop-job", "id" = id, "reason" = reason;
    JobEnded { id, reason } => "job-ended", "id" = id, "reason" = reason;
    JobRetry { id, delay } => "job-retry", "id" = id, "delay" = delay.as_millis();

    OnReceive { intent, ordered, result } => "on-receive",
        "action" = action(intent), "data" = or_none(&intent.data), "ordered" = ordered,
        "result" = result.code, "result-data" = or_none(&result.text);
    OnBroadcastResult { intent, result } => "on-broadcast-result",
        "action" = action(intent), "result" = result.code, "result-data" = or_none(&result.text);
    ReceiverLeaked => "receiver-leaked";

    PackageAdded { version } => "package-added", "version" = version.as_deref().unwrap_or_default();
    PackageReplaced { version } => "package-replaced", "version" = version.as_deref().unwrap_or_default();
    PackageRemoved => "package-removed";
}

const IDLE_REMEDY: &str =
    "to stay up, go foreground, be bound, be persistent or be on the allowlist";

fn action(intent: &Intent) -> &str {
    or_none(&intent.action)
}

fn or_none(text: &Option<String>) -> &str {
    text.as_deref().unwrap_or("none")
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.component, &self.process) {
            (Some(component), _) => write!(f, "{}/{component}", self.package)?,
            (None, Some(process)) => f.write_str(process)?,
            (None, None) => f.write_str(&self.package)?,
        }
        match self.user {
            0 => Ok(()),
            user => write!(f, "@{user}"),
        }
    }
}

/// Always one line without control characters, whatever a guest put into the values.
impl fmt::Display for EventKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())?;
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_.,:/@+".contains(c);
        for (key, value) in self.fields() {
            match value {
                _ if value.is_empty() => {}
                _ if value.chars().all(is_plain) => write!(f, " {key}={value}")?,
                _ => write!(f, " {key}={value:?}")?,
            }
        }
        Ok(())
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.subject, self.kind)
    }
}
