//! Polls the tasks that have been woken.
//!
//! A wake only posts a message, so no task runs inside another callback, and calls pay nothing for
//! tasks. Each message polls each woken task once, so calls get their turn in between.

use std::cell::RefCell;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Wake, Waker};
use std::time::Duration;

use super::budget;
use crate::callbacks::Callbacks;
use crate::host::types::ContextId;
use crate::timer;

struct Running {
    future: RefCell<Pin<Box<dyn Future<Output = ()>>>>,
    wakeup: Arc<Wakeup>,
}

struct Wakeup {
    token: u64,
    is_queued: AtomicBool,
}

thread_local! {
    static TASKS: Callbacks<Rc<Running>> = const { Callbacks::new() };
    static WOKEN: RefCell<Vec<u64>> = const { RefCell::new(Vec::new()) };
}

impl Wake for Wakeup {
    fn wake(self: Arc<Self>) {
        if self.is_queued.swap(true, Ordering::Relaxed) {
            return;
        }
        if WOKEN.with_borrow(Vec::is_empty) {
            timer::post_for_tasks(Duration::ZERO, poll_woken);
        }
        WOKEN.with_borrow_mut(|woken| woken.push(self.token));
    }
}

/// Queues a new task, and returns its token.
pub(crate) fn start(owner: ContextId, future: impl Future<Output = ()> + 'static) -> u64 {
    super::FORGET.set(forget);
    let token = TASKS.with(Callbacks::fresh_token);
    let wakeup = Arc::new(Wakeup { token, is_queued: AtomicBool::new(false) });
    wakeup.wake_by_ref();
    let task = Rc::new(Running { future: RefCell::new(Box::pin(future)), wakeup });
    TASKS.with(|tasks| tasks.insert(token, owner, task));
    token
}

/// Drops a task: now, or when its poll returns if it is the caller. False if it has ended already.
pub(super) fn end(token: u64) -> bool {
    TASKS.with(|tasks| tasks.take(token)).is_some()
}

fn forget(ended: ContextId) {
    TASKS.with(|tasks| tasks.forget(ended));
}

fn poll_woken() {
    for token in WOKEN.take() {
        let Some(task) = TASKS.with(|tasks| tasks.get(token)) else { continue };
        task.wakeup.is_queued.store(false, Ordering::Relaxed);
        let waker = Waker::from(Arc::clone(&task.wakeup));
        let poll = || task.future.borrow_mut().as_mut().poll(&mut Context::from_waker(&waker));
        if budget::with_fresh(poll).is_ready() {
            end(token);
        }
    }
}
