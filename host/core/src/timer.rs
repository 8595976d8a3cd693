use std::collections::BTreeMap;

use crate::id::{ActivityId, DeliveryId, RunId, ServiceId};
use crate::{Pid, Time, Uid};

/// Every deadline that the manager keeps. Setting one that is already set moves it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timer {
    /// The process has taken too long to instantiate (PROC-5).
    Launch(Pid),
    /// Time to check whether a service's callback has taken too long (ANR-3).
    Executing(Pid),
    /// Work other than a service's callback has held the main thread for too long (ANR-2).
    Held(Pid),
    /// A posted message is due.
    Message(Pid, u64),
    /// A persistent app's process is to come back (PROC-6).
    Relaunch(Uid),
    /// The service has waited out its backoff, and is to be restarted (RESTART-5).
    Restart(ServiceId),
    /// The service has not entered the foreground (FG-3).
    Obligation(ServiceId),
    /// A background start gives up its slot (DELAY-2).
    StartSlot(ServiceId),
    /// The service has gone unused for so long that being started no longer protects its process
    /// (OOM-5).
    Inactive(ServiceId),
    /// The app has been in the background for long enough to become idle (IDLE-2).
    Idle(Uid),
    /// The uid leaves the temporary allowlist.
    TempAllowlist(Uid),
    /// The activity has not finished its current step (ACT-2).
    Activity(ActivityId),
    /// The time of at least one job has come (JOB-3).
    Jobs,
    /// A run's service has not been bound, or has not returned from a job's callback (JOB-12).
    RunStep(RunId),
    /// A run has used up its time slice (JOB-11).
    RunSlice(RunId),
    /// A receiver has not finished with a broadcast (CAST-9).
    Delivery(DeliveryId),
}

impl Timer {
    /// Whether it measures how long a guest takes.
    fn is_deadline(self) -> bool {
        use Timer::*;
        matches!(
            self,
            Launch(_)
                | Executing(_)
                | Held(_)
                | Obligation(_)
                | Activity(_)
                | RunStep(_)
                | Delivery(_)
        )
    }
}

/// Timers in the order that they are due; those due together, in the order that they were set.
#[derive(Default)]
pub(crate) struct Timers {
    queue: BTreeMap<(Time, u64), Timer>,
    places: BTreeMap<Timer, (Time, u64)>,
    serial: u64,
    /// How many of them are guests' deadlines.
    deadlines: usize,
}

impl Timers {
    pub(crate) fn set(&mut self, timer: Timer, deadline: Time) {
        self.serial += 1;
        let place = (deadline, self.serial);
        if let Some(old) = self.places.insert(timer, place) {
            self.queue.remove(&old);
        } else {
            self.deadlines += usize::from(timer.is_deadline());
        }
        self.queue.insert(place, timer);
    }

    /// Returns whether it was set.
    pub(crate) fn cancel(&mut self, timer: Timer) -> bool {
        let Some(place) = self.places.remove(&timer) else { return false };
        self.deadlines -= usize::from(timer.is_deadline());
        self.queue.remove(&place).is_some()
    }

    pub(crate) fn cancel_where(&mut self, unwanted: impl Fn(Timer) -> bool) {
        for timer in self.places.keys().copied().filter(|&it| unwanted(it)).collect::<Vec<_>>() {
            self.cancel(timer);
        }
    }

    pub(crate) fn has_deadlines(&self) -> bool {
        self.deadlines > 0
    }

    pub(crate) fn postpone_deadlines(&mut self, by: Time) {
        let deadlines = self.queue.iter().filter(|(_, timer)| timer.is_deadline());
        for (due, timer) in deadlines.map(|(place, &it)| (place.0, it)).collect::<Vec<_>>() {
            self.set(timer, due.saturating_add(by));
        }
    }

    pub(crate) fn deadline(&self, timer: Timer) -> Option<Time> {
        self.places.get(&timer).map(|place| place.0)
    }

    pub(crate) fn is_set(&self, timer: Timer) -> bool {
        self.places.contains_key(&timer)
    }

    #[cfg(test)]
    pub(crate) fn iter(&self) -> impl Iterator<Item = Timer> {
        self.queue.values().copied()
    }

    pub(crate) fn next_deadline(&self) -> Option<Time> {
        self.queue.first_key_value().map(|(place, _)| place.0)
    }

    pub(crate) fn pop_due(&mut self, now: Time) -> Option<Timer> {
        let timer = *self.queue.first_key_value().filter(|(place, _)| place.0 <= now)?.1;
        self.cancel(timer);
        Some(timer)
    }
}
