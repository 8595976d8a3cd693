//! Apps' jobs, and the conditions that they wait for.

use hostel_core::{Error, JobStatus};

use super::Host;

impl Host {
    /// Turns a condition on or off. A job that `needs` it waits until it is on, and is told to stop
    /// when it goes off.
    ///
    /// The names are yours to choose, such as `online` or `off-peak`. Each begins off, and a durable
    /// host remembers it.
    pub fn set_condition(&self, name: &str, on: bool) -> Result<(), Error> {
        self.supervisor().transact_and_store(|manager, _| {
            manager.set_condition(name, on);
            Ok(())
        })
    }

    /// The conditions that are on.
    pub fn conditions(&self) -> Vec<String> {
        self.supervisor().read(|manager, _| manager.conditions())
    }

    /// Every job, by package, user and id, with its next run, what it waits for and its last result.
    pub fn jobs(&self) -> Vec<JobStatus> {
        // As a request, so that the manager knows the time.
        self.supervisor().apply(|manager| manager.jobs())
    }

    /// Begins a run of a job now, whatever its time and conditions, and returns without waiting for
    /// it. The job's own times stay as they are.
    pub fn run_job(&self, package: &str, user: u32, id: u32) -> Result<(), Error> {
        self.supervisor().apply(|manager| manager.run_job(package, user, id))
    }
}
