//! The object behind every handle to one binder.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::Either;
use hostel_core::{BinderRef, Error, ErrorKind, Pid, check_size};
use parking_lot::RwLock;

use super::{Call, Parcel};
use crate::base::clock::Clock;
use crate::live::interface::Identity;
use crate::live::process::{
    Caller, Crash, Label, Origin, Outcome, Process, Program, Response, Work,
};

type Handler = Box<dyn Fn(Call) -> Result<Parcel, Error> + Send + Sync>;

pub(crate) struct Node {
    pub(crate) id: u64,
    target: Target,
    /// The typed interfaces that can be called through it, without their versions.
    interfaces: RwLock<Vec<Arc<str>>>,
}

enum Target {
    Object(Arc<Process>, u64),
    Embedder { handler: Option<Handler>, clock: Clock, buffer: u64 },
}

impl Node {
    pub(crate) fn of_object(id: u64, owner: Arc<Process>, object: u64) -> Self {
        Self { id, target: Target::Object(owner, object), interfaces: RwLock::default() }
    }

    pub(crate) fn of_embedder(id: u64, handler: Handler, clock: Clock, buffer: u64) -> Self {
        let target = Target::Embedder { handler: Some(handler), clock, buffer };
        Self { id, target, interfaces: RwLock::default() }
    }

    pub(crate) fn into_ref(self: Arc<Self>) -> BinderRef {
        BinderRef { owner: self.owner_pid(), object: self }
    }

    pub(crate) fn from_ref(binder: BinderRef) -> Arc<Self> {
        binder.object.downcast().expect("the manager hands back the binders that it was given")
    }

    /// None for the embedder.
    pub(crate) fn owner(&self) -> Option<&Arc<Process>> {
        match &self.target {
            Target::Object(owner, _) => Some(owner),
            Target::Embedder { .. } => None,
        }
    }

    pub(crate) fn owner_pid(&self) -> Pid {
        self.owner().map_or(Pid::SYSTEM, |owner| owner.pid)
    }

    pub(crate) fn object(&self) -> Option<u64> {
        match self.target {
            Target::Object(_, object) => Some(object),
            Target::Embedder { .. } => None,
        }
    }

    pub(crate) fn is_alive(&self) -> bool {
        self.owner().is_none_or(|owner| owner.is_alive())
    }

    pub(crate) fn publish<'a>(&self, names: impl Iterator<Item = &'a Arc<str>>) {
        let mut interfaces = self.interfaces.write();
        for name in names {
            if !interfaces.contains(name) {
                interfaces.push(name.clone());
            }
        }
    }

    pub(crate) fn interfaces(&self) -> Vec<Arc<str>> {
        self.interfaces.read().clone()
    }

    pub(crate) fn publishes(&self, interface: &str) -> bool {
        self.interfaces.read().iter().any(|it| **it == *interface)
    }

    #[inline]
    pub(crate) fn transact(
        &self,
        caller: Caller<'_>,
        code: u32,
        request: Parcel,
        timeout: Option<Duration>,
    ) -> Response<Parcel> {
        match &self.target {
            Target::Object(owner, object) => {
                owner.call(caller, timeout, Transaction { object: *object, code, request })
            }
            Target::Embedder { buffer, .. } => {
                let origin = caller.origin(false);
                let reply = origin.and_then(|origin| self.call_embedder(origin, code, request));
                Response::Ready(reply.and_then(|reply| reply.into_reply(*buffer)))
            }
        }
    }

    pub(crate) fn send(&self, caller: Caller<'_>, code: u32, request: Parcel) -> Result<(), Error> {
        match &self.target {
            Target::Object(owner, object) => {
                owner.send(caller, Transaction { object: *object, code, request })
            }
            Target::Embedder { buffer, .. } => {
                check_size("the call", request.size(), buffer / 2)?;
                if let Err(error) = self.call_embedder(caller.origin(true)?, code, request) {
                    tracing::warn!(%error, "a one-way call to the embedder failed");
                }
                Ok(())
            }
        }
    }

    fn call_embedder(&self, origin: Origin, code: u32, request: Parcel) -> Result<Parcel, Error> {
        let Target::Embedder { handler: Some(handler), buffer, .. } = &self.target else {
            unreachable!("only `drop` takes the handler");
        };
        check_size("the call", request.size(), *buffer)?;
        catch_unwind(AssertUnwindSafe(|| handler(Call { code, request, caller: Identity(origin) })))
            .unwrap_or_else(|panic| {
                Err(ErrorKind::Other.because(Crash::from_panic(&*panic).to_string()))
            })
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        match &mut self.target {
            Target::Object(owner, object) => owner.release(*object),
            // The manager may drop a binder under the supervisor's lock, and the embedder's
            // closure may hold something that takes that lock when it goes.
            Target::Embedder { handler, clock, .. } => {
                let handler = handler.take();
                clock.spawn(async move { drop(handler) });
            }
        }
    }
}

/// A byte call. It need not keep its binder alive, since `on-released` would queue behind it.
struct Transaction {
    object: u64,
    code: u32,
    request: Parcel,
}

impl Work for Transaction {
    type Output = Parcel;

    fn label(&self) -> Label {
        Label::Export("on-transact")
    }

    fn size(&self) -> u64 {
        self.request.size()
    }

    #[inline]
    fn run(self, program: &mut Program, origin: Origin) -> impl Future<Output = Outcome<Parcel>> {
        let Self { object, code, request } = self;
        match program {
            Program::Wasm(instance) => {
                Either::Left(instance.transact(object, code, request, origin))
            }
            Program::Native(program) => Either::Right(async move {
                let room = program.process().room_for_reply(&origin);
                let call = Call { code, request, caller: Identity(origin) };
                Ok(program.transact(object, call).await.and_then(|reply| reply.into_reply(room)))
            }),
        }
    }
}
