//! The activities. `Home` binds to `Main` at once, and takes commands through `dump`.

use std::cell::RefCell;

use crate::bindings::exports::hostel::runtime::{activity, connection};
use crate::bindings::hostel::runtime::ipc::{self, Binder, Parcel};
use crate::bindings::hostel::runtime::types::{Bundle, ComponentName, Error, Intent, Value};
use crate::bindings::hostel::runtime::{context, process, workers};
use crate::{Frozen, intent, own};

const AUTO_CREATE: u32 = 1;
const FIRST_CONNECTION: u64 = 1;
const LATER_CONNECTION: u64 = 2;

thread_local! {
    static LATEST: RefCell<Option<Binder>> = const { RefCell::new(None) };
}

impl activity::Guest for Frozen {
    fn on_create(id: u64, name: String, _: Intent, saved: Option<Bundle>) {
        log!("activity.on-create {name} {}", saved.is_some());
        if name == "Picker" {
            context::set_result(id, -1, Some(&own("Picker", Some("picked")))).expect("it lives");
            context::finish(id).expect("it lives");
        } else if saved.is_none() {
            context::bind_service(id, FIRST_CONNECTION, &own("Main", None), AUTO_CREATE)
                .expect("it is our own service");
        }
    }

    fn on_start(_: u64) {
        log!("activity.on-start");
    }

    fn on_restart(_: u64) {
        log!("activity.on-restart");
    }

    fn on_restore_instance_state(_: u64, saved: Bundle) {
        let show = |(_, value)| match value {
            Value::Boolean(it) => it.to_string(),
            Value::Integer(it) => it.to_string(),
            Value::Real(it) => it.to_string(),
            Value::Text(it) => it,
            Value::Bytes(it) => format!("{it:?}"),
            Value::Texts(it) => it.join("+"),
        };
        let values: Vec<_> = saved.into_iter().map(show).collect();
        log!("activity.on-restore-instance-state {}", values.join(" "));
    }

    fn on_activity_result(_: u64, request: u32, code: i32, data: Option<Intent>) {
        let action = data.and_then(|data| data.action).unwrap_or_default();
        log!("activity.on-activity-result {request} {code} {action}");
    }

    fn on_resume(_: u64) {
        log!("activity.on-resume");
    }

    fn on_pause(_: u64) {
        log!("activity.on-pause");
    }

    fn on_save_instance_state(_: u64) -> Bundle {
        log!("activity.on-save-instance-state");
        vec![
            ("a".into(), Value::Boolean(true)),
            ("b".into(), Value::Integer(-1)),
            ("c".into(), Value::Real(0.5)),
            ("d".into(), Value::Text("é".into())),
            ("e".into(), Value::Bytes(vec![255])),
            ("f".into(), Value::Texts(vec!["x".into(), "y".into()])),
        ]
    }

    fn on_stop(_: u64) {
        log!("activity.on-stop");
    }

    fn on_trim_memory(_: u64, level: u32) {
        log!("activity.on-trim-memory {level}");
    }

    fn on_destroy(_: u64) {
        log!("activity.on-destroy");
    }

    fn dump(id: u64, args: Vec<String>) -> String {
        let args: Vec<_> = args.iter().map(String::as_str).collect();
        run(id, &args).unwrap_or_else(|error| format!("{:?}", error.kind))
    }
}

fn run(id: u64, args: &[&str]) -> Result<String, Error> {
    let done = |()| String::from("done");
    Ok(match *args {
        ["process"] => {
            let colour = process::setting("colour").unwrap_or_default();
            let outside_a_call = (ipc::calling_uid(), ipc::calling_pid());
            format!("{colour} {}", outside_a_call == (process::uid(), process::pid()))
        }
        ["start", package] => context::start_service(&intent(package, "Main", Some("stay")))?.name,
        ["stop", package] => context::stop_service(&intent(package, "Main", None))?.to_string(),
        ["bind", package, action] => {
            let intent = intent(package, "Main", Some(action));
            context::bind_service(id, LATER_CONNECTION, &intent, AUTO_CREATE)?.to_string()
        }
        ["unbind"] => context::unbind_service(id, LATER_CONNECTION).map(done)?,
        ["binder"] => use_binder(&LATEST.take().expect("a service has connected"))?,
        ["cancel"] => {
            context::post_delayed(id, 9, 1000)?;
            workers::spawn(id, 9, "job", &own("Main", None))?;
            format!("{} {}", context::cancel_posted(9), workers::cancel(9))
        }
        ["pick"] => context::start_activity(id, &own("Picker", None), Some(5)).map(done)?,
        _ => {
            process::crash("no such command");
            unreachable!("a crash does not return")
        }
    })
}

fn use_binder(remote: &Binder) -> Result<String, Error> {
    let local = Binder::new(2);
    let (here, there) = (local.local_object(), remote.local_object());
    let (same, alive) = (remote.duplicate().id() == remote.id(), remote.is_alive());
    remote.send(1, Parcel { data: Vec::new(), binders: vec![local] })?;
    remote.link_to_death(3)?;
    remote.link_to_death(4)?;
    let unlinked = ipc::unlink_to_death(3);
    ipc::select(Some(remote), Some(1000));
    let (called, permitted) = (ipc::called_object(), ipc::check_calling_permission("absent"));
    Ok(format!("{here:?} {there:?} {same} {alive} {unlinked} {called:?} {permitted}"))
}

impl connection::Guest for Frozen {
    fn on_service_connected(_: u64, connection: u64, service: ComponentName, binder: Binder) {
        log!("connection.on-service-connected {}/{}", service.package_name, service.name);
        if connection == FIRST_CONNECTION {
            let request = Parcel { data: b"ping".into(), binders: Vec::new() };
            let reply = binder.transact(1, request, None).expect("the service answers");
            log!("{}", String::from_utf8_lossy(&reply.data));
            context::start_foreground_service(&own("Main", None)).expect("it is our own service");
        }
        LATEST.set(Some(binder));
    }

    fn on_service_disconnected(_: u64, connection: u64, _: ComponentName) {
        log!("connection.on-service-disconnected {connection}");
    }

    fn on_binding_died(_: u64, connection: u64, _: ComponentName) {
        log!("connection.on-binding-died {connection}");
    }

    fn on_null_binding(_: u64, connection: u64, _: ComponentName) {
        log!("connection.on-null-binding {connection}");
    }
}
