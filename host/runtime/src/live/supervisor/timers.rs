//! The task that fires the manager's timers.

use std::future::pending;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::select;
use hostel_core::Time;

use super::{State, Supervisor};
use crate::base::clock::LEAST_PAUSE;
use crate::data::store::Purpose;

/// How often a store that cannot be written is tried again.
const STORE_RETRY: Duration = Duration::from_secs(1);

impl Supervisor {
    /// Runs until the host closes. It sleeps while nothing is due, and no guest is being timed.
    pub(crate) async fn keep_time(self: Arc<Self>) {
        loop {
            let (alarm, watches_wall_clock) = {
                let mut state = self.state.lock();
                if state.closed {
                    return;
                }
                state.alarm = self.next_alarm(&state);
                state.watches_wall_clock = state.manager.has_calendar_jobs();
                (state.alarm, state.watches_wall_clock)
            };
            let follow_wall_clock = async {
                if !watches_wall_clock {
                    return pending().await;
                }
                self.clock().wall_clock_may_have_jumped().await;
                // Any request tells the manager what it shows.
                self.apply(|_| ());
            };
            let (moved, followed) = (pin!(self.deadline_moved.notified()), pin!(follow_wall_clock));
            self.clock().until(alarm, select(moved, followed)).await;

            let expected = self.state.lock().alarm.filter(|&alarm| alarm <= self.clock().now());
            let Some(expected) = expected else { continue };
            self.transact(|manager, records| {
                manager.excuse_pause(expected, LEAST_PAUSE);
                manager.fire_timers();
                if records.store.is_failing() {
                    // The first failure has been logged.
                    let _ = records.store.catch_up(Purpose::Record);
                }
            });
        }
    }

    pub(super) fn bring_alarm_forward(&self, state: &mut State) {
        if let Some(next) = self.next_alarm(state)
            && state.alarm.is_none_or(|alarm| next < alarm)
        {
            state.alarm = Some(next);
            self.deadline_moved.notify_one();
        } else if state.manager.has_calendar_jobs() && !state.watches_wall_clock {
            self.deadline_moved.notify_one();
        }
    }

    fn next_alarm(&self, state: &State) -> Option<Time> {
        // Only a task that wakes often can tell how long the host was paused.
        let check = state.manager.has_deadlines().then(|| self.clock().longest_sleep());
        let retry = state.records.store.is_failing().then_some(STORE_RETRY);
        let soon =
            check.into_iter().chain(retry).min().map(|it| self.clock().now().saturating_add(it));
        soon.into_iter().chain(state.manager.next_deadline()).min()
    }
}
