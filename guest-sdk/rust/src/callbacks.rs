//! Closures that wait for the host to call back with their token.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use crate::Result;
use crate::host::types::ContextId;

/// The application's context, which lasts as long as the process.
pub(crate) const APPLICATION: ContextId = 0;

/// Callbacks by token, each with the component that it belongs to.
///
/// No user code runs while the table is borrowed, not even a `Drop`: it might come back here.
pub(crate) struct Callbacks<T> {
    last_token: Cell<u64>,
    entries: RefCell<BTreeMap<u64, (ContextId, T)>>,
}

impl<T> Callbacks<T> {
    pub(crate) const fn new() -> Self {
        Self { last_token: Cell::new(0), entries: RefCell::new(BTreeMap::new()) }
    }

    /// Keeps `callback` under a fresh token, if the host accepts the `request` made with it.
    pub(crate) fn register(
        &self,
        owner: ContextId,
        callback: T,
        request: impl FnOnce(u64) -> Result<()>,
    ) -> Result<u64> {
        let token = self.fresh_token();
        request(token)?;
        self.insert(token, owner, callback);
        Ok(token)
    }

    pub(crate) fn fresh_token(&self) -> u64 {
        self.last_token.update(|last| last + 1);
        self.last_token.get()
    }

    pub(crate) fn insert(&self, token: u64, owner: ContextId, callback: T) {
        self.entries.borrow_mut().insert(token, (owner, callback));
    }

    pub(crate) fn get(&self, token: u64) -> Option<T>
    where
        T: Clone,
    {
        self.entries.borrow().get(&token).map(|(_, callback)| callback.clone())
    }

    pub(crate) fn take(&self, token: u64) -> Option<T> {
        self.entries.borrow_mut().remove(&token).map(|(_, callback)| callback)
    }

    /// Drops the callbacks of a component that has ended, and returns their tokens.
    pub(crate) fn forget(&self, ended: ContextId) -> Vec<u64> {
        let removed: Vec<_> =
            self.entries.borrow_mut().extract_if(.., |_, (owner, _)| *owner == ended).collect();
        removed.into_iter().map(|(token, _)| token).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    #[test]
    fn a_refused_request_keeps_nothing() {
        let callbacks = Callbacks::new();
        assert!(callbacks.register(1, "refused", |_| Err(Error::other("no"))).is_err());
        assert!(callbacks.forget(1).is_empty());
    }

    #[test]
    fn callbacks_end_with_their_component() {
        let callbacks = Callbacks::new();
        let ended = callbacks.register(1, "ended", |_| Ok(())).unwrap();
        let kept = callbacks.register(2, "kept", |_| Ok(())).unwrap();

        assert_eq!(callbacks.forget(1), [ended]);
        assert_eq!((callbacks.take(ended), callbacks.take(kept)), (None, Some("kept")));
    }
}
