//! The WIT exports: each finds its component or closure, and converts the arguments.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::rc::Rc;

use crate::activity::{LiveActivity, Step};
use crate::bindings::exports::hostel::io::readiness;
use crate::bindings::exports::hostel::runtime as wit;
use crate::broadcast::receiver::LiveReceiver;
use crate::broadcast::{registration, send};
use crate::connection::{self, Notice};
use crate::host::broadcasts::{BroadcastResult, Delivery};
use crate::host::ipc;
use crate::host::types::{Bundle, ComponentName, ContextId, Intent};
use crate::jobs::{Run, StopReason};
use crate::parcel::Route;
use crate::registry::{self, App};
use crate::service::LiveService;
use crate::{
    ActivityResult, Binder, Call, Error, ErrorKind, Parcel, Result, ResultCode, Start, StartFlags,
    StartResult, TrimLevel, WorkerContext, application, binder, object, task, timer, worker,
};

/// Implements every export for the app `A`.
pub struct Exports<A>(PhantomData<A>);

type Live<T> = RefCell<BTreeMap<ContextId, Rc<T>>>;

thread_local! {
    static SERVICES: Live<dyn LiveService> = const { RefCell::new(BTreeMap::new()) };
    static ACTIVITIES: Live<dyn LiveActivity> = const { RefCell::new(BTreeMap::new()) };
    static RECEIVERS: Live<dyn LiveReceiver> = const { RefCell::new(BTreeMap::new()) };
}

fn service(context: ContextId) -> Rc<dyn LiveService> {
    SERVICES.with_borrow(|live| live.get(&context).cloned()).expect("the host names a live service")
}

fn activity(context: ContextId) -> Rc<dyn LiveActivity> {
    ACTIVITIES
        .with_borrow(|live| live.get(&context).cloned())
        .expect("the host names a live activity")
}

impl<A: App> wit::application::Guest for Exports<A> {
    fn on_create() {
        A::REGISTRY.install();
        (A::REGISTRY.create_application)();
    }

    fn on_trim_memory(level: u32) {
        application::trim_memory(TrimLevel(level));
    }
}

impl<A: App> wit::service::Guest for Exports<A> {
    fn on_create(context: ContextId, name: String) {
        let service = A::REGISTRY.new_service(context, name);
        SERVICES.with_borrow_mut(|live| live.insert(context, Rc::clone(&service)));
        service.on_create();
    }

    fn on_start_command(
        context: ContextId,
        intent: Option<Intent>,
        flags: u32,
        start_id: u32,
    ) -> wit::service::StartResult {
        let start = Start {
            id: start_id.into(),
            intent: intent.map(Into::into),
            flags: StartFlags::from_bits_retain(flags),
        };
        match service(context).on_start_command(start) {
            StartResult::Sticky => wit::service::StartResult::Sticky,
            StartResult::StickyCompatibility => wit::service::StartResult::StickyCompatibility,
            StartResult::NotSticky => wit::service::StartResult::NotSticky,
            StartResult::RedeliverIntent => wit::service::StartResult::RedeliverIntent,
        }
    }

    fn on_bind(context: ContextId, intent: Intent) -> Option<ipc::Binder> {
        service(context).on_bind(intent.into()).map(Binder::lower)
    }

    fn on_unbind(context: ContextId, intent: Intent) -> bool {
        service(context).on_unbind(intent.into())
    }

    fn on_rebind(context: ContextId, intent: Intent) {
        service(context).on_rebind(intent.into());
    }

    fn on_task_removed(context: ContextId, root: Intent) {
        service(context).on_task_removed(root.into());
    }

    fn on_trim_memory(context: ContextId, level: u32) {
        service(context).on_trim_memory(TrimLevel(level));
    }

    fn on_destroy(context: ContextId) {
        service(context).on_destroy();
        SERVICES.with_borrow_mut(|live| live.remove(&context));
    }

    fn dump(context: ContextId, args: Vec<String>) -> String {
        service(context).dump(&args)
    }
}

impl<A: App> wit::activity::Guest for Exports<A> {
    fn on_create(context: ContextId, name: String, intent: Intent, saved: Option<Bundle>) {
        let activity = A::REGISTRY.new_activity(context, name);
        ACTIVITIES.with_borrow_mut(|live| live.insert(context, Rc::clone(&activity)));
        activity.on_create(intent.into(), saved.map(Into::into));
    }

    fn on_start(context: ContextId) {
        activity(context).step(Step::Start);
    }

    fn on_restart(context: ContextId) {
        activity(context).step(Step::Restart);
    }

    fn on_restore_instance_state(context: ContextId, saved: Bundle) {
        activity(context).on_restore_instance_state(saved.into());
    }

    fn on_activity_result(context: ContextId, request: u32, code: i32, data: Option<Intent>) {
        let result = ActivityResult { request, code: ResultCode(code), data: data.map(Into::into) };
        activity(context).on_activity_result(result);
    }

    fn on_resume(context: ContextId) {
        activity(context).step(Step::Resume);
    }

    fn on_pause(context: ContextId) {
        activity(context).step(Step::Pause);
    }

    fn on_save_instance_state(context: ContextId) -> Bundle {
        activity(context).on_save_instance_state().into()
    }

    fn on_stop(context: ContextId) {
        activity(context).step(Step::Stop);
    }

    fn on_trim_memory(context: ContextId, level: u32) {
        activity(context).on_trim_memory(TrimLevel(level));
    }

    fn on_destroy(context: ContextId) {
        activity(context).step(Step::Destroy);
        ACTIVITIES.with_borrow_mut(|live| live.remove(&context));
    }

    fn dump(context: ContextId, args: Vec<String>) -> String {
        activity(context).dump(&args)
    }
}

impl<A> wit::job_service::Guest for Exports<A> {
    fn on_start_job(context: ContextId, run: u64, id: u32, extras: Bundle, expired: bool) -> bool {
        service(context).on_start_job(Run { token: run, id, extras: extras.into(), expired })
    }

    fn on_stop_job(context: ContextId, _run: u64, id: u32, reason: u32) -> bool {
        service(context).on_stop_job(id, StopReason::lift(reason))
    }
}

impl<A: App> wit::receiver::Guest for Exports<A> {
    fn on_receive(context: ContextId, name: String, delivery: Delivery) {
        let receiver = A::REGISTRY.new_receiver(context, name);
        RECEIVERS.with_borrow_mut(|live| live.insert(context, Rc::clone(&receiver)));
        receiver.on_receive(delivery.into());
    }

    fn on_ended(context: ContextId) {
        if let Some(receiver) = RECEIVERS.with_borrow_mut(|live| live.remove(&context)) {
            receiver.end();
        }
    }

    fn on_receive_registered(_: ContextId, receiver: u64, delivery: Delivery) {
        registration::deliver(receiver, delivery.into());
    }

    fn on_broadcast_result(_: ContextId, token: u64, _: Intent, result: BroadcastResult) {
        send::ended(token, result.into());
    }
}

impl<A> wit::connection::Guest for Exports<A> {
    fn on_service_connected(
        context: ContextId,
        id: u64,
        service: ComponentName,
        binder: ipc::Binder,
    ) {
        connection::notify(context, id, service.into(), Notice::Connected(Binder::lift(binder)));
    }

    fn on_service_disconnected(context: ContextId, id: u64, service: ComponentName) {
        connection::notify(context, id, service.into(), Notice::Disconnected);
    }

    fn on_binding_died(context: ContextId, id: u64, service: ComponentName) {
        connection::notify(context, id, service.into(), Notice::Died);
    }

    fn on_null_binding(context: ContextId, id: u64, service: ComponentName) {
        connection::notify(context, id, service.into(), Notice::Null);
    }
}

impl<A> wit::binder_object::Guest for Exports<A> {
    #[inline]
    fn on_transact(object: u64, code: u32, request: ipc::Parcel) -> Result<ipc::Parcel> {
        let Some(object) = object::get(object) else {
            return Err(Error::new(ErrorKind::DeadObject, "the object has been released"));
        };
        let call = Call { code, request: Parcel::lift(request), route: Route::Host };
        object.transact(call).map(Parcel::lower)
    }

    fn on_released(object: u64) {
        object::release(object);
    }

    fn on_binder_died(token: u64) {
        binder::died(token);
    }
}

impl<A> wit::handler::Guest for Exports<A> {
    fn on_message(token: u64) {
        timer::fire(token);
    }
}

impl<A> readiness::Guest for Exports<A> {
    fn on_ready(token: u64) {
        task::fire(token);
    }
}

impl<A: App> wit::worker::Guest for Exports<A> {
    fn run(job: String, input: Intent) -> Result<Bundle> {
        A::REGISTRY.install();
        worker::IS_WORKER.set(true);
        (registry::worker(&job)?.run)(&WorkerContext, input.into()).map(Into::into)
    }
}

impl<A> wit::worker_events::Guest for Exports<A> {
    fn on_progress(token: u64, progress: Bundle) {
        worker::progressed(token, progress.into());
    }

    fn on_finished(token: u64, outcome: Result<Bundle>) {
        worker::finished(token, outcome.map(Into::into));
    }
}
