//! What generated bindings use for the WIT interface `hostel:runtime/types`.
//!
//! Name it in your own `wit_bindgen::generate!`, of version 0.61:
//! `with: { "hostel:runtime/types@0.1.0": hostel_guest::types }`. The `error` in your interface is
//! then this crate's [`Error`].
//!
//! The other types are plain data, with the fields and cases of the WIT, which never change. They
//! are `Clone` and `Debug`, and nothing more is promised of them. [`crate::Intent`] and
//! [`crate::Bundle`] convert to and from theirs, [`crate::ComponentName`] from its own, and
//! [`crate::Notification`] to its own.

pub use crate::host::types::{
    Bundle, ComponentName, ContextId, Intent, Notification, Progress, Value,
};
pub use crate::{Error, ErrorKind};
