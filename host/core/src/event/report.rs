//! Why a process died or hangs.

use serde::{Deserialize, Serialize};

use crate::{Pid, Subject, Time};

crate::named_enum! {
    /// The kind of a process's death.
    DeathReason {
        /// The system killed it, or its task was removed.
        Kill => "kill",
        /// It trapped, exited, or broke a rule that Android answers with a crash.
        Crash => "crash",
        /// It was not responding.
        Anr => "anr",
        /// Its memory was needed, or there was none for its launch.
        LowMemory => "low-memory",
        /// Its package was force-stopped, replaced or uninstalled, or its user was stopped.
        ForceStop => "force-stop",
        /// It was isolated, and its service has ended.
        Isolated => "isolated",
        /// There were too many cached processes.
        CachedLimit => "cached-limit",
        /// Instantiating it took too long.
        StartTimeout => "start-timeout",
        /// Instantiating it failed.
        LaunchFailed => "launch-failed",
        /// The host shut down.
        Shutdown => "shutdown",
    }
}

crate::named_enum! {
    /// Which deadline a process missed.
    AnrReason {
        /// A callback or call held its main thread for too long.
        Executing => "executing",
        /// A service started as a foreground service did not enter the foreground.
        Foreground => "foreground",
        /// Instantiating it took too long.
        Launch => "launch",
    }
}

crate::named_enum! {
    /// What to do with a process that is not responding.
    #[derive(Default)]
    AnrAction {
        /// Kill it. Its services restart by the usual rules.
        #[default]
        Kill => "kill",
        /// Give it the same time again.
        Wait => "wait",
    }
}

/// What is known of a process that is not responding.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AnrReport {
    /// The process's number.
    pub pid: Pid,
    /// The process.
    pub culprit: Subject,
    /// Which deadline it missed.
    pub reason: AnrReason,
    /// The time that it had.
    #[serde(rename = "limit_ms", with = "super::milliseconds")]
    pub limit: Time,
    /// What holds its main thread, such as `Main.on-create`, or what it failed to do.
    pub callback: String,
    /// The process whose reply it awaits, the one that that one awaits, and so on.
    pub waiting_for: Vec<String>,
    /// Where the guest is, innermost function first.
    pub stack: Vec<String>,
    /// The user cannot see it, so killing it counts no crash.
    pub silent: bool,
}
