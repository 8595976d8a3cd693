//! A new host's first packages: the native ones, and those that an earlier host stored.

use std::sync::Arc;

use hostel_core::{ComponentName, PackageInfo};

use super::install::{blocking, prepare};
use crate::home::discard;
use crate::package::{Files, Installed, check_package_name};
use crate::store::{Contents, StoredPackage};
use crate::supervisor::Supervisor;
use crate::{InstallError, NativePackage, Package, SetupError};

pub(super) async fn resume(
    supervisor: &Arc<Supervisor>,
    contents: Contents,
    natives: Vec<NativePackage>,
) -> Result<(), SetupError> {
    let Contents { packages, standings, mut settings, users, services } = contents;
    let failed = |package: &str| {
        let package = package.to_owned();
        move |source| SetupError::Package { package, source }
    };

    // Everything is loaded before anything runs, so that a failure leaves the store as it was.
    let folders: Vec<_> = packages.iter().map(|(_, stored)| stored.folder.clone()).collect();
    let mut loaded = Vec::new();
    for (name, stored) in packages {
        let (supervisor, app_id) = (supervisor.clone(), stored.app_id);
        let (info, installed) =
            blocking(move || load(&supervisor, stored)).await.map_err(failed(&name))?;
        loaded.push((info, installed, Some(app_id)));
    }
    for native in natives {
        let unique = match loaded.iter().any(|(info, ..)| *info.name == native.name) {
            true => Err("another package has this name; rename or uninstall one".to_owned()),
            false => check_package_name(&native.name),
        };
        unique.map_err(InstallError::Options).map_err(failed(&native.name))?;
        loaded.push((native.info(), Installed::native(native), None));
    }
    sweep(supervisor, &folders);

    supervisor.transact(|manager, records| {
        for (info, installed, app_id) in loaded {
            let name = info.name.clone();
            *installed.settings.write() = settings.remove(&*name).unwrap_or_default();
            records.packages.insert(name.clone(), Arc::new(installed));
            let app_id = app_id.map_or_else(|| manager.app_id_for(&name), Ok);
            app_id
                .and_then(|app_id| manager.install(info, app_id))
                .map_err(|it| failed(&name)(it.into()))?;
        }
        // What these name may be gone: a native package, a service, a profile's parent.
        for (name, standing) in standings {
            let _ = manager.set_allowlisted(&name, standing.allowlisted);
            let _ = manager.set_background_op(&name, standing.background_op);
            for service in standing.disabled {
                let _ = manager.set_enabled(&ComponentName::new(&*name, service), false);
            }
        }
        for (user, parent) in users {
            let _ = manager.start_user(user, parent).or_else(|_| manager.start_user(user, None));
        }
        for (key, (state, starts)) in services {
            manager.resume_service(key, state, starts);
        }
        Ok(())
    })
}

fn load(
    supervisor: &Supervisor,
    stored: StoredPackage,
) -> Result<(PackageInfo, Installed), InstallError> {
    let dir = supervisor
        .home
        .packages()
        .join(std::path::Path::new(&stored.folder).file_name().unwrap_or_default());
    let (info, mut installed) = prepare(supervisor, &Package::from_dir(&dir)?, &stored.options)?;
    installed.files = Some(Files::adopt(dir));
    Ok((info, installed))
}

/// Deletes what an interrupted install or uninstall left behind.
fn sweep(supervisor: &Supervisor, folders: &[String]) {
    let home = &supervisor.home;
    let durable = supervisor.state.lock().records.store.is_durable();
    // A host without a store must not take another's packages for litter.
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
