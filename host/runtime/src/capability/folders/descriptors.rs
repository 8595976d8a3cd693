//! The functions of `wasi:filesystem` that the host has more to do in than wasmtime does.

use hostel_core::LogLevel;
use wasmtime::component::{Linker, Resource};
use wasmtime_wasi::FsPerms;
use wasmtime_wasi::filesystem::{Descriptor, WasiFilesystemView};
use wasmtime_wasi::p2::FsResult;
use wasmtime_wasi::p2::bindings::filesystem::types::{
    DescriptorFlags, ErrorCode, HostDescriptor, OpenFlags, PathFlags,
};

use super::{mounts, sqlite_lock};
use crate::base::text::truncate;
use crate::capability::{Sandbox, Sandboxed, open_files};

/// Libraries look in these for many files that they can do without, so a miss is no warning.
const SYSTEM_FOLDERS: [&str; 5] = ["dev", "etc", "proc", "sys", "usr"];
const MAX_REFUSALS_LOGGED: usize = 16;
const MAX_PATH_LOGGED: usize = 256;

type Folder = Resource<Descriptor>;
type OpenAt = (Folder, PathFlags, String, OpenFlags, DescriptorFlags);

pub(super) fn link<T: Sandboxed>(linker: &mut Linker<T>) -> wasmtime::Result<()> {
    let mut interface = linker.instance("wasi:filesystem/types@0.2.12")?;
    interface.func_wrap_async("[method]descriptor.open-at", |mut store, arguments| {
        Box::new(async move { answer(open_at(store.data_mut(), arguments).await) })
    })?;
    interface.func_wrap_async(
        "[method]descriptor.create-directory-at",
        |mut store, arguments| {
            Box::new(async move { answer(create_directory_at(store.data_mut(), arguments).await) })
        },
    )?;
    interface.func_wrap_async("[method]descriptor.remove-directory-at", |mut store, arguments| {
        Box::new(async move { answer(remove_directory_at(store.data_mut(), arguments).await) })
    })
}

/// Wasmtime's result, as what a function of `wasi:filesystem` returns.
pub(super) fn answer<T>(result: FsResult<T>) -> wasmtime::Result<(Result<T, ErrorCode>,)> {
    Ok((match result {
        Ok(value) => Ok(value),
        Err(error) => Err(error.downcast()?),
    },))
}

async fn open_at(
    guest: &mut impl Sandboxed,
    (folder, lookup, path, open, access): OpenAt,
) -> FsResult<Resource<Descriptor>> {
    let writes = access.contains(DescriptorFlags::WRITE) || open.contains(OpenFlags::CREATE);
    guest.sandbox().check_path(&folder, &path, writes)?;
    open_files::check_room(&*guest.sandbox().process).map_err(|_| ErrorCode::Quota)?;
    let opened = guest.filesystem().open_at(folder, lookup, path, open, access).await?;
    let sandbox = guest.sandbox();
    let file = match sandbox.table.get(&opened)? {
        Descriptor::File(it) => &it.file,
        Descriptor::Dir(it) => &it.dir,
    };
    open_files::count(&*sandbox.process, file);
    Ok(opened)
}

async fn create_directory_at(
    guest: &mut impl Sandboxed,
    (folder, path): (Folder, String),
) -> FsResult<()> {
    guest.sandbox().check_path(&folder, &path, true)?;
    if sqlite_lock::take(guest.sandbox(), &folder, &path).await? {
        return Ok(());
    }
    guest.filesystem().create_directory_at(folder, path).await
}

async fn remove_directory_at(
    guest: &mut impl Sandboxed,
    (folder, path): (Folder, String),
) -> FsResult<()> {
    guest.filesystem().remove_directory_at(folder, path).await?;
    sqlite_lock::release_removed(guest.sandbox());
    Ok(())
}

impl Sandbox {
    /// Refuses a path outside the guest's folders, and logs the remedy for that and for a write that
    /// wasmtime is about to refuse.
    fn check_path(&mut self, folder: &Folder, path: &str, writes: bool) -> FsResult<()> {
        let Descriptor::Dir(folder) = self.table.get(folder)? else { return Ok(()) };
        if mounts::is_root(&*self.process, folder) {
            self.log_outside(&truncate(path.to_owned(), MAX_PATH_LOGGED));
            return Err(ErrorCode::NoEntry.into());
        }
        if writes && folder.perms == FsPerms::ReadOnly {
            let path = truncate(path.to_owned(), MAX_PATH_LOGGED);
            let message = format!(
                "`{path}` is in a read-only folder; use /data or /tmp, or if the folder was granted, \
                 ask for it with `write = true`"
            );
            self.log_once(&path, LogLevel::Warn, message);
        }
        Ok(())
    }

    fn log_outside(&mut self, path: &str) {
        let (top, remedy) = match path.trim_start_matches("./").split_once('/') {
            Some((top, _)) => (top, format!("grant `--folder /{top}=DIR`")),
            // Python tries to open `<string>` and its like for every traceback.
            None if path.starts_with('<') => return,
            None => ("", "grant a folder with `--folder /NAME=DIR`".into()),
        };
        let level = if SYSTEM_FOLDERS.contains(&top) { LogLevel::Debug } else { LogLevel::Warn };
        let message = format!(
            "`/{path}` is in none of this app's folders; use /data or /tmp, or {remedy}, which \
             `folders` in the manifest's [asks] must list"
        );
        self.log_once(top, level, message);
    }

    fn log_once(&mut self, key: &str, level: LogLevel, message: String) {
        let refused = &mut self.folders.refused;
        if refused.len() < MAX_REFUSALS_LOGGED && refused.insert(key.to_owned()) {
            self.process.log(level, message);
        }
    }
}
