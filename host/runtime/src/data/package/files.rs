//! The host's own copy of one version of a package.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use cap_std::ambient_authority;
use cap_std::fs::Dir;

use super::{Package, assets, manifest};
use crate::base::error::InstallError;
use crate::base::home::discard;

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
        let assets = package.assets()?;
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
        let sync = |dir: &Dir, path: &Path| if durable { sync(dir, path) } else { Ok(()) };
        assets.iter().try_for_each(|assets| assets.copy(&target, sync))?;
        if durable {
            save(package, &target, parent).map_err(InstallError::io(staged.path()))?;
        }
        Ok(Some(Self { dir: staged.keep(), has_assets: assets.is_some() }))
    }

    /// A copy that an earlier host made.
    pub(crate) fn adopt(dir: PathBuf) -> Self {
        Self { has_assets: dir.join(assets::FOLDER).is_dir(), dir }
    }

    pub(crate) fn folder_name(&self) -> String {
        self.dir.file_name().unwrap_or_default().to_string_lossy().into()
    }

    pub(crate) fn assets(&self) -> Option<PathBuf> {
        self.has_assets.then(|| self.dir.join(assets::FOLDER))
    }

    pub(crate) fn discard(&self) {
        discard(&self.dir);
    }
}

fn save(package: &Package, to: &Dir, parent: &Path) -> io::Result<()> {
    let component = &*package.manifest.component;
    let folders = || component.ancestors().skip(1).map(|it| Path::new(".").join(it));
    folders().take(1).try_for_each(|folder| to.create_dir_all(folder))?;
    let manifest = (manifest::FILE.as_ref(), package.manifest.text.as_bytes());
    for (path, bytes) in [manifest, (component, package.wasm())] {
        to.create(path)?.write_all(bytes)?;
        sync(to, path)?;
    }
    folders().try_for_each(|folder| sync(to, &folder))?;
    sync(&Dir::open_ambient_dir(parent, ambient_authority())?, Path::new("."))
}

/// The store must never name a copy that a power cut could still take away.
fn sync(dir: &Dir, path: &Path) -> io::Result<()> {
    if cfg!(unix) { dir.open(path)?.sync_all() } else { Ok(()) }
}
