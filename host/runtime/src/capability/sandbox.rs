//! Where capabilities keep their state: for a host, for a package, and for one instance.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use hostel_core::Policy;
use parking_lot::RwLock;
use wasmtime::component::ResourceTable;
use wasmtime_wasi::WasiView;

use super::Granted;
use super::open_files::OpenFiles;
use crate::base::clock::Clock;
use crate::base::home::Home;

/// All that a capability may know of the process that is using it.
pub(crate) trait ProcessView: Send + Sync {
    /// None if it may reach nothing.
    fn access(&self) -> Option<&Access>;
    fn user(&self) -> u32;
    fn is_alive(&self) -> bool;
    /// Writes to its package's log.
    fn warn(&self, message: String);
    fn policy(&self) -> &Policy;
    fn clock(&self) -> &Clock;
    fn home(&self) -> &Home;
    fn facilities(&self) -> &Facilities;
}

/// What all the packages of a host share.
#[derive(Default)]
pub(crate) struct Facilities {}

/// What one version of a package may reach, and what its processes have open.
#[derive(Default)]
pub(crate) struct Access {
    pub(super) granted: Granted,
    /// Holds its `/data` for every user.
    pub(super) data: PathBuf,
    pub(crate) assets: Option<PathBuf>,
    /// Shared with the versions before and after.
    pub(crate) settings: Arc<RwLock<BTreeMap<String, String>>>,
    pub(super) open_files: OpenFiles,
}

impl Access {
    pub(crate) fn new(granted: Granted, data: PathBuf) -> Self {
        Self { granted, data, ..Self::default() }
    }
}

/// What one instance has open.
pub(crate) struct Sandbox {
    pub(super) process: Arc<dyn ProcessView>,
    /// Every WASI resource.
    pub(crate) table: ResourceTable,
    #[cfg(feature = "http")]
    pub(super) http: super::http::State,
}

impl Sandbox {
    pub(crate) fn new(process: Arc<dyn ProcessView>) -> Self {
        let mut table = ResourceTable::new();
        table.set_max_capacity(process.policy().max_open_resources);
        Self {
            table,
            #[cfg(feature = "http")]
            http: super::http::State::new(process.clone()),
            process,
        }
    }

    /// The sandbox of another instance in the same process.
    pub(crate) fn for_worker(&self) -> Self {
        Self::new(self.process.clone())
    }
}

/// The data of a store that capabilities are linked to.
pub(crate) trait Sandboxed: WasiView + 'static {
    fn sandbox(&mut self) -> &mut Sandbox;
}
