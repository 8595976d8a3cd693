//! Running a future where there is no task.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake, Waker};

use wasip2::clocks::monotonic_clock::subscribe_instant;

use super::{budget, readiness, time};

/// Runs `future` to its end, and blocks while it waits. This is how a [`Worker`](crate::Worker)
/// uses `async` code.
///
/// It works on the main thread too, say to answer a call with what a server says. But no call or
/// task runs meanwhile, and the ANR timer does.
///
/// # Panics
///
/// If nothing is left that could wake the future, as when it awaits a task.
pub fn block_on<F: IntoFuture>(future: F) -> F::Output {
    let mut future = pin!(future.into_future());
    let woken = Arc::new(Woken(AtomicBool::new(false)));
    let waker = Waker::from(Arc::clone(&woken));
    loop {
        let poll = || future.as_mut().poll(&mut Context::from_waker(&waker));
        if let Poll::Ready(output) = budget::with_fresh(poll) {
            return output;
        }
        // One part of the future may keep waking itself, while another waits for I/O or time.
        if woken.0.load(Ordering::Relaxed) {
            readiness::check();
            time::wake_due();
        }
        while !woken.0.swap(false, Ordering::Relaxed) {
            wait_for_anything();
        }
    }
}

fn wait_for_anything() {
    let deadline = time::next_deadline();
    assert!(
        deadline.is_some() || !readiness::is_idle(),
        "`block_on` would wait for good, as no task or callback runs until it returns; await this \
         future in `cx.spawn` instead"
    );
    readiness::block(deadline.map(subscribe_instant));
    time::wake_due();
}

struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::Relaxed);
    }
}
