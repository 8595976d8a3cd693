//! Installing, replacing and uninstalling packages.

use std::path::Path;
use std::sync::Arc;

use hostel_core::{Error, ErrorKind, Manager, PackageStatus};

use super::Host;
use crate::base::clock::on_another_thread;
use crate::base::error::InstallError;
use crate::base::home::discard;
use crate::data::package::Files;
use crate::data::package::InstallOptions;
use crate::data::package::Package;
use crate::data::store::{StoredPackage, Write};
use crate::live::installed::{Installed, compile};
use crate::live::supervisor::{Records, Supervisor};

impl Host {
    /// Installs the package in a folder, and grants it nothing. See [`install_with`](Self::install_with).
    pub async fn install(&self, dir: impl AsRef<Path>) -> Result<PackageStatus, InstallError> {
        let dir = dir.as_ref().to_owned();
        let package = on_another_thread(move || Package::from_dir(dir)).await?;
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
        self.supervisor()
            .clock()
            .run_blocking(move || install(&supervisor, &package, options.resolved()?))
            .await
    }

    /// Checks that a package's component fits its manifest and this host, and that its assets can
    /// be copied, without installing it.
    pub async fn check(&self, package: &Package) -> Result<(), InstallError> {
        let (supervisor, package) = (self.supervisor().clone(), package.clone());
        let check =
            move || compile(&package, supervisor.loader()).and_then(|_| package.check_assets());
        on_another_thread(check).await
    }

    /// Force-stops a package, and deletes it with its data and settings.
    pub async fn uninstall(&self, package: &str) -> Result<(), Error> {
        let (supervisor, name) = (self.supervisor().clone(), package.to_owned());
        self.supervisor()
            .clock()
            .run_blocking(move || {
                let _alone = supervisor.lock_installs();
                let old = supervisor.transact(|manager, records| {
                    manager.package_status(&name)?;
                    refuse_native(records, &name)?;
                    records.store.commit(|| Write::PackageGone(name.clone()))?;
                    resume_saved_work(manager, records, &name);
                    manager.uninstall(&name).map(|()| records.packages.remove(&*name))
                })?;
                discard(&supervisor.home().data_of(&name));
                discard_files(old);
                Ok(())
            })
            .await
    }
}

fn install(
    supervisor: &Arc<Supervisor>,
    package: &Package,
    options: InstallOptions,
) -> Result<PackageStatus, InstallError> {
    let (info, mut installed) =
        Installed::prepare(package, &options, supervisor.loader(), supervisor.home())?;
    let name = info.name.clone();
    let _alone = supervisor.lock_installs();
    let durable = supervisor.read(|_, records| {
        if let Some(old) = records.packages.get(&name) {
            installed.access.settings = old.access.settings.clone();
        }
        records.store.is_durable()
    });
    installed.set_files(Files::copy(package, &supervisor.home().packages(), &name, durable)?);
    let installed = Arc::new(installed);

    let swapped = supervisor.transact(|manager, records| {
        refuse_native(records, &name)?;
        let app_id = manager.app_id_for(&name)?;
        let folder = installed.files().map(Files::folder_name).unwrap_or_default();
        records.store.commit(|| {
            Write::Package(name.to_string(), StoredPackage { app_id, folder, options })
        })?;
        manager.install(info, app_id)?;
        resume_saved_work(manager, records, &name);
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

/// Gives the manager the work of a package that could not be loaded, now that it is being replaced
/// or uninstalled.
fn resume_saved_work(manager: &mut Manager, records: &mut Records, name: &str) {
    if let Some(saved) = records.unloadable.remove(name) {
        super::resume::revive(manager, name, saved);
    }
}

fn refuse_native(records: &Records, name: &str) -> Result<(), Error> {
    match records.packages.get(name) {
        Some(package) if package.code().is_none() && !records.unloadable.contains_key(name) => {
            Err(ErrorKind::InvalidArgument.because(format!(
                "`{name}` is built into this host, and cannot be replaced or uninstalled"
            )))
        }
        _ => Ok(()),
    }
}

fn discard_files(package: Option<Arc<Installed>>) {
    package.iter().flat_map(|package| package.files()).for_each(Files::discard);
}
