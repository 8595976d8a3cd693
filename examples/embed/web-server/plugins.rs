//! The server's plugins: all that has to do with Hostel.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use anyhow::Result;
use hostel::wasmtime::component::HasSelf;
use hostel::{Connection, Error, ErrorKind, Host, HostInterface, InstallOptions, Package, Policy};

use self::bindings::example::web::counters;
pub(crate) use self::bindings::exports::example::web::handler::{Request, Response};

mod bindings {
    ::hostel::wasmtime::component::bindgen!({
        path: "../apps/web-plugin/wit",
        wasmtime_crate: ::hostel::wasmtime,
    });
}

/// How long a plugin may take over a request before it is killed.
const TIME_LIMIT: Duration = Duration::from_secs(2);
/// How long a request waits for a plugin that is restarting.
const RESTART_WAIT: Duration = Duration::from_secs(3);
const MAX_COUNTERS: usize = 100;

type Table = HashMap<String, HashMap<String, u64>>;

/// One process's view of the counters.
struct Counters {
    package: String,
    table: Arc<Mutex<Table>>,
}

impl counters::Host for Counters {
    fn increment(&mut self, name: String) -> u64 {
        let mut table = self.table.lock().unwrap_or_else(PoisonError::into_inner);
        let own = table.entry(self.package.clone()).or_default();
        // What a guest can make the host keep needs a bound.
        if name.len() > 64 || (own.len() >= MAX_COUNTERS && !own.contains_key(&name)) {
            return 0;
        }
        *own.entry(name).and_modify(|count| *count += 1).or_insert(1)
    }
}

pub(crate) struct Plugins {
    pub(crate) host: Host,
    connections: HashMap<String, Connection>,
}

impl Plugins {
    pub(crate) async fn new() -> Result<Self> {
        let mut policy = Policy::default();
        policy.foreground_anr_timeout = TIME_LIMIT;
        // Android makes a service that crashes twice wait half an hour.
        policy.crash_restart_step = Duration::from_secs(1);
        policy.crash_limit = u32::MAX;

        let table = Arc::<Mutex<Table>>::default();
        let counters = HostInterface::new(
            "example:web/counters",
            move |caller| Counters { package: caller.package().into(), table: table.clone() },
            counters::add_to_linker::<_, HasSelf<_>>,
        );
        let host = Host::builder().policy(policy).interface(counters).build().await?;
        Ok(Self { host, connections: HashMap::new() })
    }

    /// Installs a plugin. The binding keeps it running, and brings it back when it dies.
    pub(crate) async fn add(
        &mut self,
        package: Package,
        options: InstallOptions,
    ) -> Result<String> {
        let name = self.host.install_with(package, options).await?.name;
        self.connections.insert(name.clone(), self.host.bind(format!("{name}/Web"))?);
        Ok(name)
    }

    pub(crate) async fn handle(&self, plugin: &str, request: Request) -> Result<Response, Error> {
        let missing = || ErrorKind::NotFound.because("there is no such plugin");
        let connection = self.connections.get(plugin).ok_or_else(missing)?;
        let binder = tokio::time::timeout(RESTART_WAIT, connection.binder()).await;
        let binder =
            binder.map_err(|_| ErrorKind::Unavailable.because("the plugin is restarting"))??;
        let handle =
            binder.function::<(Request,), (Response,)>("example:web/handler@1.0.0", "handle")?;
        Ok(handle.call((request,)).await?.0)
    }
}
