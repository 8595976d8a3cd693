//! Waiting for the disk, in groups and outside the supervisor's lock.

use std::fs::File;

use hostel_core::{Error, ErrorKind};
use parking_lot::{Condvar, Mutex, MutexGuard};

/// Flushes the store's log. A commit is only appended to that file, so one flush makes all the
/// commits before it last.
pub(crate) struct Flusher {
    log: File,
    /// Whether every request waits for it, or only those that delete files.
    pub(crate) is_for_every_request: bool,
    counts: Mutex<Counts>,
    flush_ended: Condvar,
}

#[derive(Default)]
struct Counts {
    written: u64,
    flushed: u64,
    /// The commits up to this one were in a flush that failed. A later one proves nothing of them.
    doubtful: u64,
    is_flushing: bool,
}

#[cfg_attr(not(feature = "durable"), expect(dead_code, reason = "there is no backend to make one"))]
impl Flusher {
    pub(super) fn new(log: File, is_for_every_request: bool) -> Self {
        Self { log, is_for_every_request, counts: Mutex::default(), flush_ended: Condvar::new() }
    }

    pub(super) fn note_commit(&self) {
        self.counts.lock().written += 1;
    }
}

impl Flusher {
    /// Blocks until every commit so far is on the disk.
    pub(crate) fn flush(&self) -> Result<(), Error> {
        let mut counts = self.counts.lock();
        let needed = counts.written;
        while counts.flushed < needed {
            if counts.is_flushing {
                self.flush_ended.wait(&mut counts);
                continue;
            }
            let covered = counts.written;
            counts.is_flushing = true;
            if let Err(error) = MutexGuard::unlocked(&mut counts, || self.log.sync_data()) {
                tracing::error!(%error, "could not flush the store");
                counts.doubtful = covered;
            }
            (counts.flushed, counts.is_flushing) = (covered, false);
            self.flush_ended.notify_all();
        }
        if needed > counts.doubtful || counts.doubtful == 0 {
            return Ok(());
        }
        Err(ErrorKind::Unavailable.because(
            "the disk did not confirm the write, so a power cut may undo it; check the disk",
        ))
    }
}
