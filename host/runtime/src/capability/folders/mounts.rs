//! The folders that a guest starts from. They are opened when it first asks, so that one that uses
//! no files costs no descriptor.

use std::io;
use std::path::Path;

use cap_std::ambient_authority;
use wasmtime::component::{HasSelf, Linker, Resource};
use wasmtime_wasi::filesystem::{Descriptor, Dir};
use wasmtime_wasi::p2::bindings::filesystem::preopens;
use wasmtime_wasi::{FsPerms, OpenMode};

use crate::base::home::create_private_dir;
use crate::capability::{ProcessView, Sandbox, Sandboxed, open_files};

pub(super) fn link<T: Sandboxed>(linker: &mut Linker<T>) -> wasmtime::Result<()> {
    preopens::add_to_linker::<_, HasSelf<Sandbox>>(linker, T::sandbox)
}

impl preopens::Host for Sandbox {
    fn get_directories(&mut self) -> wasmtime::Result<Vec<(Resource<Descriptor>, String)>> {
        let process = &*self.process;
        let Some(access) = process.access() else { return Ok(Vec::new()) };
        let data = access.data.join(process.user().to_string());
        // A dead process must not bring back the folder of a package that has been uninstalled.
        wasmtime::ensure!(process.is_alive(), "the process has died");
        create_private_dir(&data)?;

        let mut mounts = vec![("/data", counted(process, open_own(&data)?, true)?)];
        if let Some(assets) = &access.assets {
            mounts.push(("/assets", counted(process, open_own(assets)?, false)?));
        }
        for grant in &access.granted.folders {
            let folder = open_granted(&grant.host).map_err(|error| {
                let path = grant.host.display();
                wasmtime::format_err!("cannot open the granted folder {path}: {error}")
            })?;
            mounts.push((&grant.guest, counted(process, folder, grant.write)?));
        }

        let give = |(path, folder): (&str, _)| {
            Ok((self.table.push(Descriptor::Dir(folder))?, path.to_owned()))
        };
        mounts.into_iter().map(give).collect()
    }
}

fn counted(
    process: &dyn ProcessView,
    folder: cap_std::fs::Dir,
    write: bool,
) -> wasmtime::Result<Dir> {
    open_files::check_room(process)?;
    let folder = for_wasi(process, folder, write);
    open_files::count(process, &folder.dir);
    Ok(folder)
}

fn for_wasi(process: &dyn ProcessView, folder: cap_std::fs::Dir, write: bool) -> Dir {
    let (perms, mode) = match write {
        true => (FsPerms::ReadWrite, OpenMode::READ | OpenMode::WRITE),
        false => (FsPerms::ReadOnly, OpenMode::READ),
    };
    Dir::new(folder.into_std_file(), perms, mode, process.clock().blocks_in_place())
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
