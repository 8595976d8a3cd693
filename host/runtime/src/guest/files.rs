//! The folders that a guest sees, and the descriptors that it may keep open.

use std::any::Any;
use std::collections::HashMap;
use std::io;
use std::path::Path;
use std::sync::{Arc, Weak};

use cap_std::ambient_authority;
use hostel_core::{Error, LogLevel, LogSource, over_limit};
use parking_lot::Mutex;
use wasmtime::component::{HasSelf, Linker, Resource};
use wasmtime_wasi::filesystem::{Descriptor, Dir, WasiFilesystemView};
use wasmtime_wasi::p2::bindings::filesystem::{preopens, types};
use wasmtime_wasi::{FsPerms, OpenMode};

use super::Guest;
use crate::home::create_private_dir;
use crate::process::Process;

/// What the processes and workers of one package have open, in each user. All packages draw on the
/// host's one supply of descriptors, so a limit for each instance would not do.
#[derive(Default)]
pub(crate) struct OpenFiles(Mutex<HashMap<u32, Vec<Weak<dyn Any + Send + Sync>>>>);

impl Process {
    /// The guest may see no more than an error code, so a refusal is also logged.
    pub(super) fn check_room_for_file(&self) -> Result<(), Error> {
        let limit = self.supervisor.policy.max_open_files;
        let mut users = self.package.open_files.0.lock();
        let open = users.entry(self.uid.user()).or_default();
        if open.len() >= limit {
            open.retain(|file| file.strong_count() > 0);
        }
        if open.len() < limit {
            return Ok(());
        }
        drop(users);
        let error =
            over_limit("this app has too many files and connections open", "max-open-files");
        self.log(LogLevel::Warn, LogSource::Host, error.to_string());
        Err(error)
    }

    /// It counts for as long as anything holds it, such as a stream that outlives its descriptor.
    pub(super) fn count_file(&self, file: &Arc<impl Any + Send + Sync>) {
        let file = Arc::downgrade(file);
        self.package.open_files.0.lock().entry(self.uid.user()).or_default().push(file);
    }
}

pub(super) fn link(linker: &mut Linker<Guest>) -> wasmtime::Result<()> {
    preopens::add_to_linker::<_, HasSelf<Guest>>(linker, |guest| guest)?;
    let mut interface = linker.instance("wasi:filesystem/types@0.2.12")?;
    interface.func_wrap_async("[method]descriptor.open-at", |mut store, arguments| {
        Box::new(async move { Ok((store.data_mut().open_at(arguments).await?,)) })
    })
}

type OpenAt =
    (Resource<Descriptor>, types::PathFlags, String, types::OpenFlags, types::DescriptorFlags);

impl Guest {
    async fn open_at(
        &mut self,
        (folder, lookup, path, open, access): OpenAt,
    ) -> wasmtime::Result<Result<Resource<Descriptor>, types::ErrorCode>> {
        if self.process.check_room_for_file().is_err() {
            return Ok(Err(types::ErrorCode::Quota));
        }
        let files = &mut self.filesystem();
        let opened = types::HostDescriptor::open_at(files, folder, lookup, path, open, access);
        let opened = match opened.await {
            Ok(opened) => opened,
            Err(error) => return error.downcast().map(Err),
        };
        self.process.count_file(match self.wasi_table.get(&opened)? {
            Descriptor::File(it) => &it.file,
            Descriptor::Dir(it) => &it.dir,
        });
        Ok(Ok(opened))
    }
}

/// Folders are opened when a guest first asks, so that one that uses no files costs no descriptor.
impl preopens::Host for Guest {
    fn get_directories(&mut self) -> wasmtime::Result<Vec<(Resource<Descriptor>, String)>> {
        let Self { process, wasi_table, .. } = self;
        let Process { package, uid, supervisor, .. } = &**process;
        if uid.is_isolated() {
            return Ok(Vec::new());
        }
        let data = supervisor.home.data_of(&package.name).join(uid.user().to_string());
        // A dead process must not bring back the folder of a package that has been uninstalled.
        wasmtime::ensure!(process.is_alive(), process.dead_object());
        create_private_dir(&data)?;

        let mut preopen = |guest: &str, folder: cap_std::fs::Dir, write| -> wasmtime::Result<_> {
            process.check_room_for_file()?;
            let (perms, mode) = match write {
                true => (FsPerms::ReadWrite, OpenMode::READ | OpenMode::WRITE),
                false => (FsPerms::ReadOnly, OpenMode::READ),
            };
            // A simulation has no other work to get on with, and repeats better without threads.
            let may_block = supervisor.clock.is_virtual();
            let folder = Dir::new(folder.into_std_file(), perms, mode, may_block);
            process.count_file(&folder.dir);
            Ok((wasi_table.push(Descriptor::Dir(folder))?, guest.to_owned()))
        };
        let mut folders = vec![preopen("/data", open_own(&data)?, true)?];
        if let Some(assets) = package.files.as_ref().and_then(|files| files.assets()) {
            folders.push(preopen("/assets", open_own(&assets)?, false)?);
        }
        for grant in &package.sandbox.folders {
            let folder = open_granted(&grant.host).map_err(|error| {
                let path = grant.host.display();
                wasmtime::format_err!("cannot open the granted folder {path}: {error}")
            })?;
            folders.push(preopen(&grant.guest, folder, grant.write)?);
        }
        Ok(folders)
    }
}

fn open_own(path: &Path) -> io::Result<cap_std::fs::Dir> {
    cap_std::fs::Dir::open_ambient_dir(path, ambient_authority())
}

/// The path had no links in it when it was granted, but a guest that may write to a folder above
/// can since have made one. A step at a time, even a link made just now leads nowhere else.
fn open_granted(path: &Path) -> io::Result<cap_std::fs::Dir> {
    let root = path.ancestors().last().unwrap_or(path);
    let mut names = path.strip_prefix(root).map_err(io::Error::other)?.iter();
    names.try_fold(open_own(root)?, |parent, name| {
        if parent.symlink_metadata(name)?.is_symlink() {
            return Err(io::Error::other(format!("{name:?} has become a link since the install")));
        }
        parent.open_dir(name)
    })
}
