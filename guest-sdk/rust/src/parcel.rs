//! What travels in a byte call.

use crate::host::ipc;
use crate::{Binder, Error, ErrorKind, Result};

/// The bytes of a call or a reply, and the binders that travel with them. Strings and bytes convert
/// into one with `into()`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Parcel {
    /// The bytes, in whatever format the two sides agree on.
    pub data: Vec<u8>,
    /// Binders for the receiver to keep, call or pass on.
    pub binders: Vec<Binder>,
}

impl Parcel {
    /// An empty parcel.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a binder.
    #[must_use]
    pub fn with_binder(mut self, binder: Binder) -> Self {
        self.binders.push(binder);
        self
    }

    /// The bytes as text. Fails with [`ErrorKind::InvalidArgument`] if they are not UTF-8.
    pub fn text(&self) -> Result<&str> {
        str::from_utf8(&self.data).map_err(|error| {
            Error::new(ErrorKind::InvalidArgument, format!("the parcel is not text: {error}"))
        })
    }

    #[inline]
    pub(crate) fn lift(parcel: ipc::Parcel) -> Self {
        Self { data: parcel.data, binders: convert(parcel.binders, Binder::lift) }
    }

    #[inline]
    pub(crate) fn lower(self) -> ipc::Parcel {
        ipc::Parcel { data: self.data, binders: convert(self.binders, Binder::lower) }
    }
}

/// Most parcels have no binders, and should not pay for `collect`.
#[inline]
fn convert<T, U>(binders: Vec<T>, each: fn(T) -> U) -> Vec<U> {
    if binders.is_empty() { Vec::new() } else { binders.into_iter().map(each).collect() }
}

macro_rules! parcel_from {
    ($($source:ty),*) => {$(
        impl From<$source> for Parcel {
            #[inline]
            fn from(data: $source) -> Self {
                Self { data: data.into(), binders: Vec::new() }
            }
        }
    )*};
}

parcel_from!(Vec<u8>, &[u8], String, &str);

/// An incoming byte call. [`Binder::calling_uid`] and its like tell who made it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Call {
    /// The number that the caller chose, to say which operation it wants.
    pub code: u32,
    /// What the caller sent.
    pub request: Parcel,
    pub(crate) route: Route,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Route {
    Host,
    LocalTwoWay,
    LocalOneWay,
}

impl Call {
    /// Whether the caller used [`Binder::send`], and so will not see the reply.
    pub fn is_one_way(&self) -> bool {
        match self.route {
            Route::Host => Binder::calling_pid() == 0,
            Route::LocalTwoWay => false,
            Route::LocalOneWay => true,
        }
    }
}
