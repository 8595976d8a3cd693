//! Installing, replacing, stopping and removing packages (PKG).

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Manager;
use super::death::{AfterDeath, CrashHistory};
use crate::id::ServiceId;
use crate::rank::adj;
use crate::timer::Timer;
use crate::{
    BackgroundOp, ComponentName, DeathReason, Error, ErrorKind, EventKind, LogLevel, LogSource,
    PackageInfo, Pid, SYSTEM, ServiceKey, Subject, Uid, did_you_mean,
};

pub(super) struct Package {
    pub(super) info: Arc<PackageInfo>,
    pub(super) app_id: u32,
    pub(super) stopped: bool,
    pub(super) allowlisted: bool,
    pub(super) background_op: BackgroundOp,
    pub(super) disabled: BTreeSet<Arc<str>>,
    /// Its service records, by key and by the package that declares the service. The record of an
    /// external service is listed in both the client's package and the provider's.
    pub(super) records: BTreeMap<(ServiceKey, Arc<str>), ServiceId>,
    /// The processes that belong to it or run its code.
    pub(super) processes: BTreeSet<Pid>,
    /// Its services that wait for a restart, oldest first.
    pub(super) restarting: Vec<ServiceId>,
    /// The crash history of its processes, by user and process name.
    pub(super) crashes: BTreeMap<(u32, Arc<str>), CrashHistory>,
}

impl Package {
    pub(super) fn uid(&self, user: u32) -> Uid {
        Uid::new(user, self.app_id)
    }

    pub(super) fn record_ids(&self) -> Vec<ServiceId> {
        let mut ids: Vec<_> = self.records.values().copied().collect();
        ids.sort();
        ids
    }
}

impl Manager {
    /// The app id that the package has, or would get if it were installed now.
    pub fn app_id_for(&self, package: &str) -> Result<u32, Error> {
        self.check_open()?;
        if package == SYSTEM {
            return Err(ErrorKind::InvalidArgument
                .because("`system` stands for the embedder; give the package another name"));
        }
        if let Some(installed) = self.packages.get(package) {
            return Ok(installed.app_id);
        }
        let next = self.app_ids.last_key_value().map_or(0, |(last, _)| last + 1);
        (next.max(Uid::APP_IDS.start)..Uid::APP_IDS.end)
            .chain(Uid::APP_IDS)
            .find(|app_id| !self.app_ids.contains_key(app_id))
            .ok_or_else(|| ErrorKind::LimitExceeded.because("every uid is taken; uninstall an app"))
    }

    /// Installs a package under an app id from [`app_id_for`](Self::app_id_for), or replaces it.
    pub fn install(&mut self, info: PackageInfo, app_id: u32) -> Result<Uid, Error> {
        self.check_open()?;
        let info = Arc::new(info);
        let name = info.name.clone();
        if self.packages.contains_key(&name) {
            self.replace(info);
        } else if Uid::APP_IDS.contains(&app_id) && !self.app_ids.contains_key(&app_id) {
            self.app_ids.insert(app_id, name.clone());
            let package = Package {
                info,
                app_id,
                stopped: false,
                allowlisted: false,
                background_op: BackgroundOp::default(),
                disabled: BTreeSet::new(),
                records: BTreeMap::new(),
                processes: BTreeSet::new(),
                restarting: Vec::new(),
                crashes: BTreeMap::new(),
            };
            self.packages.insert(name.clone(), package);
        } else {
            return Err(ErrorKind::InvalidArgument.because(format!("uid {app_id} is not free")));
        }
        let uid = self.packages[&name].uid(0);
        self.launch_persistent(uid);
        Ok(uid)
    }

    /// PKG-3: kills the package's processes, and restarts on the new code the services that are
    /// still needed.
    fn replace(&mut self, info: Arc<PackageInfo>) {
        let name = info.name.clone();
        self.finish_activities_where(|activity| activity.name.package == name);
        self.kill_package(&name, "its package was replaced", AfterDeath::Replace, |_| true);
        let package = self.package_mut(&name);
        package.crashes.clear();
        package.info = info;
        for id in self.packages[&name].record_ids() {
            self.migrate_record(id);
        }
    }

    /// PKG-1: kills the package's processes and ends its services and activities, with no
    /// `on-destroy` and no restart. A persistent process is spared.
    pub fn force_stop(&mut self, package: &str) -> Result<(), Error> {
        self.package(package)?;
        self.stop_package(package, "its package was force-stopped", |it| !it.persistent);
        self.package_mut(package).stopped = true;
        Ok(())
    }

    /// PKG-3: force-stops the package, persistent process included, and forgets it.
    pub fn uninstall(&mut self, package: &str) -> Result<(), Error> {
        let app_id = self.package(package)?.app_id;
        self.stop_package(package, "its package was uninstalled", |_| true);
        self.forget_tasks(|task| task.app_id() == app_id);
        self.cancel_notifications(|uid| uid.app_id() == app_id);
        self.forget_uids(|uid| uid.app_id() == app_id);
        self.timers.cancel(Timer::Relaunch(Uid::new(0, app_id)));
        self.packages.remove(package);
        self.app_ids.remove(&app_id);
        Ok(())
    }

    fn stop_package(&mut self, name: &str, cause: &str, to_kill: impl Fn(&super::Process) -> bool) {
        self.kill_package(name, cause, AfterDeath::BringDown, to_kill);
        self.finish_activities_where(|activity| &*activity.name.package == name);
        for id in self.packages[name].record_ids() {
            // A service that still has a process is in a persistent one, and stays.
            if self.services.get(id).is_some_and(|service| service.process.is_none()) {
                self.bring_down(id);
            }
        }
        self.package_mut(name).crashes.clear();
    }

    fn kill_package(
        &mut self,
        name: &str,
        cause: &str,
        after_death: AfterDeath,
        to_kill: impl Fn(&super::Process) -> bool,
    ) {
        for pid in self.packages[name].processes.clone() {
            if to_kill(&self.processes[pid]) {
                self.die(pid, DeathReason::ForceStop, cause.into(), after_death);
            }
        }
    }

    /// PKG-4: kills the package's processes whose adj is 500 or more. Their services restart as
    /// after any kill.
    pub fn kill_background(&mut self, package: &str) -> Result<(), Error> {
        let mut to_kill = self.package(package)?.processes.clone();
        to_kill.retain(|&pid| {
            let process = &self.processes[pid];
            process.is_attached() && self.demoted(process, process.rank.adj) >= adj::SERVICE_A
        });
        for pid in to_kill {
            self.kill(pid, DeathReason::Kill, "background processes were killed".into());
        }
        Ok(())
    }

    /// Enables or disables a service. A disabled one is brought down, and cannot be found (PKG-3).
    pub fn set_enabled(&mut self, service: &ComponentName, enabled: bool) -> Result<(), Error> {
        if self.package(service.package())?.info.service(service.name()).is_none() {
            return Err(self.no_such_service(service.package(), Some(service.name())));
        }
        let package = self.package_mut(service.package());
        if enabled {
            package.disabled.remove(service.name());
            return Ok(());
        }
        package.disabled.insert(service.name.clone());
        for id in package.record_ids() {
            // Ending one instance's bindings may have brought down a later record.
            let record = self.services.get(id);
            if record.is_some_and(|it| it.code == service.package && it.info.name == service.name) {
                self.bring_down_silently(id);
            }
        }
        Ok(())
    }

    /// Logs a line of the host's about a package.
    pub fn log_about(&mut self, package: &Arc<str>, level: LogLevel, message: String) {
        let kind = EventKind::Log { level, source: LogSource::Host, message };
        self.emit(Subject::package(package.clone(), 0), kind);
    }

    /// Whether `uid` holds `permission`.
    pub fn holds(&self, uid: Uid, permission: &str) -> bool {
        let package = self.package_of(uid);
        uid == Uid::SYSTEM || package.is_some_and(|it| it.info.permissions.contains(permission))
    }

    pub(super) fn package(&self, name: &str) -> Result<&Package, Error> {
        self.packages.get(name).ok_or_else(|| {
            let hint = did_you_mean(name, self.packages.keys().take(1000).map(|it| &**it));
            ErrorKind::NotFound.because(format!("no package `{name}` is installed{hint}"))
        })
    }

    /// None for the system and for isolated uids.
    pub(super) fn package_of(&self, uid: Uid) -> Option<&Package> {
        self.packages.get(self.app_ids.get(&uid.app_id())?)
    }

    #[track_caller]
    pub(super) fn package_mut(&mut self, name: &str) -> &mut Package {
        self.packages.get_mut(name).expect("a record outlived its package")
    }
}
