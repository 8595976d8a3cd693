//! What the embedder holds: the [`Host`], with a file for each of its concerns, and connections.

mod activities;
mod broadcasts;
mod builder;
mod caller;
mod connection;
mod control;
mod host;
mod inspect;
mod install;
mod jobs;
mod resume;
mod upgrade;

pub use self::broadcasts::Broadcasts;
pub use self::builder::HostBuilder;
pub use self::caller::Caller;
pub use self::connection::Connection;
pub use self::host::Host;
