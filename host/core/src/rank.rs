//! How important a process is. In every scale here, lower is more important.

/// A process's place in the order of kills for memory: the highest goes first. The name is
/// Android's, short for "out-of-memory adjustment".
pub(crate) type Adj = i32;

pub(crate) mod adj {
    use super::Adj;

    pub(crate) const SYSTEM: Adj = -900;
    pub(crate) const PERSISTENT: Adj = -800;
    pub(crate) const PERSISTENT_SERVICE: Adj = -700;
    pub(crate) const FOREGROUND: Adj = 0;
    pub(crate) const VISIBLE: Adj = 100;
    pub(crate) const PERCEPTIBLE: Adj = 200;
    pub(crate) const SERVICE_A: Adj = 500;
    pub(crate) const HOME: Adj = 600;
    pub(crate) const PREVIOUS: Adj = 700;
    pub(crate) const SERVICE_B: Adj = 800;
    pub(crate) const FIRST_CACHED: Adj = 900;
    pub(crate) const LAST_CACHED: Adj = 906;
    /// Stands for any of 900 to 906. The exact value depends on the process's place in the LRU
    /// order, and is worked out only when needed (OOM-15).
    pub(crate) const CACHED: Adj = 1000;
}

/// The levels of `on-trim-memory`.
pub(crate) mod trim {
    pub(crate) const RUNNING_MODERATE: u32 = 5;
    pub(crate) const RUNNING_LOW: u32 = 10;
    pub(crate) const RUNNING_CRITICAL: u32 = 15;
    pub(crate) const UI_HIDDEN: u32 = 20;
    pub(crate) const BACKGROUND: u32 = 40;
    pub(crate) const MODERATE: u32 = 60;
    pub(crate) const COMPLETE: u32 = 80;
}

crate::named_enum! {
    /// What a process is doing for the user. `as u8` gives Android's number. A more important state
    /// compares as less.
    #[derive(PartialOrd, Ord)]
    ProcessState {
        /// The main process of a persistent app.
        Persistent = 0 => "persistent",
        /// The same, with an activity on top.
        PersistentUi = 1 => "persistent-ui",
        /// It has the top activity, or exists only to serve it.
        Top = 2 => "top",
        /// The top activity, or a persistent app that asked for this, is bound to it.
        BoundForegroundService = 3 => "bound-foreground-service",
        /// It has a foreground service.
        ForegroundService = 4 => "foreground-service",
        /// The system or a persistent app is bound to it.
        ImportantForeground = 6 => "important-foreground",
        /// It is bound with `IMPORTANT_BACKGROUND`.
        ImportantBackground = 7 => "important-background",
        /// It is bound with `NOT_FOREGROUND`. From here on, an app counts as in the background.
        TransientBackground = 8 => "transient-background",
        /// It has a started service, or is running a service's callback.
        Service = 11 => "service",
        /// It is receiving a broadcast.
        Receiver = 12 => "receiver",
        /// It is the main process of a launcher, the app that is the home screen.
        Home = 13 => "home",
        /// It has the activity that the user saw last.
        LastActivity = 14 => "last-activity",
        /// It has only stopped activities, and may be killed.
        CachedActivity = 15 => "cached-activity",
        /// Its only use is that a process with activities is bound to it. It may be killed.
        CachedActivityClient = 16 => "cached-activity-client",
        /// Nothing needs it. It is kept only to make the next start quicker, and may be killed.
        CachedEmpty = 17 => "cached-empty",
        /// It is still launching.
        Nonexistent = 18 => "nonexistent",
    }
}

impl ProcessState {
    /// IDLE-1: states from 8 up are the background, where an app in time becomes idle.
    pub(crate) fn is_background(self) -> bool {
        self >= Self::TransientBackground
    }
}

crate::named_enum! {
    /// How short of memory the host is. A worse level compares as greater.
    #[derive(Default, PartialOrd, Ord)]
    MemoryPressure {
        /// There is enough memory.
        #[default]
        Normal => "normal",
        /// Guests are asked to give back what they can spare.
        Moderate => "moderate",
        /// Guests are asked more urgently to give memory back.
        Low => "low",
        /// Processes are about to be killed.
        Critical => "critical",
    }
}

/// How important a process is. The processes of the services that it binds inherit from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank {
    pub(crate) adj: Adj,
    pub(crate) state: ProcessState,
    /// It has foreground scheduling (OOM-3).
    pub(crate) foreground: bool,
}

impl Rank {
    pub(crate) const SYSTEM: Self =
        Self { adj: adj::SYSTEM, state: ProcessState::Persistent, foreground: true };
    pub(crate) const EMPTY: Self =
        Self { adj: adj::CACHED, state: ProcessState::CachedEmpty, foreground: false };
    pub(crate) const LAUNCHING: Self = Self { state: ProcessState::Nonexistent, ..Self::EMPTY };
}
