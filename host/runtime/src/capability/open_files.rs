//! Counting the host's descriptors that guests hold.

use std::any::Any;
use std::collections::HashMap;
use std::sync::{Arc, Weak};

use hostel_core::{Error, over_limit};
use parking_lot::Mutex;

use super::ProcessView;

/// What the processes and workers of one package have open, in each user. All packages draw on the
/// host's one supply of descriptors, so a limit for each instance would not do.
#[derive(Default)]
pub(super) struct OpenFiles(Mutex<HashMap<u32, Vec<Weak<dyn Any + Send + Sync>>>>);

/// Counts as one open file until its last clone is dropped.
pub(super) type Slot = Arc<()>;

/// The guest may see no more than an error code, so a refusal is also logged.
pub(super) fn check_room(process: &dyn ProcessView) -> Result<(), Error> {
    let Some(access) = process.access() else { return Ok(()) };
    let limit = process.policy().max_open_files;
    let mut users = access.open_files.0.lock();
    let open = users.entry(process.user()).or_default();
    if open.len() >= limit {
        open.retain(|file| file.strong_count() > 0);
    }
    if open.len() < limit {
        return Ok(());
    }
    drop(users);
    let error = over_limit("this app has too many files and connections open", "max-open-files");
    process.warn(error.to_string());
    Err(error)
}

/// It counts for as long as anything holds it, such as a stream that outlives its descriptor.
pub(super) fn count(process: &dyn ProcessView, file: &Arc<impl Any + Send + Sync>) {
    if let Some(access) = process.access() {
        let file = Arc::downgrade(file);
        access.open_files.0.lock().entry(process.user()).or_default().push(file);
    }
}

/// For a descriptor that is kept out of reach, such as a socket's.
pub(super) fn take_slot(process: &dyn ProcessView) -> Result<Slot, Error> {
    check_room(process)?;
    let slot = Slot::default();
    count(process, &slot);
    Ok(slot)
}
