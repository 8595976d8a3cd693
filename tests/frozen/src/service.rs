//! `Main`. A start with no action goes to the foreground, runs a worker, waits a second and stops.

use crate::Frozen;
use crate::bindings::exports::hostel::runtime::service::{self, StartResult};
use crate::bindings::exports::hostel::runtime::{binder_object, handler, worker, worker_events};
use crate::bindings::hostel::runtime::ipc::{self, Binder, Parcel};
use crate::bindings::hostel::runtime::types::{
    Bundle, Error, Intent, Notification, Progress, Value,
};
use crate::bindings::hostel::runtime::{context, workers};

const REMOVE_NOTIFICATION: u32 = 1;

impl service::Guest for Frozen {
    fn on_create(_: u64, name: String) {
        log!("service.on-create {name}");
    }

    fn on_start_command(id: u64, intent: Option<Intent>, flags: u32, start: u32) -> StartResult {
        log!("service.on-start-command {start} {flags}");
        let intent = intent.expect("no start is sticky");
        if intent.action.is_some() {
            return StartResult::RedeliverIntent;
        }
        let notification = Notification {
            channel: "work".into(),
            title: "Working".into(),
            text: String::new(),
            progress: Some(Progress { done: 1, total: 2 }),
            extras: Vec::new(),
        };
        context::start_foreground(id, 1, &notification).expect("the channel is declared");
        workers::spawn(id, id, "job", &intent).expect("there is room");
        StartResult::NotSticky
    }

    fn on_bind(_: u64, intent: Intent) -> Option<Binder> {
        log!("service.on-bind");
        (intent.action.as_deref() != Some("null")).then(|| Binder::new(1))
    }

    fn on_unbind(_: u64, _: Intent) -> bool {
        log!("service.on-unbind");
        true
    }

    fn on_rebind(_: u64, _: Intent) {
        log!("service.on-rebind");
    }

    fn on_task_removed(_: u64, _: Intent) {
        log!("service.on-task-removed");
    }

    fn on_trim_memory(_: u64, level: u32) {
        log!("service.on-trim-memory {level}");
    }

    fn on_destroy(_: u64) {
        log!("service.on-destroy");
    }

    fn dump(_: u64, args: Vec<String>) -> String {
        args.join("+")
    }
}

impl binder_object::Guest for Frozen {
    fn on_transact(_: u64, _: u32, request: Parcel) -> Result<Parcel, Error> {
        let reply =
            format!("{} from {}", String::from_utf8_lossy(&request.data), ipc::calling_package());
        Ok(Parcel { data: reply.into(), binders: Vec::new() })
    }

    fn on_released(object: u64) {
        log!("binder-object.on-released {object}");
    }

    fn on_binder_died(token: u64) {
        log!("binder-object.on-binder-died {token}");
    }
}

impl worker::Guest for Frozen {
    fn run(_: String, input: Intent) -> Result<Bundle, Error> {
        workers::report_progress(&input.extras)?;
        Ok(input.extras)
    }
}

impl worker_events::Guest for Frozen {
    fn on_progress(_: u64, progress: Bundle) {
        log!("progress with {} extra", progress.len());
    }

    fn on_finished(service: u64, outcome: Result<Bundle, Error>) {
        log!("finished: {}", matches!(outcome.as_deref(), Ok([(_, Value::Integer(7))])));
        context::post_delayed(service, service, 1000).expect("the service is alive");
    }
}

impl handler::Guest for Frozen {
    fn on_message(service: u64) {
        context::stop_foreground(service, REMOVE_NOTIFICATION).expect("the service is alive");
        log!("stopped: {}", context::stop_self(service, None));
    }
}
