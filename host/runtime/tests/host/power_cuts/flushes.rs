//! Stands in for the C library's flushes, which both SQLite and Rust's files use, in this whole test
//! program. A test can then see each flush, and no test waits for a real disk.

use std::ffi::c_int;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

type Observer = dyn Fn(&Path) + Send + Sync;

static OBSERVERS: Mutex<Vec<(PathBuf, Weak<Observer>)>> = Mutex::new(Vec::new());

/// Calls `observer` in place of each flush of something in `folder`, until the result is dropped.
pub(super) fn observe(
    folder: &Path,
    observer: impl Fn(&Path) + Send + Sync + 'static,
) -> Arc<Observer> {
    let observer: Arc<Observer> = Arc::new(observer);
    OBSERVERS.lock().push((folder.canonicalize().unwrap(), Arc::downgrade(&observer)));
    observer
}

// SAFETY: it has the signature of the function that it replaces.
#[unsafe(no_mangle)]
extern "C" fn fsync(descriptor: c_int) -> c_int {
    let Ok(path) = std::fs::read_link(format!("/proc/self/fd/{descriptor}")) else { return -1 };
    let is_inside = |(folder, _): &&(PathBuf, _)| path.starts_with(folder);
    let observer = OBSERVERS.lock().iter().filter(is_inside).find_map(|it| it.1.upgrade());
    observer.inspect(|observer| observer(&path));
    0
}

// SAFETY: as above.
#[unsafe(no_mangle)]
extern "C" fn fdatasync(descriptor: c_int) -> c_int {
    fsync(descriptor)
}
