//! Installing, replacing and uninstalling packages.

use std::path::Path;
use std::sync::Arc;

use hostel_core::{Error, ErrorKind, Manager, PackageInfo, PackageStatus};

use super::Host;
use crate::home::discard;
use crate::package::{Files, Installed, Sandbox, Source, check_permissions};
use crate::store::{StoredPackage, Write};
use crate::supervisor::{Records, Supervisor};
use crate::{InstallError, InstallOptions, Package};

impl Host {
    /// Installs the package in a folder, and grants it nothing. See [`install_with`](Self::install_with).
    pub async fn install(&self, dir: impl AsRef<Path>) -> Result<PackageStatus, InstallError> {
        let dir = dir.as_ref().to_owned();
        let package = blocking(move || Package::from_dir(dir)).await?;
        self.install_with(package, InstallOptions::default()).await
    }

    /// Installs a package, or replaces the one that has its name.
    ///
    /// The component is compiled here, outside every timer, unless it is in the cache. A
    /// replacement keeps the package's data, settings and unacknowledged starts; its processes are
    /// killed, what is still needed restarts at once, and clients reconnect. If anything fails,
    /// the old version keeps running.
    pub async fn install_with(
        &self,
        package: Package,
        options: InstallOptions,
    ) -> Result<PackageStatus, InstallError> {
        let supervisor = self.supervisor().clone();
        self.change_packages(move || install(&supervisor, &package, options.resolved()?)).await
    }

    /// Checks that a package's component fits its manifest and this host, and that its assets can
    /// be copied, without installing it.
    pub async fn check(&self, package: &Package) -> Result<(), InstallError> {
        let (supervisor, package) = (self.supervisor().clone(), package.clone());
        blocking(move || compile(&supervisor, &package).and_then(|_| package.check_assets())).await
    }

    /// Force-stops a package, and deletes it with its data and settings.
    pub async fn uninstall(&self, package: &str) -> Result<(), Error> {
        let (supervisor, name) = (self.supervisor().clone(), package.to_owned());
        self.change_packages(move || {
            let _alone = supervisor.installing.lock();
            let old = supervisor.transact(|manager, records| {
                manager.package_status(&name)?;
                refuse_native(records, &name)?;
                records.store.commit(|| Write::PackageGone(name.clone()))?;
                wake(manager, records, &name);
                manager.uninstall(&name).map(|()| records.packages.remove(&*name))
            })?;
            discard(&supervisor.home.data_of(&name));
            discard_files(old);
            Ok(())
        })
        .await
    }

    /// On another thread, the change would race with the guests that it wakes, and a simulation
    /// must repeat.
    async fn change_packages<T: Send + 'static>(
        &self,
        change: impl FnOnce() -> T + Send + 'static,
    ) -> T {
        if self.supervisor().clock.is_virtual() { change() } else { blocking(change).await }
    }
}

/// Runs to its end even if the future is dropped, so nothing is left half done.
pub(super) async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    match tokio::task::spawn_blocking(work).await.map_err(|error| error.try_into_panic()) {
        Ok(result) => result,
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        // The runtime is shutting down, and is about to drop this task too.
        Err(Err(_cancelled)) => std::future::pending().await,
    }
}

fn compile(
    supervisor: &Supervisor,
    package: &Package,
) -> Result<Arc<crate::guest::Code>, InstallError> {
    let code = supervisor.linkage.load(package.wasm(), &package.manifest().uses);
    let code = code.map_err(|problem| package.unfit(problem))?;
    package.check_against(&code).map(|()| code)
}

/// All the checking and compiling. Nothing has changed when it returns.
pub(super) fn prepare(
    supervisor: &Supervisor,
    package: &Package,
    options: &InstallOptions,
) -> Result<(PackageInfo, Installed), InstallError> {
    let (manifest, linkage) = (package.manifest(), &supervisor.linkage);
    let info = options.describe(manifest)?;
    let private: Vec<_> = [supervisor.home.root()].into_iter().chain(linkage.cache.dir()).collect();
    let sandbox = Sandbox::grant(&manifest.asks, options, &private)?;
    let code = compile(supervisor, package)?;
    check_permissions(&code, &linkage.interfaces, options)?;
    let installed = Installed::wasm(&info.name, manifest, code, sandbox);
    Ok((info, installed))
}

fn install(
    supervisor: &Arc<Supervisor>,
    package: &Package,
    options: InstallOptions,
) -> Result<PackageStatus, InstallError> {
    let (info, mut installed) = prepare(supervisor, package, &options)?;
    let name = info.name.clone();
    let _alone = supervisor.installing.lock();
    let (durable, settings) = {
        let records = &supervisor.state.lock().records;
        (records.store.is_durable(), records.packages.get(&name).map(|old| old.settings.clone()))
    };
    installed.settings = settings.unwrap_or_default();
    installed.files = Files::copy(package, &supervisor.home.packages(), &name, durable)?;
    let installed = Arc::new(installed);

    let swapped = supervisor.transact(|manager, records| {
        refuse_native(records, &name)?;
        let app_id = manager.app_id_for(&name)?;
        let folder = installed.files.as_ref().map(Files::folder_name).unwrap_or_default();
        records.store.commit(|| {
            Write::Package(name.to_string(), StoredPackage { app_id, folder, options })
        })?;
        manager.install(info, app_id)?;
        wake(manager, records, &name);
        Ok::<_, Error>((
            records.packages.insert(name.clone(), installed.clone()),
            manager.package_status(&name)?,
        ))
    });
    match swapped {
        Ok((old, status)) => {
            discard_files(old);
            Ok(status)
        }
        Err(error) => {
            discard_files(Some(installed));
            Err(error.into())
        }
    }
}

/// Hands over the work of a package that could not be loaded, now that its fate is decided.
fn wake(manager: &mut Manager, records: &mut Records, name: &str) {
    if let Some(remembered) = records.dormant.remove(name) {
        super::resume::revive(manager, name, remembered);
    }
}

fn refuse_native(records: &Records, name: &str) -> Result<(), Error> {
    match records.packages.get(name).map(|package| &package.source) {
        Some(Source::Native(_)) if !records.dormant.contains_key(name) => {
            Err(ErrorKind::InvalidArgument.because(format!(
                "`{name}` is built into this host, and cannot be replaced or uninstalled"
            )))
        }
        _ => Ok(()),
    }
}

fn discard_files(package: Option<Arc<Installed>>) {
    package.iter().flat_map(|package| &package.files).for_each(Files::discard);
}
