//! What outlives the host. Without a backend, nothing does, and every write succeeds.

#[cfg(feature = "durable")]
mod options;
#[cfg(feature = "durable")]
mod schema;
#[cfg(feature = "durable")]
mod sqlite;

use std::collections::BTreeMap;

use hostel_core::{
    BackgroundOp, Change, Error, PackageStatus, SavedService, SavedStart, ServiceKey,
};
use serde::{Deserialize, Serialize};

#[cfg(feature = "durable")]
pub use self::sqlite::Durability;
#[cfg(feature = "durable")]
pub(crate) use self::sqlite::Sqlite;
use crate::base::events::Report;
use crate::data::package::InstallOptions;

/// One change to the store.
#[cfg_attr(not(feature = "durable"), expect(dead_code, reason = "there is no backend to read it"))]
pub(crate) enum Write {
    /// A start has been allowed, with the state that it leaves its service in.
    Accept(ServiceKey, SavedService, SavedStart),
    Change(Change),
    Report(Report),
    Package(String, StoredPackage),
    PackageGone(String),
    PackageControls(String, PackageControls),
    Setting {
        package: String,
        key: String,
        value: Option<String>,
    },
    User {
        user: u32,
        parent: Option<u32>,
    },
    UserGone(u32),
}

pub(crate) struct StoredPackage {
    pub(crate) app_id: u32,
    /// Its folder under `packages`.
    pub(crate) folder: String,
    pub(crate) options: InstallOptions,
}

/// What the operator has decided about a package since its install.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct PackageControls {
    pub(crate) allowlisted: bool,
    pub(crate) background_op: BackgroundOp,
    pub(crate) disabled: Vec<String>,
}

impl From<PackageStatus> for PackageControls {
    fn from(it: PackageStatus) -> Self {
        Self { allowlisted: it.allowlisted, background_op: it.background_op, disabled: it.disabled }
    }
}

/// All that an earlier host left.
#[derive(Default)]
pub(crate) struct Contents {
    pub(crate) packages: Vec<(String, StoredPackage)>,
    pub(crate) saved: BTreeMap<String, SavedWork>,
    pub(crate) settings: BTreeMap<String, BTreeMap<String, String>>,
    /// Each running user with its parent, in the order that they were started.
    pub(crate) users: Vec<(u32, Option<u32>)>,
}

/// What the manager is to be told about a package once that is installed.
#[derive(Default)]
pub(crate) struct SavedWork {
    pub(crate) controls: PackageControls,
    pub(crate) services: BTreeMap<ServiceKey, (SavedService, Vec<SavedStart>)>,
}

pub(crate) trait Backend: Send {
    /// Makes all the writes or none. `promised`: a caller is about to be told that they are safe.
    fn write(&mut self, writes: &[Write], promised: bool) -> Result<(), Error>;

    fn reports(&self) -> Result<Vec<Report>, Error>;
}

#[derive(Default)]
pub(crate) struct Store {
    backend: Option<Box<dyn Backend>>,
    /// What has happened and is not yet written, in order.
    behind: Vec<Write>,
    failing: bool,
}

impl Store {
    /// On a full disk, consequences pile up only this far. Losing one means a start is delivered
    /// again, or a report is missing.
    const MAX_BEHIND: usize = 100_000;

    #[cfg(feature = "durable")]
    pub(crate) fn new(backend: impl Backend + 'static) -> Self {
        Self { backend: Some(Box::new(backend)), ..Self::default() }
    }

    pub(crate) fn is_durable(&self) -> bool {
        self.backend.is_some()
    }

    /// Writes ahead of a request, which must be refused if this fails.
    pub(crate) fn commit(&mut self, write: impl FnOnce() -> Write) -> Result<(), Error> {
        let Some(backend) = &mut self.backend else { return Ok(()) };
        self.behind.push(write());
        let written = backend.write(&self.behind, true);
        self.behind.truncate(if written.is_ok() { 0 } else { self.behind.len() - 1 });
        written
    }

    /// Notes something that has happened, and can no longer be refused.
    pub(crate) fn record(&mut self, write: impl FnOnce() -> Write) {
        if self.is_durable() && self.behind.len() < Self::MAX_BEHIND {
            self.behind.push(write());
        }
    }

    /// Writes what has been recorded. After a failure it is kept, and goes with the next commit.
    pub(crate) fn flush(&mut self) {
        let Some(backend) = self.backend.as_mut().filter(|_| !self.behind.is_empty()) else {
            return;
        };
        let written = backend.write(&self.behind, false);
        match &written {
            Ok(()) => self.behind.clear(),
            Err(error) if !self.failing => tracing::error!(%error, "the store is falling behind"),
            Err(_) => {}
        }
        self.failing = written.is_err();
    }

    /// None without a backend.
    pub(crate) fn reports(&self) -> Option<Result<Vec<Report>, Error>> {
        self.backend.as_ref().map(|backend| backend.reports())
    }
}
