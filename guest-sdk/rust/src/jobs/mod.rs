//! Work for later: the host wakes the app when it is time, whether or not a process is running.
//!
//! A [`Job`] says when, and names the service that runs it. That service has the permission
//! `hostel.bind-job-service`, which a `[[job]]` in `hostel.toml` gives it.
//!
//! The easy way to write the service is one function, listed under `jobs` in [`app!`](crate::app):
//!
//! ```
//! use hostel_guest::Result;
//! use hostel_guest::jobs::Run;
//!
//! fn back_up(_: Run) -> Result<()> {
//!     std::fs::copy("/data/notes", "/data/notes.backup")?;
//!     Ok(())
//! }
//!
//! hostel_guest::app! { jobs: [back_up as "Backup"] }
//! ```
//!
//! Returning `Ok` finishes the run. An error, of any type that can be displayed, is logged and means
//! a retry. If the host stops the run, the function ends wherever it is, and that too is a retry.
//!
//! A plain function runs in a [`Worker`](crate::Worker), so it may block, and it sees none of the
//! main thread's statics. An `async` one runs as a [task](crate::task).
//!
//! For full control, implement [`Service::on_start_job`](crate::Service::on_start_job) instead.

mod description;
pub(crate) mod function;
mod run;

pub use description::{Backoff, Job};
pub use run::{Run, StopReason, WorkItem};

use crate::host::jobs as host;
use crate::{Intent, Result};

/// Adds a job, or replaces the one with its id. A persisted one is stored when this returns.
///
/// Replacing a job stops its run and restarts its times, so check [`scheduled`] before scheduling
/// at every launch.
pub fn schedule(job: Job) -> Result<()> {
    host::schedule(&job.into())
}

/// Adds a work item to a job, for [`Run::dequeue`]. The job is scheduled unless it exists and is
/// described the same way. It may not be persisted.
pub fn enqueue(job: Job, item: Intent) -> Result<()> {
    host::enqueue(&job.into(), &item.into())
}

/// Removes a job, and stops its run. An unknown id is no error.
pub fn cancel(id: u32) -> Result<()> {
    host::cancel(id)
}

/// Removes all of this app's jobs.
pub fn cancel_all() -> Result<()> {
    host::cancel_all()
}

/// The ids of this app's jobs.
pub fn scheduled() -> Vec<u32> {
    host::scheduled()
}
