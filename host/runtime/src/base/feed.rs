//! A queue from the host to the embedder. The host never waits for it: what does not fit is dropped
//! and counted.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use hostel_core::Policy;
use tokio::sync::mpsc;

pub(crate) fn feed<T>() -> (Inlet<T>, Outlet<T>) {
    let ((sender, queue), load) = (mpsc::unbounded_channel(), Arc::<Load>::default());
    (Inlet { sender, load: load.clone() }, Outlet { queue, load })
}

#[derive(Debug, Default)]
struct Load {
    items: AtomicUsize,
    bytes: AtomicUsize,
    missed: AtomicU64,
}

pub(crate) struct Inlet<T> {
    sender: mpsc::UnboundedSender<(T, usize)>,
    load: Arc<Load>,
}

impl<T> Inlet<T> {
    /// `make` gives the item and roughly its bytes. False once the outlet has gone.
    pub(crate) fn offer(&self, policy: &Policy, make: impl FnOnce() -> (T, usize)) -> bool {
        let Self { sender, load } = self;
        if load.items.load(Relaxed) >= policy.max_queued_events
            || load.bytes.load(Relaxed) as u64 >= policy.max_queued_event_bytes
        {
            load.missed.fetch_add(1, Relaxed);
            return !sender.is_closed();
        }
        let (item, weight) = make();
        load.items.fetch_add(1, Relaxed);
        load.bytes.fetch_add(weight, Relaxed);
        sender.send((item, weight)).is_ok()
    }
}

#[derive(Debug)]
pub(crate) struct Outlet<T> {
    queue: mpsc::UnboundedReceiver<(T, usize)>,
    load: Arc<Load>,
}

impl<T> Outlet<T> {
    pub(crate) async fn next(&mut self) -> Option<T> {
        let next = self.queue.recv().await?;
        Some(self.unload(next))
    }

    pub(crate) fn try_next(&mut self) -> Option<T> {
        let next = self.queue.try_recv().ok()?;
        Some(self.unload(next))
    }

    pub(crate) fn missed(&self) -> u64 {
        self.load.missed.load(Relaxed)
    }

    fn unload(&self, (item, weight): (T, usize)) -> T {
        self.load.items.fetch_sub(1, Relaxed);
        self.load.bytes.fetch_sub(weight, Relaxed);
        item
    }
}
