//! Closures that run later, on the main thread.

use std::time::Duration;

use crate::callbacks::{APPLICATION, Callbacks};
use crate::host::context as host;
use crate::host::types::ContextId;
use crate::{Context, Result, process};

thread_local! {
    static TIMERS: Callbacks<Box<dyn FnOnce()>> = const { Callbacks::new() };
}

/// A posted closure. Dropping this does not cancel it.
#[derive(Debug)]
pub struct Timer(u64);

impl Timer {
    /// Withdraws the closure. False if it has run, or its component has ended.
    pub fn cancel(self) -> bool {
        TIMERS.with(|timers| timers.take(self.0)).is_some() && host::cancel_posted(self.0)
    }
}

impl<C: 'static> Context<C> {
    /// Runs `f` after the callbacks that are already waiting.
    pub fn post(&self, f: impl FnOnce(&mut C, &Self) + 'static) -> Result<Timer> {
        self.post_delayed(Duration::ZERO, f)
    }

    /// Runs `f` after `delay`, unless the component has ended by then. A timer does not keep a
    /// service alive.
    pub fn post_delayed(
        &self,
        delay: Duration,
        f: impl FnOnce(&mut C, &Self) + 'static,
    ) -> Result<Timer> {
        self.ensure_alive()?;
        let cx = self.clone();
        post(self.id(), delay, Box::new(move || cx.enter(f)))
    }
}

/// Posts for the sake of all tasks. A waker has nobody to tell of a refusal, so that is a crash.
pub(crate) fn post_for_tasks(delay: Duration, f: fn()) -> Timer {
    post(APPLICATION, delay, Box::new(f))
        .unwrap_or_else(|error| process::crash(&format!("tasks need a timer to run: {error}")))
}

fn post(owner: ContextId, delay: Duration, f: Box<dyn FnOnce()>) -> Result<Timer> {
    let request = |token| host::post_delayed(owner, token, millis(delay));
    TIMERS.with(|timers| timers.register(owner, f, request)).map(Timer)
}

pub(crate) fn fire(token: u64) {
    if let Some(callback) = TIMERS.with(|timers| timers.take(token)) {
        callback();
    }
}

pub(crate) fn forget(ended: ContextId) {
    TIMERS.with(|timers| timers.forget(ended));
}

/// Rounds up, so that nothing happens early.
pub(crate) fn millis(duration: Duration) -> u64 {
    duration.as_nanos().div_ceil(1_000_000).try_into().unwrap_or(u64::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn delays_round_up_and_saturate() {
        let delays =
            [Duration::ZERO, Duration::from_nanos(1), Duration::from_secs(1), Duration::MAX];
        assert_eq!(delays.map(millis), [0, 1, 1000, u64::MAX]);
    }
}
