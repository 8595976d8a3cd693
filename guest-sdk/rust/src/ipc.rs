//! What generated bindings use for the WIT interface `hostel:runtime/ipc`.
//!
//! If an interface of yours passes binders, add
//! `"hostel:runtime/ipc@0.1.0": hostel_guest::ipc` to the `with` that names [`types`](crate::types).
//! Its `binder` is then this crate's [`Binder`].

pub use crate::Binder;
use crate::host::ipc as generated;

/// The WIT record `parcel`. Unlike [`crate::Parcel`] it is exhaustive, because generated bindings
/// build it field by field.
#[derive(Clone, Debug)]
pub struct Parcel {
    /// The bytes.
    pub data: Vec<u8>,
    /// The binders that travel with them.
    pub binders: Vec<Binder>,
}

/// What wit-bindgen 0.61 expects of a resource. It is spelt out here so that an app's bindings do
/// not depend on the version that generates ours.
#[doc(hidden)]
impl Binder {
    /// # Safety
    ///
    /// `handle` must be a binder handle, owned or borrowed, that nothing else will drop.
    pub unsafe fn from_handle(handle: u32) -> Self {
        // SAFETY: The caller promises what the generated function asks.
        let given = unsafe { generated::Binder::from_handle(handle) };
        // A borrowed handle ends with the call, and a clone of this binder may outlive that.
        Self::lift(given.duplicate())
    }

    /// A handle to give away. Clones of this binder keep theirs.
    pub fn take_handle(&self) -> u32 {
        self.raw().duplicate().take_handle()
    }

    /// A handle to lend.
    pub fn handle(&self) -> u32 {
        self.raw().handle()
    }
}
