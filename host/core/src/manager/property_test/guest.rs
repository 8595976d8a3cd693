//! A model of a guest, which knows what it has been told and so what it may be told next.

use std::collections::{BTreeMap, BTreeSet};

use crate::intent::Filter;
use crate::{
    ActivityCall, BinderRef, Callback, ComponentName, ConnectionCall, ContextId, JobCall, Receiver,
    Reply, ServiceCall, Time,
};

#[derive(Default)]
pub(super) struct Guest {
    pub(super) attached: bool,
    pub(super) foreground: bool,
    /// Turns that are queued on its main thread.
    pub(super) turns: usize,
    pub(super) running: Option<Callback>,
    /// A binder call is holding its main thread.
    pub(super) in_call: bool,
    pub(super) components: BTreeMap<ContextId, Component>,
    /// Its bound connection objects, with what each was last told of each service.
    pub(super) connections: BTreeMap<(ContextId, u64), BTreeMap<ComponentName, Option<BinderRef>>>,
    /// Its messages by token, with who posted each and when it is due.
    pub(super) posted: BTreeMap<u64, (ContextId, Time)>,
    /// Its registered receivers.
    pub(super) receivers: BTreeSet<(ContextId, u64)>,
    /// The numbers of the runs and deliveries that it has been given.
    pub(super) given: Vec<u64>,
    created: bool,
}

#[derive(Debug)]
pub(super) enum Component {
    Service { last_start: u32, filters: BTreeMap<Filter, Use> },
    Activity(Stage),
    Receiver,
    Destroyed,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Use {
    Bound,
    Unbound,
    WantsRebind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Stage {
    Created { with_state: bool },
    Restarted,
    Restoring,
    Started,
    Resumed,
    Paused,
    Saved,
    Stopped,
}

impl Guest {
    pub(super) fn system() -> Self {
        Self { attached: true, foreground: true, created: true, ..Self::default() }
    }

    pub(super) fn is_free(&self) -> bool {
        self.attached && self.running.is_none() && !self.in_call
    }

    pub(super) fn enter(&mut self, callback: &Callback, now: Time) {
        let first = !std::mem::replace(&mut self.created, true);
        assert_eq!(first, matches!(callback, Callback::ApplicationCreate), "PROC-1: {callback:?}");
        let context = callback.context();
        match (callback, self.components.get_mut(&context)) {
            (Callback::Service(_, ServiceCall::Create { .. }), None) => {
                let service = Component::Service { last_start: 0, filters: BTreeMap::new() };
                self.components.insert(context, service);
            }
            (Callback::Activity(_, ActivityCall::Create { saved, .. }), None) => {
                let stage = Stage::Created { with_state: saved.is_some() };
                self.components.insert(context, Component::Activity(stage));
            }
            (Callback::Receive(_, it), None) if matches!(it.receiver, Receiver::Declared(_)) => {
                self.components.insert(context, Component::Receiver);
                self.given.push(it.id);
            }
            (_, None) if context != ContextId::APPLICATION => panic!("{callback:?} out of life"),
            (_, Some(Component::Destroyed)) => panic!("{callback:?} after on-destroy"),
            (Callback::Service(_, call), Some(service)) => service.receive_as_service(call),
            (Callback::Activity(_, call), Some(activity)) => activity.receive_as_activity(call),
            (Callback::Connection(_, number, name, call), _) => {
                self.receive_as_client((context, *number), name, call);
            }
            (Callback::Receive(_, it), _) => {
                let Receiver::Registered(number) = it.receiver else {
                    panic!("CAST-8: an instance is reused")
                };
                assert!(
                    self.receivers.contains(&(context, number)),
                    "CAST-12: a callback after the unregister"
                );
                self.given.push(it.id);
            }
            (Callback::Job(_, JobCall::Start { run, .. }), _) => self.given.push(*run),
            (Callback::Job(_, JobCall::Stop { run, .. }), _) => {
                assert!(self.given.contains(run), "JOB-11: a stop before its start");
            }
            (Callback::Message(token), _) => {
                let (_, due) = self.posted.remove(token).expect("no such message is posted");
                assert!(due <= now, "a message came early");
            }
            _ => {}
        }
        self.running = Some(callback.clone());
    }

    pub(super) fn leave(&mut self, callback: &Callback, reply: &Reply) {
        if let Callback::Service(context, ServiceCall::Unbind(intent)) = callback
            && let Some(Component::Service { filters, .. }) = self.components.get_mut(context)
            && matches!(reply, Reply::Unbound(true))
        {
            filters.insert(intent.filter(), Use::WantsRebind);
        }
    }

    pub(super) fn end_context(&mut self, context: ContextId) {
        self.components.remove(&context);
        self.connections.retain(|key, _| key.0 != context);
        self.receivers.retain(|key| key.0 != context);
        self.posted.retain(|_, message| message.0 != context);
    }

    /// BIND-8, BIND-9 and BIND-12: a client is disconnected exactly when it holds a binder, and
    /// gets no callback after it has unbound.
    fn receive_as_client(
        &mut self,
        key: (ContextId, u64),
        name: &ComponentName,
        call: &ConnectionCall,
    ) {
        let told = self.connections.get_mut(&key).expect("BIND-12: a callback after the unbind");
        let binder = match call {
            ConnectionCall::Connected(binder) => Some(binder.clone()),
            _ => None,
        };
        let held = told.insert(name.clone(), binder).flatten();
        let disconnects = matches!(call, ConnectionCall::Disconnected);
        assert_eq!(held.is_some(), disconnects, "BIND-8: {call:?} while holding {held:?}");
    }
}

impl Component {
    /// START-2, BIND-3 to BIND-5, and STOP-4: start ids rise, binds and unbinds alternate for each
    /// filter, and none is still bound at `on-destroy`.
    fn receive_as_service(&mut self, call: &ServiceCall) {
        let Self::Service { last_start, filters } = self else { panic!("{call:?} to {self:?}") };
        let legal = match call {
            ServiceCall::Create { .. } => false,
            ServiceCall::Start { id, .. } | ServiceCall::TaskRemoved { id, .. } => {
                std::mem::replace(last_start, *id) < *id
            }
            ServiceCall::Bind(it) => filters.insert(it.filter(), Use::Bound).is_none(),
            ServiceCall::Unbind(it) => {
                filters.insert(it.filter(), Use::Unbound) == Some(Use::Bound)
            }
            ServiceCall::Rebind(it) => {
                filters.insert(it.filter(), Use::Bound) == Some(Use::WantsRebind)
            }
            ServiceCall::Destroy => filters.values().all(|&it| it != Use::Bound),
        };
        assert!(legal, "{call:?} is out of order for {self:?}");
        if matches!(call, ServiceCall::Destroy) {
            *self = Self::Destroyed;
        }
    }

    /// ACT-1 to ACT-4: an activity's callbacks come in the order of its lifecycle.
    fn receive_as_activity(&mut self, call: &ActivityCall) {
        use {ActivityCall as Call, Stage::*};
        let Self::Activity(stage) = *self else { panic!("{call:?} to {self:?}") };
        *self = Self::Activity(match (stage, call) {
            (Created { with_state: true }, Call::Start) => Restoring,
            (Created { .. } | Restarted, Call::Start) | (Restoring, Call::Restore(_)) => Started,
            (Started | Resumed | Paused | Stopped, Call::Result(_)) => stage,
            (Started | Paused, Call::Resume) => Resumed,
            (Resumed, Call::Pause) => Paused,
            (Paused, Call::Save) => Saved,
            (Paused | Saved, Call::Stop) => Stopped,
            (Stopped, Call::Restart) => Restarted,
            (Created { .. } | Stopped, Call::Destroy) => return *self = Self::Destroyed,
            _ => panic!("{call:?} is out of order for an activity that is {stage:?}"),
        });
    }
}
