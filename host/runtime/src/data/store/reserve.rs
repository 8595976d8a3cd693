//! Room on the disk, kept for the requests that get a host out of a full one.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const SIZE: u64 = 1 << 20;
/// Given up a part at a time, since whatever filled the disk may take what is left over.
const PART: u64 = 64 << 10;

pub(super) struct Reserve {
    path: PathBuf,
    is_whole: bool,
}

impl Reserve {
    pub(super) fn beside(store: &Path) -> Self {
        Self { path: store.with_extension("reserve"), is_whole: false }
    }

    /// Takes back what was given up. False if the disk has no room for that.
    pub(super) fn refill(&mut self) -> bool {
        use io::ErrorKind::{QuotaExceeded, StorageFull};
        if !self.is_whole {
            let zeros = vec![0; SIZE.saturating_sub(self.size()) as usize];
            let file = OpenOptions::new().append(true).create(true).open(&self.path);
            let filled = file.and_then(|mut file| file.write_all(&zeros));
            // Any other failure is no reason to refuse work that the store itself can take.
            self.is_whole =
                !filled.is_err_and(|it| matches!(it.kind(), StorageFull | QuotaExceeded));
        }
        self.is_whole
    }

    /// Gives up a part. False if nothing was left.
    pub(super) fn give_up_part(&mut self) -> bool {
        self.is_whole = false;
        let (size, file) = (self.size(), OpenOptions::new().write(true).open(&self.path));
        size > 0 && file.and_then(|file| file.set_len(size.saturating_sub(PART))).is_ok()
    }

    fn size(&self) -> u64 {
        fs::metadata(&self.path).map_or(0, |metadata| metadata.len())
    }
}
