//! Being asked to stop.

use std::future::pending;
use std::time::Duration;

use anyhow::{Context, Result};
use hostel::Host;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::time::{sleep, timeout};

use crate::terminal;

/// Signals this close together count as one, because the `timeout` command sends two: to its child,
/// and then to the child's process group.
const DEBOUNCE: Duration = Duration::from_millis(200);

/// Makes a write beyond `ulimit -f` fail as one to a full disk does, rather than kill the process.
pub(crate) fn survive_file_size_limit() -> Result<()> {
    // Tokio never removes a handler, so the listener need not be kept.
    let listener = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()));
    listener.map(drop).context("cannot listen for signals")
}

/// SIGINT and SIGTERM. From the moment that this exists, neither kills the process.
pub(crate) struct StopSignals {
    interrupt: Signal,
    terminate: Signal,
}

impl StopSignals {
    pub(crate) fn listen() -> Result<Self> {
        let listen = |kind| signal(kind).context("cannot listen for signals");
        Ok(Self {
            interrupt: listen(SignalKind::interrupt())?,
            terminate: listen(SignalKind::terminate())?,
        })
    }

    pub(crate) async fn next(&mut self) {
        tokio::select! {
            _ = self.interrupt.recv() => {}
            _ = self.terminate.recv() => {}
        }
    }

    /// Waits for a second signal, ignoring duplicates of the first.
    async fn second(&mut self) {
        let duplicates = async {
            loop {
                self.next().await;
            }
        };
        let _ = timeout(DEBOUNCE, duplicates).await;
        self.next().await;
    }

    /// Lets every service run `on-destroy` within the policy's deadline, unless a second signal
    /// says not to wait.
    pub(crate) async fn shut_down(&mut self, host: &Host) -> Result<()> {
        let slow = async {
            sleep(Duration::from_secs(1)).await;
            terminal::note("waiting for services to finish; press Ctrl-C to stop at once");
            pending().await
        };
        tokio::select! {
            () = host.shutdown() => Ok(()),
            () = self.second() => anyhow::bail!("stopped before every service had finished"),
            never = slow => never,
        }
    }
}
