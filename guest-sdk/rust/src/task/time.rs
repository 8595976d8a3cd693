//! Waiting for time. All sleepers share one of the host's timers, which is set for the earliest.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker, ready};
use std::time::Duration;

use wasip2::clocks::monotonic_clock::{Instant, now};

use super::budget;
use crate::worker::IS_WORKER;
use crate::{Error, ErrorKind, Result, Timer, timer};

thread_local! {
    static LAST_ID: Cell<u64> = const { Cell::new(0) };
    static SLEEPERS: RefCell<BTreeMap<(Instant, u64), Waker>> =
        const { RefCell::new(BTreeMap::new()) };
    static ALARM: RefCell<Option<(Instant, Timer)>> = const { RefCell::new(None) };
}

/// Waits until `duration` has passed since this call.
pub fn sleep(duration: Duration) -> Sleep {
    let nanos = duration.as_nanos().try_into().unwrap_or(u64::MAX);
    let id = LAST_ID.replace(LAST_ID.get() + 1);
    Sleep { deadline: now().saturating_add(nanos), id }
}

/// Awaits `future`, but drops it and fails with [`ErrorKind::TimedOut`] after `duration`.
pub async fn timeout<F: IntoFuture>(duration: Duration, future: F) -> Result<F::Output> {
    let (mut future, limit) = (pin!(future.into_future()), sleep(duration));
    poll_fn(|cx| match future.as_mut().poll(cx) {
        Poll::Ready(output) => Poll::Ready(Ok(output)),
        Poll::Pending => limit
            .poll_due(cx)
            .map(|()| Err(Error::new(ErrorKind::TimedOut, format!("gave up after {duration:?}")))),
    })
    .await
}

/// The future that [`sleep`] returns.
#[derive(Debug)]
#[must_use = "nothing waits until this is awaited"]
pub struct Sleep {
    deadline: Instant,
    id: u64,
}

impl Sleep {
    /// Spends no budget, so that a timeout fires even if what it guards has used that up.
    pub(crate) fn poll_due(&self, cx: &Context<'_>) -> Poll<()> {
        if now() >= self.deadline {
            return Poll::Ready(());
        }
        let waker = cx.waker().clone();
        SLEEPERS.with_borrow_mut(|sleepers| sleepers.insert((self.deadline, self.id), waker));
        set_alarm(self.deadline);
        Poll::Pending
    }
}

impl Future for Sleep {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        ready!(self.poll_due(cx));
        budget::spend(cx)
    }
}

/// The alarm stays. Ringing once for nothing is cheaper than moving it for every timeout.
impl Drop for Sleep {
    fn drop(&mut self) {
        SLEEPERS.with_borrow_mut(|sleepers| sleepers.remove(&(self.deadline, self.id)));
    }
}

fn set_alarm(deadline: Instant) {
    let is_set = ALARM.with_borrow(|alarm| alarm.as_ref().is_some_and(|(at, _)| *at <= deadline));
    if is_set || IS_WORKER.get() {
        return;
    }
    if let Some((_, later)) = ALARM.take() {
        later.cancel();
    }
    let delay = Duration::from_nanos(deadline.saturating_sub(now()));
    ALARM.set(Some((deadline, timer::post_for_tasks(delay, ring))));
}

fn ring() {
    ALARM.take();
    wake_due();
    if let Some(deadline) = next_deadline() {
        set_alarm(deadline);
    }
}

pub(super) fn next_deadline() -> Option<Instant> {
    SLEEPERS.with_borrow(|sleepers| sleepers.keys().next().map(|(deadline, _)| *deadline))
}

pub(super) fn wake_due() {
    let due: Vec<_> = SLEEPERS.with_borrow_mut(|sleepers| {
        sleepers.extract_if(..=(now(), u64::MAX), |_, _| true).collect()
    });
    due.into_iter().for_each(|(_, waker)| waker.wake());
}
