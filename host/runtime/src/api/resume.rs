//! A new host's first packages: the native ones, and those that an earlier host stored.

use std::sync::Arc;

use hostel_core::{ComponentName, LogLevel, Manager, PackageInfo};

use crate::base::clock::on_another_thread;
use crate::base::error::InstallError;
use crate::base::error::SetupError;
use crate::base::home::discard;
use crate::data::package::Package;
use crate::data::package::{Files, check_package_name};
use crate::data::store::{Contents, SavedWork, StoredPackage};
use crate::live::installed::Installed;
use crate::live::native::NativePackage;
use crate::live::supervisor::Supervisor;

struct Loaded {
    info: PackageInfo,
    installed: Installed,
    app_id: Option<u32>,
    /// Why this is only a placeholder, which holds the package's uid, data and work.
    failure: Option<InstallError>,
}

pub(super) async fn resume(
    supervisor: &Arc<Supervisor>,
    contents: Contents,
    natives: Vec<NativePackage>,
) -> Result<(), SetupError> {
    let Contents { packages, mut saved, mut settings, users } = contents;
    let failed = |package: &str, source| SetupError::Package { package: package.into(), source };

    let folders: Vec<_> = packages.iter().map(|(_, stored)| stored.folder.clone()).collect();
    let mut loaded = Vec::new();
    for (name, stored) in packages {
        let supervisor = supervisor.clone();
        loaded.push(on_another_thread(move || load(&supervisor, name, &stored)).await);
    }
    for native in natives {
        let usable = match loaded.iter().any(|it| *it.info.name == native.name) {
            true => Err("another package has this name; rename or uninstall one".to_owned()),
            false => check_package_name(&native.name),
        };
        usable.map_err(|problem| failed(&native.name, InstallError::options(problem)))?;
        let (info, installed) = (native.info(), Installed::native(native));
        loaded.push(Loaded { info, installed, app_id: None, failure: None });
    }
    sweep(supervisor, &folders);

    supervisor.transact(|manager, records| {
        for (user, parent) in users {
            // A profile may have outlived its parent.
            let _ = manager.start_user(user, parent).or_else(|_| manager.start_user(user, None));
        }
        for Loaded { info, installed, app_id, failure } in loaded {
            let name = info.name.clone();
            *installed.access.settings.write() = settings.remove(&*name).unwrap_or_default();
            records.packages.insert(name.clone(), Arc::new(installed));
            let app_id = app_id.map_or_else(|| manager.app_id_for(&name), Ok);
            let installed = app_id.and_then(|app_id| manager.install(info, app_id));
            installed.map_err(|error| failed(&name, error.into()))?;
            if let Some(error) = failure {
                let message = format!(
                    "cannot be loaded ({:#}); its data and work are kept until it is installed \
                     again or uninstalled",
                    anyhow::Error::from(error)
                );
                manager.log_about(&name, LogLevel::Error, message);
                records.unloadable.insert(name.clone(), saved.remove(&*name).unwrap_or_default());
            }
        }
        saved.into_iter().for_each(|(name, it)| revive(manager, &name, it));
        Ok(())
    })
}

/// Gives the manager what the store has on a package. Starts for a service that is gone, as that
/// of a native package may be, are reported as dropped.
pub(super) fn revive(manager: &mut Manager, package: &str, saved: SavedWork) {
    let SavedWork { controls, services } = saved;
    let _ = manager.set_allowlisted(package, controls.allowlisted);
    let _ = manager.set_background_op(package, controls.background_op);
    for service in controls.disabled {
        let _ = manager.set_enabled(&ComponentName::new(package, service), false);
    }
    for (key, (state, starts)) in services {
        manager.resume_service(key, state, starts);
    }
}

/// One package that fails must not keep the host, and so the means of repairing it, from starting.
fn load(supervisor: &Supervisor, name: String, stored: &StoredPackage) -> Loaded {
    let folder = std::path::Path::new(&stored.folder).file_name().unwrap_or("missing".as_ref());
    let dir = supervisor.home().packages().join(folder);
    let prepared = Package::from_dir(&dir).and_then(|it| {
        Installed::prepare(&it, &stored.options, supervisor.loader(), supervisor.home())
    });
    let (info, mut installed, failure) = match prepared {
        Ok((info, installed)) => (info, installed, None),
        Err(error) => {
            let empty = NativePackage::new(name);
            (empty.info(), Installed::native(empty), Some(error))
        }
    };
    installed.set_files(Some(Files::adopt(dir)));
    Loaded { info, installed, app_id: Some(stored.app_id), failure }
}

/// Deletes what an interrupted install or uninstall left behind.
fn sweep(supervisor: &Supervisor, folders: &[String]) {
    let home = supervisor.home();
    let durable = supervisor.read(|_, records| records.store.is_durable());
    // A host without a store must not delete the packages of one that has a store.
    if !durable && home.store().exists() {
        return;
    }
    for entry in home.packages().read_dir().into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        // The home may have been somebody's folder before, with a `packages` of their own.
        if name.ends_with(Files::SUFFIX) && !folders.contains(&name) {
            discard(&entry.path());
        }
    }
}
