//! WIT interfaces of the embedder's own.

use std::any::Any;

use hostel_core::{Pid, Uid};
use wasmtime::component::Linker;

use crate::live::guest::Guest;
use crate::live::process::Origin;

type AddToLinker = dyn Fn(&mut Linker<Guest>) -> wasmtime::Result<()> + Send + Sync;
type NewState = dyn Fn(&Identity) -> Box<dyn Any + Send> + Send + Sync;

/// A WIT interface that the embedder implements, and that guests may import.
///
/// Generate its bindings with [`wasmtime::component::bindgen!`], and implement its `Host` trait on
/// a state type that no other interface uses. Each process, and each worker, gets a state of its
/// own when it first makes a call; the state is dropped when it dies. A function that panics
/// crashes the calling process only. One that blocks holds up a thread of the runtime, so make it
/// `async`.
///
/// ```
/// use hostel::wasmtime::component::{HasSelf, bindgen};
/// use hostel::{Host, HostInterface};
///
/// bindgen!({
///     inline: "package shop:host; interface audit { note: func(text: string); } world all { import audit; }",
///     wasmtime_crate: ::hostel::wasmtime,
/// });
///
/// struct Audit {
///     package: String,
/// }
///
/// impl shop::host::audit::Host for Audit {
///     fn note(&mut self, text: String) {
///         println!("{}: {text}", self.package);
///     }
/// }
///
/// let audit = HostInterface::new(
///     "shop:host/audit",
///     |caller| Audit { package: caller.package().to_owned() },
///     shop::host::audit::add_to_linker::<_, HasSelf<_>>,
/// );
/// let builder = Host::builder().interface(audit.permission("shop.audit"));
/// ```
pub struct HostInterface {
    pub(crate) name: String,
    pub(crate) permission: Option<String>,
    pub(crate) state_type: std::any::TypeId,
    pub(crate) new_state: Box<NewState>,
    add_to_linker: Box<AddToLinker>,
}

impl HostInterface {
    /// `name` is the interface's, such as `shop:host/audit`, and `add_to_linker` is the function
    /// that `bindgen!` made for it.
    pub fn new<S: Send + 'static>(
        name: &str,
        new_state: impl Fn(&Identity) -> S + Send + Sync + 'static,
        add_to_linker: impl Fn(&mut Linker<Guest>, fn(&mut Guest) -> &mut S) -> wasmtime::Result<()>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        Self {
            name: crate::live::typed::base_name(name).into(),
            permission: None,
            state_type: std::any::TypeId::of::<S>(),
            new_state: Box::new(move |identity| Box::new(new_state(identity))),
            add_to_linker: Box::new(move |linker| add_to_linker(linker, state_of::<S>)),
        }
    }

    /// Refuses to install a package that imports the interface unless it is granted `permission`.
    /// An isolated process holds no permission, and crashes if it makes a call.
    #[must_use]
    pub fn permission(self, permission: impl Into<String>) -> Self {
        Self { permission: Some(permission.into()), ..self }
    }

    pub(crate) fn link(&self, linker: &mut Linker<Guest>) -> wasmtime::Result<()> {
        (self.add_to_linker)(linker)
    }
}

impl std::fmt::Debug for HostInterface {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("HostInterface").field("name", &self.name).finish_non_exhaustive()
    }
}

fn state_of<S: Send + 'static>(guest: &mut Guest) -> &mut S {
    if !guest.extensions.iter().any(|state| state.is::<S>()) {
        let interfaces = guest.process.host_interfaces().iter();
        let declared = interfaces.filter(|it| it.state_type == std::any::TypeId::of::<S>());
        let identity = Identity(guest.process.origin(false));
        guest.extensions.extend(declared.take(1).map(|it| (it.new_state)(&identity)));
    }
    let state = guest.extensions.iter_mut().find_map(|state| state.downcast_mut());
    state.expect("only a declared interface is linked")
}

/// Who is calling. The host fills it in, so a guest cannot forge it.
#[derive(Clone, Debug)]
pub struct Identity(pub(crate) Origin);

impl Identity {
    /// The caller's package, or `system` for the embedder.
    pub fn package(&self) -> &str {
        self.0.package()
    }

    /// Whom the caller runs as. An isolated process has a uid that is not its package's.
    pub fn uid(&self) -> Uid {
        self.0.uid
    }

    /// The caller's process.
    pub fn pid(&self) -> Pid {
        self.0.pid
    }
}
