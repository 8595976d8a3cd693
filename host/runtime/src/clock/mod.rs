//! Time and tasks: tokio's, or a simulation's. Nothing else in the crate knows which.

mod simulation;

use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use futures_util::future::{Either, select};
use hostel_core::Time;
use tokio::runtime::Handle;
use tokio::time::Instant;

pub(crate) use self::simulation::Simulation;
pub use self::simulation::VirtualClock;

/// Where a virtual wall clock starts, so that runs repeat: 2026-01-01, UTC.
const VIRTUAL_EPOCH: Duration = Duration::from_secs(1_767_225_600);

#[derive(Clone)]
pub(crate) enum Clock {
    Real { start: Instant, runtime: Handle },
    Virtual(Arc<Simulation>),
}

impl Clock {
    pub(crate) fn real() -> Self {
        Self::Real { start: Instant::now(), runtime: Handle::current() }
    }

    pub(crate) fn is_virtual(&self) -> bool {
        matches!(self, Self::Virtual(_))
    }

    pub(crate) fn now(&self) -> Time {
        match self {
            Self::Real { start, .. } => start.elapsed(),
            Self::Virtual(simulation) => simulation.now(),
        }
    }

    pub(crate) fn since_unix_epoch(&self) -> Duration {
        match self {
            Self::Real { .. } => SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
            Self::Virtual(simulation) => VIRTUAL_EPOCH.saturating_add(simulation.now()),
        }
    }

    pub(crate) fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        match self {
            Self::Real { runtime, .. } => drop(runtime.spawn(task)),
            Self::Virtual(simulation) => simulation.spawn(Box::pin(task)),
        }
    }

    pub(crate) async fn sleep_until(&self, deadline: Time) {
        match self {
            Self::Real { start, runtime } => match start.checked_add(deadline) {
                // The caller may be on any executor.
                Some(instant) => {
                    let sleep = {
                        let _context = runtime.enter();
                        tokio::time::sleep_until(instant)
                    };
                    sleep.await;
                }
                None => std::future::pending().await,
            },
            Self::Virtual(simulation) => self.internal(simulation.sleep_until(deadline)).await,
        }
    }

    /// The future's output, or None if the deadline comes first.
    pub(crate) async fn until<F: Future>(
        &self,
        deadline: Option<Time>,
        wait: F,
    ) -> Option<F::Output> {
        let Some(deadline) = deadline else { return Some(self.internal(wait).await) };
        match select(pin!(wait), pin!(self.sleep_until(deadline))).await {
            Either::Left((output, _)) => Some(output),
            Either::Right(_) => None,
        }
    }

    /// Marks a wait as one that only the host itself can end. A simulation takes any other wait for
    /// real I/O, and does not count as settled while one lasts.
    pub(crate) async fn internal<F: Future>(&self, wait: F) -> F::Output {
        let mut wait = pin!(wait);
        std::future::poll_fn(|context| {
            let poll = wait.as_mut().poll(context);
            if let (true, Self::Virtual(simulation)) = (poll.is_pending(), self) {
                simulation.note_internal_wait();
            }
            poll
        })
        .await
    }
}
