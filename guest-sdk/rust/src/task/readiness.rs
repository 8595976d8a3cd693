//! Waiting for WASI pollables.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::future::poll_fn;
use std::task::{Context, Poll, Waker};

use wasip2::io::poll::{self, Pollable};

use crate::bindings::hostel::io::event_loop;
use crate::callbacks::APPLICATION;
use crate::process;
use crate::worker::IS_WORKER;

thread_local! {
    static LAST_TOKEN: Cell<u64> = const { Cell::new(0) };
    /// Dropping a pollable ends the host's watch on it.
    static WATCHED: RefCell<BTreeMap<u64, (Pollable, Waker)>> =
        const { RefCell::new(BTreeMap::new()) };
}

/// Waits until a WASI pollable is ready. This is the way to any I/O that the SDK does not wrap.
///
/// ```no_run
/// # use hostel_guest::{task, wasip2::io::streams::InputStream};
/// # async fn read(stream: InputStream) {
/// task::ready(stream.subscribe()).await;
/// let bytes = stream.read(4096);
/// # }
/// ```
pub async fn ready(pollable: Pollable) {
    let (mut wait, mut pollable) = (Wait::default(), Some(pollable));
    poll_fn(|cx| {
        if pollable.is_none() && !wait.is_pending() {
            return Poll::Ready(());
        }
        wait.until(cx, || pollable.take().expect("it is watched once"))
    })
    .await;
}

/// One caller's wait for one resource. It holds a pollable only while it waits, as a process may
/// have few. WASI wants it dropped before the resource.
#[derive(Debug, Default)]
pub(crate) struct Wait(Option<u64>);

impl Wait {
    /// Has the caller woken when the resource is ready. It must then try its operation again.
    pub(crate) fn until<T>(
        &mut self,
        cx: &Context<'_>,
        subscribe: impl FnOnce() -> Pollable,
    ) -> Poll<T> {
        let (token, pollable) = match self.0.zip(self.0.and_then(remove)) {
            Some((token, (pollable, _))) => (token, pollable),
            None => watch(subscribe()),
        };
        WATCHED.with_borrow_mut(|watched| watched.insert(token, (pollable, cx.waker().clone())));
        self.0 = Some(token);
        Poll::Pending
    }

    fn is_pending(&self) -> bool {
        self.0.is_some_and(|token| WATCHED.with_borrow(|watched| watched.contains_key(&token)))
    }
}

impl Drop for Wait {
    fn drop(&mut self) {
        self.0.and_then(remove);
    }
}

fn watch(pollable: Pollable) -> (u64, Pollable) {
    super::FIRE.set(fire);
    let token = LAST_TOKEN.replace(LAST_TOKEN.get() + 1);
    // The watch ends when its future is dropped, so it needs no component of its own.
    if !IS_WORKER.get()
        && let Err(error) = event_loop::watch(APPLICATION, token, &pollable)
    {
        process::crash(&format!("a task cannot wait: {error}"));
    }
    (token, pollable)
}

fn remove(token: u64) -> Option<(Pollable, Waker)> {
    WATCHED.with_borrow_mut(|watched| watched.remove(&token))
}

fn fire(token: u64) {
    if let Some((_, waker)) = remove(token) {
        waker.wake();
    }
}

pub(super) fn is_idle() -> bool {
    WATCHED.with_borrow(BTreeMap::is_empty)
}

/// Fires the waits that are ready now.
pub(super) fn check() {
    let ready: Vec<_> = WATCHED.with_borrow(|watched| {
        watched.iter().filter(|(_, (it, _))| it.ready()).map(|(token, _)| *token).collect()
    });
    ready.into_iter().for_each(fire);
}

/// Blocks until a wait or `alarm` is ready, and fires the waits that are.
pub(super) fn block(alarm: Option<Pollable>) {
    let ready: Vec<_> = WATCHED.with_borrow(|watched| {
        let tokens: Vec<_> = watched.keys().copied().collect();
        let pollables: Vec<_> = watched.values().map(|(it, _)| it).chain(&alarm).collect();
        let places = poll::poll(&pollables).into_iter();
        places.filter_map(|place| tokens.get(place as usize).copied()).collect()
    });
    ready.into_iter().for_each(fire);
}
