//! What the manager needs done.

use std::sync::Arc;

use crate::{AnrReport, ComponentName, ContextId, Event, Intent, Pid, Subject, Uid};

/// One thing for the runtime to do. They are carried out in order.
#[derive(Debug)]
pub enum Effect {
    /// Instantiate a component, then call [`attached`](crate::Manager::attached).
    Launch(Launch),
    /// Queue one turn on the process's main thread, which begins with
    /// [`next_callback`](crate::Manager::next_callback).
    Turn(Pid),
    /// The process has gained or lost foreground scheduling.
    Schedule(Pid, bool),
    /// A service or activity has ended, and its workers go with it.
    ContextEnded(Pid, ContextId),
    /// Complete the report, and answer with [`resolve_anr`](crate::Manager::resolve_anr).
    NotResponding(Box<AnrReport>),
    /// Drop the instance. The manager has already forgotten the process.
    Kill(Pid),
    /// Tell the subscribers.
    Event(Event),
    /// Update the durable store, if the manager was told that there is one.
    Store(Change),
}

/// A process to launch.
#[derive(Clone, Debug)]
pub struct Launch {
    /// Its number.
    pub pid: Pid,
    /// Whom it runs as.
    pub uid: Uid,
    /// Its name, and the package that it belongs to.
    pub subject: Subject,
    /// The package whose component it runs. Only an external service's differs from its own.
    pub code: Arc<str>,
}

/// A service in one user.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ServiceKey {
    /// The service.
    pub name: ComponentName,
    /// The user.
    pub user: u32,
}

/// What a later host needs to resume a service.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SavedService {
    /// A start is in force.
    pub started: bool,
    /// With no start left to deliver, a death ends the started state (START-4).
    pub stop_if_killed: bool,
    /// With no start left to deliver, a new instance gets one without an intent (START-5).
    pub call_start: bool,
    /// The latest start id issued.
    pub last_start_id: u32,
}

/// A start that has not been acknowledged.
#[derive(Clone, Debug, PartialEq)]
pub struct SavedStart {
    /// Its start id.
    pub id: u32,
    /// Its intent.
    pub intent: Arc<Intent>,
    /// Deliveries since the last one that returned.
    pub unfinished: u32,
    /// Deliveries that returned and asked for redelivery.
    pub finished: u32,
}

/// A change to what must outlive the host.
#[derive(Clone, Debug, PartialEq)]
pub enum Change {
    /// The service's state is now this.
    Service(ServiceKey, SavedService),
    /// The service is gone, with all its starts.
    ServiceGone(ServiceKey),
    /// The counts of this start have changed.
    Start(ServiceKey, SavedStart),
    /// The start with this id is done with.
    StartGone(ServiceKey, u32),
}
