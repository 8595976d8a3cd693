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
    listen(SignalKind::from_raw(libc::SIGXFSZ)).map(drop)
}

fn listen(kind: SignalKind) -> Result<Signal> {
    signal(kind).context("cannot listen for signals")
}

/// As it is under `nohup`, which listening for it would undo.
fn is_hangup_ignored() -> bool {
    // SAFETY: zeroes are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGHUP, std::ptr::null(), &mut current) == 0
            && current.sa_sigaction == libc::SIG_IGN
    }
}

/// SIGINT, SIGTERM and SIGHUP. From the moment that this exists, none kills the process.
pub(crate) struct StopSignals {
    interrupt: Signal,
    terminate: Signal,
    hangup: Option<Signal>,
}

impl StopSignals {
    pub(crate) fn listen() -> Result<Self> {
        let hangup = (!is_hangup_ignored()).then(|| listen(SignalKind::hangup())).transpose()?;
        Ok(Self { hangup, ..Self::listen_except_for_hangup()? })
    }

    /// For a command that has nothing left to do once its terminal has gone.
    pub(crate) fn listen_except_for_hangup() -> Result<Self> {
        Ok(Self {
            interrupt: listen(SignalKind::interrupt())?,
            terminate: listen(SignalKind::terminate())?,
            hangup: None,
        })
    }

    pub(crate) async fn next(&mut self) {
        tokio::select! {
            _ = self.interrupt.recv() => {}
            _ = self.terminate.recv() => {}
            Some(()) = async { self.hangup.as_mut()?.recv().await } => {}
        }
    }

    /// Waits for a second signal, ignoring duplicates of the first.
    async fn second(&mut self) {
        // A terminal that closes during the wait is not someone losing patience.
        self.hangup = None;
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
