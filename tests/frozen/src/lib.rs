//! A guest built against a frozen copy of WIT 0.1.0, without the SDK. It imports every function and
//! exports every callback, so the host refuses it at install if the type of any has changed.

use bindings::exports::hostel::runtime as callbacks;
use bindings::hostel::runtime::ipc::{self, Binder, Parcel};
use bindings::hostel::runtime::types::{Bundle, ComponentName, Error, Intent, Notification, Value};
use bindings::hostel::runtime::{context, process, workers};

mod bindings {
    wit_bindgen::generate!({ world: "app" });
}

struct Frozen;

fn log(message: &str) {
    process::log(process::Level::Info, message);
}

fn main_service() -> Intent {
    Intent {
        package_name: Some(process::package_name()),
        component: Some("Main".into()),
        action: None,
        data: None,
        mime_type: None,
        categories: Vec::new(),
        extras: vec![("number".into(), Value::Integer(7))],
        flags: 0,
        user: None,
    }
}

/// A component imports only the functions that it mentions.
fn mention_every_import() {
    macro_rules! mention {
        ($($function:path),*) => { $(std::hint::black_box($function as *const ());)* };
    }
    mention! {
        context::start_service, context::stop_service, context::unbind_service,
        context::stop_foreground, context::start_activity, context::set_result, context::finish,
        context::cancel_posted, process::setting, process::crash, process::process_name,
        process::uid, process::pid, workers::cancel, Binder::duplicate, Binder::id,
        Binder::local_object, Binder::send, Binder::is_alive, Binder::link_to_death,
        ipc::unlink_to_death, ipc::select, ipc::called_object, ipc::calling_uid, ipc::calling_pid,
        ipc::check_calling_permission
    }
}

impl callbacks::application::Guest for Frozen {
    fn on_create() {
        mention_every_import();
    }

    fn on_trim_memory(_: u32) {}
}

impl callbacks::activity::Guest for Frozen {
    fn on_create(id: u64, _: String, _: Intent, _: Option<Bundle>) {
        context::bind_service(id, 1, &main_service(), 1).expect("it is our own service");
    }

    fn on_start(_: u64) {}
    fn on_restart(_: u64) {}
    fn on_restore_instance_state(_: u64, _: Bundle) {}
    fn on_activity_result(_: u64, _: u32, _: i32, _: Option<Intent>) {}
    fn on_resume(_: u64) {}
    fn on_pause(_: u64) {}
    fn on_stop(_: u64) {}
    fn on_trim_memory(_: u64, _: u32) {}
    fn on_destroy(_: u64) {}

    fn on_save_instance_state(_: u64) -> Bundle {
        Vec::new()
    }

    fn dump(_: u64, _: Vec<String>) -> String {
        String::new()
    }
}

impl callbacks::connection::Guest for Frozen {
    fn on_service_connected(_: u64, _: u64, _: ComponentName, binder: Binder) {
        let request = Parcel { data: b"ping".into(), binders: Vec::new() };
        let reply = binder.transact(1, request, None).expect("the service answers");
        log(&String::from_utf8_lossy(&reply.data));
        context::start_foreground_service(&main_service()).expect("it is our own service");
    }

    fn on_service_disconnected(_: u64, _: u64, _: ComponentName) {}
    fn on_binding_died(_: u64, _: u64, _: ComponentName) {}
    fn on_null_binding(_: u64, _: u64, _: ComponentName) {}
}

impl callbacks::service::Guest for Frozen {
    fn on_start_command(
        id: u64,
        intent: Option<Intent>,
        _: u32,
        _: u32,
    ) -> callbacks::service::StartResult {
        let (channel, title, text) = ("work".into(), "Working".into(), String::new());
        let notification =
            Notification { channel, title, text, progress: None, extras: Vec::new() };
        context::start_foreground(id, 1, &notification).expect("the channel is declared");
        workers::spawn(id, id, "job", &intent.expect("a first start")).expect("there is room");
        callbacks::service::StartResult::NotSticky
    }

    fn on_bind(_: u64, _: Intent) -> Option<Binder> {
        Some(Binder::new(1))
    }

    fn on_unbind(_: u64, _: Intent) -> bool {
        false
    }

    fn on_create(_: u64, _: String) {}
    fn on_rebind(_: u64, _: Intent) {}
    fn on_task_removed(_: u64, _: Intent) {}
    fn on_trim_memory(_: u64, _: u32) {}
    fn on_destroy(_: u64) {}

    fn dump(_: u64, _: Vec<String>) -> String {
        String::new()
    }
}

impl callbacks::binder_object::Guest for Frozen {
    fn on_transact(_: u64, _: u32, request: Parcel) -> Result<Parcel, Error> {
        let reply =
            format!("{} from {}", String::from_utf8_lossy(&request.data), ipc::calling_package());
        Ok(Parcel { data: reply.into(), binders: Vec::new() })
    }

    fn on_released(_: u64) {}
    fn on_binder_died(_: u64) {}
}

impl callbacks::worker::Guest for Frozen {
    fn run(_: String, input: Intent) -> Result<Bundle, Error> {
        workers::report_progress(&input.extras)?;
        Ok(input.extras)
    }
}

impl callbacks::worker_events::Guest for Frozen {
    fn on_progress(_: u64, progress: Bundle) {
        log(&format!("progress with {} extra", progress.len()));
    }

    fn on_finished(service: u64, outcome: Result<Bundle, Error>) {
        log(&format!("finished: {}", matches!(outcome.as_deref(), Ok([(_, Value::Integer(7))]))));
        context::post_delayed(service, service, 1000).expect("the service is alive");
    }
}

impl callbacks::handler::Guest for Frozen {
    fn on_message(service: u64) {
        log(&format!("stopped: {}", context::stop_self(service, None)));
    }
}

// Native linkers refuse the names of WIT exports.
#[cfg(target_family = "wasm")]
bindings::export!(Frozen with_types_in bindings);
