//! The state at one moment, for listings and checks.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{BackgroundOp, BindFlags, ComponentName, Pid, ProcessState, Uid};

/// A live process.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ProcessStatus {
    /// Its number.
    pub pid: Pid,
    /// `package` or `package:name`.
    pub name: String,
    /// The package that it belongs to.
    pub package: String,
    /// Whom it runs as.
    pub uid: Uid,
    /// Its place in the order of killing: from -800, persistent, to 906, the first to go.
    pub adj: i32,
    /// What it is doing for the user.
    pub state: ProcessState,
    /// Why it has that rank, for people.
    pub reason: String,
    /// It has foreground scheduling.
    pub foreground_scheduling: bool,
    /// Its uid is idle.
    pub idle: bool,
    /// The bytes of its memories and tables, its workers' included.
    #[serde(rename = "memory_bytes")]
    pub memory: u64,
}

/// A service that is running, waiting to run, or has bindings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ServiceStatus {
    /// The service.
    pub name: ComponentName,
    /// Its user.
    pub user: u32,
    /// The name of the process that it runs in, or would.
    pub process: String,
    /// That process, if the service has an instance in it.
    pub pid: Option<Pid>,
    /// A start is in force.
    pub started: bool,
    /// It is in the foreground, or will be when it restarts.
    pub foreground: bool,
    /// It waits for a background start slot.
    pub delayed: bool,
    /// The time until it restarts, if it waits to.
    #[serde(rename = "restart_in_ms", with = "crate::event::milliseconds::optional")]
    pub restart_in: Option<Duration>,
    /// Starts that it is not done with.
    pub unacknowledged_starts: usize,
    /// Its recent crashes.
    pub crashes: u32,
    /// Who is bound to it.
    pub bindings: Vec<BindingStatus>,
}

/// One binding to a service.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BindingStatus {
    /// The component that bound, its process if the application did, or `system`.
    pub client: String,
    /// The client's process.
    pub pid: Pid,
    /// How it bound.
    pub flags: BindFlags,
}

/// An activity in a task.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ActivityStatus {
    /// The activity.
    pub name: ComponentName,
    /// Its user.
    pub user: u32,
    /// The process that has its instance, unless that has died.
    pub pid: Option<Pid>,
    /// It is on top.
    pub resumed: bool,
}

/// An installed package.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PackageStatus {
    /// The name that it is installed under.
    pub name: String,
    /// Its uid in user 0.
    pub uid: Uid,
    /// The names of its services.
    pub services: Vec<String>,
    /// The names of its activities.
    pub activities: Vec<String>,
    /// The services that are disabled.
    pub disabled: Vec<String>,
    /// The permissions that it holds.
    pub permissions: Vec<String>,
    /// Its main process is always running.
    pub persistent: bool,
    /// It was force-stopped, and nothing of it has run since.
    pub stopped: bool,
    /// It is on the power-save allowlist.
    pub allowlisted: bool,
    /// Its background app-op.
    pub background_op: BackgroundOp,
}
