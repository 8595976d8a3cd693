//! The connections that one package has finished with, and may use again.

use std::collections::VecDeque;
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::{sleep, timeout};
use wasmtime_wasi::runtime::{self, AbortOnDropJoinHandle};

use super::Origin;
use super::connect::Connection;

const MAX_IDLE: usize = 16;
const IDLE_TIMEOUT: Duration = Duration::from_secs(90);

/// How long to wait for a connection to wind up its last exchange. One that takes longer is still
/// sending a request's body.
const WIND_UP: Duration = Duration::from_millis(250);

/// Oldest first.
#[derive(Default)]
pub(crate) struct Pool(Mutex<VecDeque<Idle>>);

struct Idle {
    user: u32,
    origin: Origin,
    connection: Connection,
    expiry: AbortOnDropJoinHandle<()>,
}

impl Pool {
    pub(super) fn put(self: &Arc<Self>, user: u32, origin: Origin, connection: Connection) {
        let mut idle = self.0.lock();
        idle.retain(|it| !it.connection.sender.is_closed());
        if idle.len() == MAX_IDLE {
            idle.pop_front();
        }
        let expiry = runtime::spawn(expire(Arc::downgrade(self)));
        idle.push_back(Idle { user, origin, connection, expiry });
    }

    /// The latest one that is still open.
    pub(super) async fn take(&self, user: u32, origin: &Origin) -> Option<Connection> {
        loop {
            let mut connection = {
                let mut idle = self.0.lock();
                let index = idle.iter().rposition(|it| it.user == user && it.origin == *origin)?;
                idle.remove(index)?.connection
            };
            if let Ok(Ok(())) = timeout(WIND_UP, connection.sender.ready()).await {
                return Some(connection);
            }
        }
    }
}

/// Closes the connection that this task was spawned for.
async fn expire(pool: Weak<Pool>) {
    sleep(IDLE_TIMEOUT).await;
    if let Some(pool) = pool.upgrade() {
        pool.0.lock().retain(|it| it.expiry.id() != tokio::task::id());
    }
}
