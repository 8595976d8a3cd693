//! A process's `/tmp`.

use std::io;
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::base::clock::Clock;
use crate::base::home::discard;
use crate::capability::ProcessView;

/// Made at its first use, and deleted when the process's last instance is dropped.
#[derive(Default)]
pub(super) struct TemporaryFolder(Mutex<Option<(Arc<Path>, Clock)>>);

impl TemporaryFolder {
    pub(super) fn path(&self, process: &dyn ProcessView) -> io::Result<Arc<Path>> {
        let mut made = self.0.lock();
        if let Some((path, _)) = &*made {
            return Ok(path.clone());
        }
        let path = Arc::from(process.home().new_temporary_folder()?);
        process.access().inspect(|access| access.disk.adopt_temporary(&path));
        *made = Some((path.clone(), process.clock().clone()));
        Ok(path)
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
