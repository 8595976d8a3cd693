//! Starting a task, and getting its outcome.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{self, Poll, Waker};

use super::executor;
use crate::{Context, Error, ErrorKind, Result};

impl<C: 'static> Context<C> {
    /// Runs an `async` function or closure on the main thread, from when this callback has returned
    /// until it finishes or the component ends. It does not keep a service alive.
    ///
    /// The task gets this context, and reaches the component through [`with`](Self::with). If it
    /// fails and nobody awaits it, the error is logged.
    ///
    /// A closure that never returns must name its type: `cx.spawn::<()>(async |cx| loop { .. })`.
    /// For another type of error, such as `anyhow`'s, write
    /// `cx.spawn(async |cx| poll(cx).await.map_err(Error::other))`.
    pub fn spawn<T: 'static>(&self, run: impl AsyncFnOnce(Self) -> Result<T> + 'static) -> Task<T> {
        let outcome = Rc::new(Outcome {
            value: RefCell::new(None),
            has_ended: Cell::new(false),
            waker: Cell::new(None),
        });
        let (cx, ending) = (self.clone(), Ending(Rc::clone(&outcome)));
        let token = match self.ensure_alive() {
            Ok(()) => Some(executor::start(self.id(), async move { ending.with(run(cx).await) })),
            Err(error) => {
                ending.with(Err(error));
                None
            }
        };
        Task { token, outcome }
    }
}

/// A running task. Dropping this does not end it.
///
/// Awaiting it gives what the task returned, or [`ErrorKind::IllegalState`] if it was aborted or
/// its component has ended.
pub struct Task<T> {
    /// `None` for a task that was refused.
    token: Option<u64>,
    outcome: Rc<Outcome<T>>,
}

impl<T> Task<T> {
    /// Ends the task where it waits, and drops what it holds. False if it has ended already.
    pub fn abort(&self) -> bool {
        self.token.is_some_and(executor::end)
    }

    /// Whether it has ended, in whatever way.
    pub fn is_finished(&self) -> bool {
        self.outcome.has_ended.get()
    }
}

impl<T> Future for Task<T> {
    type Output = Result<T>;

    fn poll(self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Result<T>> {
        if !self.is_finished() {
            self.outcome.waker.set(Some(cx.waker().clone()));
            return Poll::Pending;
        }
        Poll::Ready(self.outcome.value.take().unwrap_or_else(|| {
            let message = "the task was aborted, or its component has ended";
            Err(Error::new(ErrorKind::IllegalState, message))
        }))
    }
}

impl<T> fmt::Debug for Task<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Task").field("finished", &self.is_finished()).finish()
    }
}

/// What a task and its handle share.
struct Outcome<T> {
    value: RefCell<Option<Result<T>>>,
    has_ended: Cell<bool>,
    waker: Cell<Option<Waker>>,
}

impl<T> Drop for Outcome<T> {
    fn drop(&mut self) {
        if let Some(Err(error)) = self.value.get_mut() {
            log::error!("a task failed: {error}");
        }
    }
}

/// Lives in the task, and so tells the handle of its end even if it is dropped half-way.
struct Ending<T>(Rc<Outcome<T>>);

impl<T> Ending<T> {
    fn with(self, value: Result<T>) {
        self.0.value.replace(Some(value));
    }
}

impl<T> Drop for Ending<T> {
    fn drop(&mut self) {
        self.0.has_ended.set(true);
        if let Some(waker) = self.0.waker.take() {
            waker.wake();
        }
    }
}
