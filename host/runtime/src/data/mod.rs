//! What is on disk: packages, the durable store, and backups of both.

#[cfg(feature = "durable")]
pub(crate) mod backup;
pub(crate) mod package;
pub(crate) mod store;
