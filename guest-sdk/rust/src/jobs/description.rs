//! What to run, and when.

use std::time::Duration;

use crate::host::{jobs as wit, types};
use crate::timer::millis;
use crate::{Bundle, ComponentName, Value, process};

const PERSISTED: u32 = 1;
const LINEAR: u32 = 2;

/// What to run, and when. With none of the times it runs once, as soon as its conditions are on.
///
/// ```no_run
/// # use hostel_guest::jobs::{self, Job};
/// let nightly = Job::new(1, "Backup").with_cron("0 3 * * *").with_zone("Europe/Paris");
/// jobs::schedule(nightly.needs("network").persisted())?;
/// # hostel_guest::Result::<()>::Ok(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use = "the job does not exist until `jobs::schedule`"]
pub struct Job {
    /// The app's own number for it.
    pub id: u32,
    /// A service of this package that has the permission `hostel.bind-job-service`.
    pub service: ComponentName,
    /// Handed to each run.
    pub extras: Bundle,
    /// It does not run sooner than this.
    pub latency: Option<Duration>,
    /// From then on it runs whatever its latency and conditions.
    pub deadline: Option<Duration>,
    /// It repeats this often. A job that repeats has no latency or deadline.
    pub period: Option<Duration>,
    /// How long before the end of each period it may run; by default the whole period.
    pub flex: Option<Duration>,
    /// It repeats at the minutes that the five fields of a crontab match.
    pub cron: Option<String>,
    /// The IANA time zone of `cron`; by default UTC.
    pub zone: Option<String>,
    /// The conditions that must be on. The system turns them on and off.
    pub needs: Vec<String>,
    /// The wait before a retry; by default exponential, from 30 s.
    pub backoff: Option<Backoff>,
    /// Whether it outlasts the host.
    pub persisted: bool,
}

/// How long a job waits before its first retry, and how that grows. The host keeps the wait between
/// 10 s and 5 h.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backoff {
    /// Each retry adds this to the wait.
    Linear(Duration),
    /// Each retry doubles the wait.
    Exponential(Duration),
}

impl Job {
    /// A job for this package's service `service`.
    pub fn new(id: u32, service: impl Into<String>) -> Self {
        Self {
            id,
            service: ComponentName { package: process::package_name(), name: service.into() },
            extras: Bundle::new(),
            latency: None,
            deadline: None,
            period: None,
            flex: None,
            cron: None,
            zone: None,
            needs: Vec::new(),
            backoff: None,
            persisted: false,
        }
    }

    /// Adds or replaces an extra.
    pub fn with_extra(mut self, key: impl Into<String>, value: impl Into<Value>) -> Self {
        self.extras.insert(key, value);
        self
    }

    /// Has it wait at least this long.
    pub fn with_latency(self, latency: Duration) -> Self {
        Self { latency: Some(latency), ..self }
    }

    /// Has it run after this long, even if a condition is off.
    pub fn with_deadline(self, deadline: Duration) -> Self {
        Self { deadline: Some(deadline), ..self }
    }

    /// Has it repeat, for the first time at once. The host raises a period to its minimum, which is
    /// 15 min by default and 1 s on a server.
    pub fn with_period(self, period: Duration) -> Self {
        Self { period: Some(period), ..self }
    }

    /// Keeps each run to this last part of its period.
    pub fn with_flex(self, flex: Duration) -> Self {
        Self { flex: Some(flex), ..self }
    }

    /// Has it repeat by the calendar, as in `0 3 * * *` for every night at three.
    pub fn with_cron(self, cron: impl Into<String>) -> Self {
        Self { cron: Some(cron.into()), ..self }
    }

    /// Sets the time zone of the calendar, as in `Europe/Paris`.
    pub fn with_zone(self, zone: impl Into<String>) -> Self {
        Self { zone: Some(zone.into()), ..self }
    }

    /// Sets the wait before a retry.
    pub fn with_backoff(self, backoff: Backoff) -> Self {
        Self { backoff: Some(backoff), ..self }
    }

    /// Adds a condition that must be on.
    pub fn needs(mut self, condition: impl Into<String>) -> Self {
        self.needs.push(condition.into());
        self
    }

    /// Has it outlast the host.
    pub fn persisted(self) -> Self {
        Self { persisted: true, ..self }
    }
}

impl From<Job> for wit::Job {
    fn from(job: Job) -> Self {
        let (backoff, linear) = match job.backoff {
            Some(Backoff::Linear(wait)) => (Some(wait), LINEAR),
            Some(Backoff::Exponential(wait)) => (Some(wait), 0),
            None => (None, 0),
        };
        let ComponentName { package, name } = job.service;
        Self {
            id: job.id,
            service: types::ComponentName { package_name: package, name },
            extras: job.extras.into(),
            latency_ms: job.latency.map(millis),
            deadline_ms: job.deadline.map(millis),
            period_ms: job.period.map(millis),
            flex_ms: job.flex.map(millis),
            cron: job.cron,
            zone: job.zone,
            needs: job.needs,
            backoff_ms: backoff.map(millis),
            flags: linear | if job.persisted { PERSISTED } else { 0 },
        }
    }
}
