//! Being asked to stop.

use std::future::pending;

use anyhow::{Context, Result};
use hostel::Host;
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::terminal;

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

    /// Lets every service run `on-destroy` within the policy's deadline, unless a second signal
    /// says not to wait.
    pub(crate) async fn shut_down(&mut self, host: &Host) -> Result<()> {
        let slow = async {
            tokio::time::sleep(std::time::Duration::from_secs(1)).await;
            terminal::note("waiting for services to finish; press Ctrl-C to stop at once");
            pending().await
        };
        tokio::select! {
            () = host.shutdown() => Ok(()),
            () = self.next() => anyhow::bail!("stopped before every service had finished"),
            never = slow => never,
        }
    }
}
