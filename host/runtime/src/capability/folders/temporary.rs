//! A process's `/tmp`.

use std::io;
use std::path::PathBuf;

use parking_lot::Mutex;

use crate::base::clock::Clock;
use crate::base::home::discard;
use crate::capability::ProcessView;

/// Made at its first use, and deleted when the process's last instance is dropped.
#[derive(Default)]
pub(super) struct TemporaryFolder(Mutex<Option<(PathBuf, Clock)>>);

impl TemporaryFolder {
    pub(super) fn path(&self, process: &dyn ProcessView) -> io::Result<PathBuf> {
        let mut made = self.0.lock();
        let (path, _) = match &mut *made {
            Some(made) => made,
            None => made.insert((process.home().new_temporary_folder()?, process.clock().clone())),
        };
        Ok(path.clone())
    }
}

impl Drop for TemporaryFolder {
    fn drop(&mut self) {
        // Most are empty. Any other may take long, and this is a thread of the runtime.
        if let Some((path, clock)) = self.0.get_mut().take()
            && std::fs::remove_dir(&path).is_err()
        {
            clock.spawn_blocking(move || discard(&path));
        }
    }
}
