//! Makes a task give way even if all that it awaits is ready, as on a socket that never runs dry.

use std::cell::Cell;
use std::future::poll_fn;
use std::mem;
use std::task::{Context, Poll};

/// How many reads, writes and the like a task may do in one poll.
const OPERATIONS: u32 = 64;

thread_local! {
    /// `None` under another crate's executor, which would never renew it.
    static LEFT: Cell<Option<u32>> = const { Cell::new(None) };
}

/// Lets calls and other tasks run before this task goes on. Await it now and then in a long
/// computation.
pub async fn yield_now() {
    let mut has_yielded = false;
    poll_fn(|cx| if mem::replace(&mut has_yielded, true) { Poll::Ready(()) } else { give_way(cx) })
        .await;
}

pub(super) fn with_fresh<R>(poll: impl FnOnce() -> R) -> R {
    let outer = LEFT.replace(Some(OPERATIONS));
    let result = poll();
    LEFT.set(outer);
    result
}

/// Accounts for one operation, or puts it off until the next poll.
pub(crate) fn spend(cx: &Context<'_>) -> Poll<()> {
    match LEFT.get() {
        Some(0) => return give_way(cx),
        left => LEFT.set(left.map(|left| left - 1)),
    }
    Poll::Ready(())
}

fn give_way(cx: &Context<'_>) -> Poll<()> {
    cx.waker().wake_by_ref();
    Poll::Pending
}
