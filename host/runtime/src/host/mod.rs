//! The embedder's handle: services here, and each other concern in a file of its own.

mod activities;
mod builder;
mod control;
mod inspect;
mod install;
mod resume;

use std::sync::Arc;
use std::time::Duration;

use hostel_core::{BindFlags, ComponentName, Error, Intent, Manager, Pid, StartMode};

pub use self::builder::HostBuilder;
use crate::binder::Node;
use crate::clock::Clock;
use crate::supervisor::Supervisor;
use crate::{Binder, Call, Connection, Parcel, SetupError, VirtualClock};

/// How often a shutdown looks whether the guests have finished.
const SHUTDOWN_POLL: Duration = Duration::from_millis(2);

/// Keeps WebAssembly services alive for as long as someone needs them.
///
/// Its requests are those of Android's system server: always allowed, and never from the
/// background. Those that are not `async` return at once, without waiting for any guest.
///
/// Clones share one host. Call [`shutdown`](Self::shutdown) to end it in good order; dropping the
/// last clone kills every process without a word.
#[derive(Clone)]
pub struct Host(Arc<Owner>);

/// Processes, binders and connections all hold the supervisor, so its end needs an owner.
struct Owner(Arc<Supervisor>);

impl Drop for Owner {
    fn drop(&mut self) {
        self.0.close();
        self.0.home.release();
    }
}

impl Host {
    /// A host with every default: a scratch data folder, and nothing durable.
    pub async fn new() -> Result<Self, SetupError> {
        Self::builder().build().await
    }

    /// Sets up a host.
    pub fn builder() -> HostBuilder {
        HostBuilder::new()
    }

    /// Starts a service, and returns the one that the intent resolved to. On a durable host, the
    /// start is in the store when this returns.
    ///
    /// Each start keeps the service's app active for 60 s. Then its started services are stopped,
    /// unless it has a foreground service, is bound, is persistent or is
    /// [on the allowlist](Self::set_allowlisted).
    pub fn start_service(&self, intent: impl Into<Intent>) -> Result<ComponentName, Error> {
        self.supervisor().start_service(Pid::SYSTEM, intent.into(), StartMode::Plain)
    }

    /// Starts a service that then has 5 s to enter the foreground.
    pub fn start_foreground_service(
        &self,
        intent: impl Into<Intent>,
    ) -> Result<ComponentName, Error> {
        self.supervisor().start_service(Pid::SYSTEM, intent.into(), StartMode::Foreground)
    }

    /// Ends a service's started state, however many starts there were. It lives on while it is
    /// bound. False if there was nothing to stop.
    pub fn stop_service(&self, intent: impl Into<Intent>) -> Result<bool, Error> {
        let intent = intent.into();
        self.supervisor().apply(|manager| manager.stop_service(Pid::SYSTEM, &intent))
    }

    /// Binds to a service, creating it, and keeps it alive until the connection is dropped.
    pub fn bind(&self, intent: impl Into<Intent>) -> Result<Connection, Error> {
        self.bind_with(intent, BindFlags::AUTO_CREATE)
    }

    /// Binds with these flags. Without `AUTO_CREATE`, the connection waits for someone else to
    /// create the service.
    pub fn bind_with(
        &self,
        intent: impl Into<Intent>,
        flags: BindFlags,
    ) -> Result<Connection, Error> {
        Connection::open(self.supervisor(), intent.into(), flags)
    }

    /// Makes a binder of the embedder's own, to pass to a guest as a callback.
    ///
    /// `handler` runs inside the calling guest's call, on any thread and perhaps on several at
    /// once, so it must not block. If it panics, the caller gets an error.
    pub fn new_binder(
        &self,
        handler: impl Fn(Call) -> Result<Parcel, Error> + Send + Sync + 'static,
    ) -> Binder {
        let Supervisor { state, clock, policy, .. } = &**self.supervisor();
        // Guests' binders have their owner's pid in the upper half.
        let id = state.lock().records.next_serial() | 1 << 63;
        Arc::new(Node::of_embedder(id, Box::new(handler), clock.clone(), policy.binder_buffer))
            .into()
    }

    /// Ends the host in good order, for every clone.
    ///
    /// New starts and binds are refused, queued callbacks run, and every service and activity gets
    /// its `on-destroy`. Whatever has not finished within the policy's `shutdown_timeout` is
    /// killed. A durable host keeps its started services, and their unacknowledged starts, for the
    /// next. When this returns, every instance is gone and the home folder is free.
    pub async fn shutdown(&self) {
        let supervisor = self.supervisor();
        let (began, timeout) = (supervisor.clock.now(), supervisor.policy.shutdown_timeout);
        supervisor.apply(Manager::begin_shutdown);
        self.wait_for_quiet(began.saturating_add(timeout / 2)).await;
        supervisor.apply(Manager::destroy_all);
        self.wait_for_quiet(began.saturating_add(timeout)).await;
        supervisor.close();
        supervisor.instances.closed().await;
        supervisor.home.release();
    }

    async fn wait_for_quiet(&self, deadline: Duration) {
        let Supervisor { clock, state, .. } = &**self.supervisor();
        if let Clock::Virtual(simulation) = clock {
            return VirtualClock(simulation.clone()).settle().await;
        }
        while clock.now() < deadline && !state.lock().manager.is_quiet() {
            clock.sleep_until(clock.now() + SHUTDOWN_POLL).await;
        }
    }

    fn supervisor(&self) -> &Arc<Supervisor> {
        &self.0.0
    }
}

impl std::fmt::Debug for Host {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Host").field("home", &self.supervisor().home.root()).finish_non_exhaustive()
    }
}
