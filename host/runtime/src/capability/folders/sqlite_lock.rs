//! SQLite's locks, made to end with their holder.
//!
//! WASI has no file locks, so SQLite locks `NAME` by making the folder `NAME.lock`, which a kill would
//! leave there for good. The host therefore holds a lock of the system's on that folder for the
//! instance that made it. A folder that nobody holds is left over, and goes to the next who asks.

use std::fs::{File, TryLockError};
use std::io::{self, Read};

use cap_std::fs::Dir;
use wasmtime::component::Resource;
use wasmtime_wasi::FsPerms;
use wasmtime_wasi::filesystem::Descriptor;
use wasmtime_wasi::p2::FsResult;
use wasmtime_wasi::p2::bindings::filesystem::types::ErrorCode;

use crate::capability::Sandbox;
use crate::capability::open_files::{self, Slot};

const HEADER: &[u8] = b"SQLite format 3\0";

pub(super) struct SqliteLock {
    parent: Dir,
    path: String,
    held: File,
    /// For the two descriptors above.
    _slots: [Slot; 2],
}

/// Makes the folder `path` if it is a database's lock, and returns whether it is.
pub(super) async fn take(
    sandbox: &mut Sandbox,
    parent: &Resource<Descriptor>,
    path: &str,
) -> FsResult<bool> {
    let parent = match (path.ends_with(".lock"), sandbox.table.get(parent)?) {
        (true, Descriptor::Dir(it)) if cfg!(unix) && it.perms == FsPerms::ReadWrite => it,
        _ => return Ok(false),
    };
    let process = &*sandbox.process;
    let slot = || open_files::take_slot(process).map_err(|_| ErrorCode::Quota);
    let (slots, path) = ([slot()?, slot()?], path.to_owned());
    let parent = Dir::from_std_file(parent.dir.try_clone()?);
    let acquire = move || SqliteLock::acquire(parent, path, slots);
    let Some(lock) = process.clock().run_blocking(acquire).await? else { return Ok(false) };
    sandbox.folders.locks.push(lock);
    Ok(true)
}

/// Call it when the guest has removed a folder.
pub(super) fn release_removed(sandbox: &mut Sandbox) {
    sandbox.folders.locks.retain(SqliteLock::is_in_place);
}

impl SqliteLock {
    /// None if the path is no database's lock.
    fn acquire(parent: Dir, path: String, slots: [Slot; 2]) -> Result<Option<Self>, ErrorCode> {
        if !path.strip_suffix(".lock").is_some_and(|it| is_database(&parent, it).unwrap_or(false)) {
            return Ok(None);
        }
        match parent.create_dir(&path) {
            Ok(()) => {}
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => return Err(error.into()),
            Err(_) if is_empty_folder(&parent, &path) => {}
            Err(_) => return Err(ErrorCode::Exist),
        }
        // Its holder may remove it at any moment. To SQLite, `exist` means to try again.
        let held = parent.open(&path).map_err(|_| ErrorCode::Exist)?.into_std();
        match held.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(ErrorCode::Exist),
            Err(TryLockError::Error(error)) => return Err(error.into()),
        }
        let lock = Self { parent, path, held, _slots: slots };
        if lock.is_in_place() { Ok(Some(lock)) } else { Err(ErrorCode::Exist) }
    }

    /// Whether its path still leads to the folder that it holds.
    #[cfg(unix)]
    fn is_in_place(&self) -> bool {
        use std::os::unix::fs::MetadataExt as _;

        use cap_std::fs::MetadataExt as _;
        let (Ok(named), Ok(held)) = (self.parent.metadata(&self.path), self.held.metadata()) else {
            return false;
        };
        (named.dev(), named.ino()) == (held.dev(), held.ino())
    }

    #[cfg(not(unix))]
    fn is_in_place(&self) -> bool {
        false
    }
}

impl Drop for SqliteLock {
    fn drop(&mut self) {
        // A child that the embedder is just forking shares the lock, so closing is not enough.
        let _ = self.held.unlock();
    }
}

/// A new database is empty until its first commit, and its first page may be the last one written.
fn is_database(parent: &Dir, path: &str) -> io::Result<bool> {
    if !parent.metadata(path)?.is_file() {
        return Ok(false);
    }
    let mut start = Vec::new();
    parent.open(path)?.take(HEADER.len() as u64).read_to_end(&mut start)?;
    Ok(start == HEADER || start.iter().all(|&byte| byte == 0))
}

fn is_empty_folder(parent: &Dir, path: &str) -> bool {
    parent.read_dir(path).is_ok_and(|mut entries| entries.next().is_none())
}
