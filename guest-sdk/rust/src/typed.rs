//! Calls through a WIT interface of your own.

use std::any::type_name;
use std::cell::RefCell;
use std::time::Duration;

use crate::host::ipc;
use crate::timer::millis;
use crate::{Binder, Context, Error, ErrorKind, Result, object};

impl<C: 'static> Context<C> {
    /// A new binder that takes no byte calls. Return it from `on_bind` to publish the `interfaces`
    /// that the manifest lists for the service, and answer them with [`with_called`].
    pub fn typed_binder(&self) -> Binder {
        self.binder(|_, _, call| Err(object::unsupported(&call)))
    }
}

/// From an exported WIT function: runs `f` on the service whose binder the call came through.
///
/// Fails with [`ErrorKind::IllegalState`] outside a typed call, or if that binder was not made by
/// the [`Context`] of an `S`.
pub fn with_called<S: 'static, R>(f: impl FnOnce(&mut S, &Context<S>) -> Result<R>) -> Result<R> {
    let object = ipc::called_object().and_then(object::get);
    match object.as_ref().and_then(|object| object.target().downcast_ref::<Context<S>>()) {
        Some(cx) => cx.with(f)?,
        None => {
            let message = format!(
                "this call did not come through a binder of `{}`; return `cx.typed_binder()` from \
                 its `on_bind`",
                type_name::<S>()
            );
            Err(Error::new(ErrorKind::IllegalState, message))
        }
    }
}

impl Binder {
    /// Sends the typed calls that `calls` makes to this binder's service.
    ///
    /// Outside such a block, a call goes to the latest connected service that publishes its
    /// interface. Methods of a resource always go to the resource's owner.
    pub fn select<R>(&self, calls: impl FnOnce() -> R) -> R {
        with_selection((self.clone(), None), calls)
    }

    /// As [`select`](Self::select), and each call fails with [`ErrorKind::TimedOut`] after
    /// `timeout`.
    pub fn select_within<R>(&self, timeout: Duration, calls: impl FnOnce() -> R) -> R {
        with_selection((self.clone(), Some(millis(timeout))), calls)
    }
}

/// A provider, and a timeout in milliseconds.
type Selection = (Binder, Option<u64>);

thread_local! {
    static SELECTED: RefCell<Option<Selection>> = const { RefCell::new(None) };
}

fn with_selection<R>(selection: Selection, calls: impl FnOnce() -> R) -> R {
    let outer = replace_selection(Some(selection));
    let result = calls();
    replace_selection(outer);
    result
}

fn replace_selection(selection: Option<Selection>) -> Option<Selection> {
    match &selection {
        Some((provider, timeout_ms)) => ipc::select(Some(provider.raw()), *timeout_ms),
        None => ipc::select(None, None),
    }
    SELECTED.replace(selection)
}
