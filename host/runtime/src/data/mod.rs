//! What is on disk: packages, and the durable store.

pub(crate) mod package;
pub(crate) mod store;
