//! The host's own copy of one version of a package.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use cap_std::ambient_authority;
use cap_std::fs::Dir;

use super::{Package, manifest};
use crate::InstallError;
use crate::home::discard;

const ASSETS: &str = "assets";
/// Also what ends a loop of links.
const MAX_DEPTH: usize = 32;
const MAX_ASSETS: u64 = 4 << 30;
const MAX_ASSET_COUNT: u64 = 100_000;

/// A folder under `packages`. It is complete before anything refers to it, and then never changes,
/// which is what makes an install atomic.
pub(crate) struct Files {
    dir: PathBuf,
    has_assets: bool,
}

impl Files {
    pub(crate) const SUFFIX: &str = ".hostel";

    /// Copies what the host will need later: the assets, and if it is `durable` the rest too.
    pub(crate) fn copy(
        package: &Package,
        parent: &Path,
        name: &str,
        durable: bool,
    ) -> Result<Option<Self>, InstallError> {
        let assets = package.dir.as_deref().map(open_assets).transpose()?.flatten();
        if assets.is_none() && !durable {
            return Ok(None);
        }
        let staged = tempfile::Builder::new()
            .prefix(&format!("{name}-"))
            .suffix(Self::SUFFIX)
            .tempdir_in(parent);
        let staged = staged.map_err(InstallError::io(parent))?;
        let target = Dir::open_ambient_dir(staged.path(), ambient_authority())
            .map_err(InstallError::io(parent))?;
        let mut copier = Copier { durable, bytes: 0, count: 0 };
        if let (Some(assets), Some(source)) = (&assets, &package.dir) {
            let copied = target.create_dir(ASSETS).and_then(|()| {
                copier.copy_dir(assets, &target.open_dir(ASSETS)?, Path::new("."), 0)
            });
            copied.map_err(InstallError::io(source.join(ASSETS)))?;
        }
        if durable {
            copier.save(package, &target, parent).map_err(InstallError::io(staged.path()))?;
        }
        Ok(Some(Self { dir: staged.keep(), has_assets: assets.is_some() }))
    }

    /// A copy that an earlier host made.
    pub(crate) fn adopt(dir: PathBuf) -> Self {
        Self { has_assets: dir.join(ASSETS).is_dir(), dir }
    }

    pub(crate) fn folder_name(&self) -> String {
        self.dir.file_name().unwrap_or_default().to_string_lossy().into()
    }

    pub(crate) fn assets(&self) -> Option<PathBuf> {
        self.has_assets.then(|| self.dir.join(ASSETS))
    }

    pub(crate) fn discard(&self) {
        discard(&self.dir);
    }
}

fn open_assets(package: &Path) -> Result<Option<Dir>, InstallError> {
    match Dir::open_ambient_dir(package, ambient_authority()).and_then(|dir| dir.open_dir(ASSETS)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        opened => opened.map(Some).map_err(InstallError::io(package.join(ASSETS))),
    }
}

struct Copier {
    durable: bool,
    bytes: u64,
    count: u64,
}

impl Copier {
    /// Links are followed as far as they stay within `from`, and their targets copied.
    fn copy_dir(&mut self, from: &Dir, to: &Dir, within: &Path, depth: usize) -> io::Result<()> {
        for entry in from.read_dir(within)? {
            let path = within.join(entry?.file_name());
            let about =
                |error: io::Error| io::Error::new(error.kind(), format!("{path:?}: {error}"));
            let metadata = from.metadata(&path).map_err(about)?;
            (self.bytes, self.count) = (self.bytes.saturating_add(metadata.len()), self.count + 1);
            if depth > MAX_DEPTH || self.bytes > MAX_ASSETS || self.count > MAX_ASSET_COUNT {
                return Err(io::Error::other(
                    "assets may have 100,000 files, 4 GiB and 32 levels at most",
                ));
            } else if metadata.is_dir() {
                to.create_dir(&path)?;
                self.copy_dir(from, to, &path, depth + 1)?;
            } else if metadata.is_file() {
                from.copy(&path, to, &path).map_err(about)?;
                self.sync(to, &path)?;
            } else {
                return Err(about(io::Error::other("it is neither a file nor a folder")));
            }
        }
        self.sync(to, within)
    }

    fn save(&self, package: &Package, to: &Dir, parent: &Path) -> io::Result<()> {
        let component = &*package.manifest.component;
        let folders = || component.ancestors().skip(1).map(|it| Path::new(".").join(it));
        folders().take(1).try_for_each(|folder| to.create_dir_all(folder))?;
        for (path, bytes) in [
            (manifest::FILE.as_ref(), package.manifest.text.as_bytes()),
            (component, package.wasm()),
        ] {
            to.create(path)?.write_all(bytes)?;
            self.sync(to, path)?;
        }
        folders().try_for_each(|folder| self.sync(to, &folder))?;
        self.sync(&Dir::open_ambient_dir(parent, ambient_authority())?, Path::new("."))
    }

    /// The store must never name a copy that a power cut could still take away.
    fn sync(&self, dir: &Dir, path: &Path) -> io::Result<()> {
        if self.durable && cfg!(unix) { dir.open(path)?.sync_all() } else { Ok(()) }
    }
}
