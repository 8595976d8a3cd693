//! Where one of the embedder's bindings stands.

use hostel_core::ConnectionCall;
use parking_lot::RwLock;
use tokio::sync::Notify;

use super::{Binder, Node};

#[derive(Default)]
pub(crate) struct ConnectionState {
    /// None while the service is not connected, and may yet be.
    outcome: RwLock<Option<Result<Binder, Refusal>>>,
    changed: Notify,
}

/// Why a binding has no binder, and is not waiting for one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refusal {
    NullBinding,
    BindingDied,
}

impl ConnectionState {
    pub(crate) fn update(&self, call: ConnectionCall) {
        let outcome = match call {
            ConnectionCall::Connected(binder) => Some(Ok(Node::from_ref(binder).into())),
            ConnectionCall::Disconnected => None,
            ConnectionCall::Null => Some(Err(Refusal::NullBinding)),
            ConnectionCall::Died => Some(Err(Refusal::BindingDied)),
        };
        let _old = std::mem::replace(&mut *self.outcome.write(), outcome);
        self.changed.notify_waiters();
    }

    pub(crate) fn current(&self) -> Option<Result<Binder, Refusal>> {
        // A process is dead a moment before its clients are told.
        self.outcome.read().clone().filter(|it| it.as_ref().map_or(true, Binder::is_alive))
    }

    pub(crate) async fn wait(&self) -> Result<Binder, Refusal> {
        loop {
            let changed = self.changed.notified();
            match self.current() {
                Some(outcome) => return outcome,
                None => changed.await,
            }
        }
    }
}
