//! The jobs that manifests declare, which the host keeps scheduled in every running user.

use super::book::JobKey;
use super::{Manager, unfit_for_jobs};
use crate::{LogLevel, PackageInfo};

impl Manager {
    /// Schedules those of a package's declared jobs that it lacks, unless it is marked stopped. A job
    /// that the app has scheduled under the same id is left in its place.
    pub fn schedule_declared_jobs(&mut self, package: &str) {
        let package = self.packages.get(package).filter(|it| self.booted && !it.stopped);
        let Some(package) = package.filter(|it| !it.info.jobs.is_empty()) else { return };
        let info = package.info.clone();
        for uid in self.users.keys().map(|&user| package.uid(user)).collect::<Vec<_>>() {
            for job in &info.jobs {
                let key = JobKey { uid, id: job.id };
                if self.jobs.book.get(key).is_some() {
                    continue;
                }
                match self.admit_job(key, job.clone(), true) {
                    Ok(job) => {
                        self.put_job(key, job);
                        self.store_job(key);
                    }
                    Err(error) => {
                        let message =
                            format!("job {} of the manifest will not run: {error}", key.id);
                        self.log_for(uid, LogLevel::Error, message);
                    }
                }
            }
        }
    }

    pub(in crate::manager) fn schedule_all_declared_jobs(&mut self) {
        for package in self.packages.keys().cloned().collect::<Vec<_>>() {
            self.schedule_declared_jobs(&package);
        }
    }

    /// JOB-16: removes the jobs that a package's next version has no service for, or no longer
    /// declares in the same way.
    pub(in crate::manager) fn remove_outdated_jobs(&mut self, app_id: u32, next: &PackageInfo) {
        for key in self.jobs.book.keys_where(|uid| uid.app_id() == app_id) {
            let job = &self.jobs.book[key];
            if is_outdated(&job.info, job.declared, next) {
                self.remove_job(key);
            }
        }
    }
}

pub(super) fn is_outdated(job: &crate::JobInfo, declared: bool, package: &PackageInfo) -> bool {
    unfit_for_jobs(package, &job.service).is_some()
        || (declared && !package.jobs.iter().any(|it| **it == *job))
}
