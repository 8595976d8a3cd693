//! The embedder's bindings.

use std::sync::Arc;

use hostel_core::{BindFlags, ConnectionCall, ContextId, Error, ErrorKind, Intent, Pid};

use super::Caller;
use crate::live::binder::{Binder, ConnectionState, Refusal};
use crate::live::supervisor::Supervisor;

/// The embedder's binding to a service. It follows the service through deaths and upgrades.
/// Dropping it unbinds.
#[must_use = "dropping a connection unbinds it"]
pub struct Connection {
    caller: Caller,
}

impl Connection {
    pub(super) fn open(
        supervisor: &Arc<Supervisor>,
        intent: Intent,
        flags: BindFlags,
    ) -> Result<Self, Error> {
        let state = Arc::<ConnectionState>::default();
        let (package, name) =
            (intent.package.clone().unwrap_or_default(), intent.component.clone());
        let (number, bound) = supervisor.transact(|manager, records| {
            let number = records.next_serial();
            records.connections.insert(number, state.clone());
            let bound =
                manager.bind_service(Pid::SYSTEM, ContextId::APPLICATION, number, intent, flags);
            (
                number,
                bound.map(|bound| {
                    bound
                        .then_some(())
                        .ok_or_else(|| manager.no_such_service(&package, name.as_deref()))
                }),
            )
        });
        // Made first, because even a failed bind has to be unbound (BIND-7).
        let connection = Self {
            caller: Caller {
                supervisor: supervisor.clone(),
                connection: number,
                state,
                timeout: None,
            },
        };
        match bound? {
            Ok(()) => Ok(connection),
            Err(_) if connection.caller.state.current() == Some(Err(Refusal::BindingDied)) => {
                Err(ErrorKind::Security.because(format!(
                    "`{package}` cannot be launched: its user is stopped, or it keeps crashing"
                )))
            }
            Err(missing) => Err(missing),
        }
    }

    /// The service's binder, as soon as there is one. It is never one that is known to be dead, so after
    /// a death this takes until the restart, which backs off if the service keeps dying.
    ///
    /// It fails if the service returns no binder, or if the binding has died, as it does when the
    /// package is force-stopped. Bind again in that case.
    pub async fn binder(&self) -> Result<Binder, Error> {
        self.caller.binder().await
    }

    /// The service's binder, if it is connected now.
    pub fn current(&self) -> Option<Binder> {
        self.caller.state.current()?.ok()
    }

    /// Waits for the [binder](Self::binder), and calls it with bytes. See [`Caller`].
    pub async fn call(&self, code: u32, data: impl Into<Vec<u8>>) -> Result<Vec<u8>, Error> {
        self.caller.call(code, data).await
    }

    /// For calls with a timeout, of other kinds, or from other tasks.
    pub fn caller(&self) -> Caller {
        self.caller.clone()
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        let Caller { supervisor, connection, state, .. } = &self.caller;
        supervisor.transact(|manager, records| {
            records.connections.remove(connection);
            let _ = manager.unbind_service(Pid::SYSTEM, ContextId::APPLICATION, *connection);
        });
        state.update(ConnectionCall::Died);
    }
}

impl std::fmt::Debug for Connection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Connection").field("binder", &self.current()).finish_non_exhaustive()
    }
}
