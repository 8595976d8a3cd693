//! Telling every app that listens, and listening.

mod delivery;
pub(crate) mod receiver;
pub(crate) mod registration;
pub(crate) mod send;

pub use delivery::{BroadcastResult, Delivery};
pub use receiver::{AsyncReceiver, Receiver};
pub use registration::{IntentFilter, Registration};
pub use send::{Broadcast, send_broadcast};

use std::cell::Cell;

use crate::host::types::ContextId;

thread_local! {
    // Set on first use, so that an app that neither registers nor asks links less of their code.
    static FORGET: Cell<fn(ContextId)> = const { Cell::new(|_| ()) };
}

/// Drops the closures of a component that has ended.
pub(crate) fn forget(ended: ContextId) {
    FORGET.get()(ended);
}

/// Called before a closure is kept for a component.
fn forget_at_end() {
    FORGET.set(|ended| {
        registration::forget(ended);
        send::forget(ended);
    });
}
