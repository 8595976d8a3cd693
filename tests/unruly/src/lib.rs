//! A guest that misbehaves on request. It does without the SDK, which would stop much of this.
//!
//! An order is the text of a byte call, the argument of `peer.obey`, the data of a start or the
//! name of a worker's job.

mod floods;
mod http;
mod orders;
mod sockets;
mod wasi;
mod watches;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use bindings::exports::hostel::runtime as callbacks;
use bindings::exports::test::unruly::peer;
use bindings::hostel::runtime::ipc::{Binder, Parcel};
use bindings::hostel::runtime::types::{Bundle, ComponentName, Error, ErrorKind, Intent};
use bindings::hostel::runtime::{context, process};
use callbacks::service::StartResult;

mod bindings {
    wit_bindgen::generate!({ world: "unruly", generate_all });
}

mod io_bindings {
    wit_bindgen::generate!({
        path: ["../../wit", "../../wit/io"],
        inline: "package test:unruly-io; world io {
            include hostel:io/events@0.1.0;
            import wasi:tls/types@0.2.0-draft;
        }",
        world: "test:unruly-io/io",
        with: {
            "hostel:io/event-loop@0.1.0": generate,
            "hostel:io/readiness@0.1.0": generate,
            "hostel:runtime/types@0.1.0": crate::bindings::hostel::runtime::types,
            "wasi:io/error@0.2.12": wasip2::io::error,
            "wasi:io/poll@0.2.12": wasip2::io::poll,
            "wasi:io/streams@0.2.12": wasip2::io::streams,
            "wasi:tls/types@0.2.0-draft": generate,
        },
    });
}

thread_local! {
    /// The context of the latest service.
    static SERVICE: Cell<u64> = const { Cell::new(0) };
    /// The binder of each package that it is connected to.
    static PEERS: RefCell<BTreeMap<String, Binder>> = const { RefCell::new(BTreeMap::new()) };
    static LIVE_TICKETS: Cell<u32> = const { Cell::new(0) };
}

type Outcome<T = String> = Result<T, Error>;

fn log(message: &str) {
    process::log(process::Level::Info, message);
}

/// An error of the guest's own, or of WASI's.
fn failure(cause: impl std::fmt::Debug) -> Error {
    Error { kind: ErrorKind::ServiceSpecific, code: 0, message: format!("{cause:?}") }
}

fn parcel(data: impl Into<Vec<u8>>) -> Parcel {
    Parcel { data: data.into(), binders: Vec::new() }
}

fn intent(package: &str) -> Intent {
    Intent {
        package_name: Some(package.into()),
        component: Some("Main".into()),
        action: None,
        data: None,
        mime_type: None,
        categories: Vec::new(),
        extras: Vec::new(),
        flags: 0,
        user: None,
    }
}

fn binder_of(package: &str) -> Outcome<Binder> {
    let binder = PEERS.with_borrow(|peers| peers.get(package).map(Binder::duplicate));
    binder.ok_or_else(|| failure("not connected"))
}

struct Unruly;

impl callbacks::service::Guest for Unruly {
    fn on_create(id: u64, _: String) {
        SERVICE.set(id);
        for package in process::setting("peers").unwrap_or_default().split_whitespace() {
            let _ = context::bind_service(id, 0, &intent(package), 0);
        }
    }

    fn on_start_command(id: u64, intent: Option<Intent>, _: u32, start: u32) -> StartResult {
        if let Some(Intent { action: Some(name), data: Some(order), .. }) = intent {
            let _ = orders::obey(&order);
            log(&format!("done {name}"));
        }
        context::stop_self(id, Some(start));
        StartResult::RedeliverIntent
    }

    fn on_bind(_: u64, _: Intent) -> Option<Binder> {
        Some(Binder::new(0))
    }

    fn on_unbind(_: u64, _: Intent) -> bool {
        false
    }

    fn on_rebind(_: u64, _: Intent) {}
    fn on_task_removed(_: u64, _: Intent) {}
    fn on_trim_memory(_: u64, _: u32) {}
    fn on_destroy(_: u64) {}

    fn dump(_: u64, _: Vec<String>) -> String {
        String::new()
    }
}

impl callbacks::connection::Guest for Unruly {
    fn on_service_connected(_: u64, _: u64, service: ComponentName, binder: Binder) {
        PEERS.with_borrow_mut(|peers| peers.insert(service.package_name, binder));
    }

    fn on_service_disconnected(_: u64, _: u64, _: ComponentName) {}
    fn on_binding_died(_: u64, _: u64, _: ComponentName) {}
    fn on_null_binding(_: u64, _: u64, _: ComponentName) {}
}

impl callbacks::binder_object::Guest for Unruly {
    fn on_transact(_: u64, _: u32, request: Parcel) -> Outcome<Parcel> {
        orders::obey(&String::from_utf8_lossy(&request.data)).map(parcel)
    }

    fn on_released(_: u64) {}
    fn on_binder_died(_: u64) {}
}

impl callbacks::worker::Guest for Unruly {
    fn run(job: String, _: Intent) -> Outcome<Bundle> {
        orders::obey(&job).map(|reply| vec![(reply, orders::NOTHING)])
    }
}

impl callbacks::worker_events::Guest for Unruly {
    fn on_progress(_: u64, _: Bundle) {}

    fn on_finished(_: u64, outcome: Outcome<Bundle>) {
        match outcome {
            Ok(_) => log("the worker finished"),
            Err(error) => log(&format!("the worker failed: {}", error.message)),
        }
    }
}

struct Ticket;

impl peer::GuestTicket for Ticket {
    fn new() -> Self {
        LIVE_TICKETS.set(LIVE_TICKETS.get() + 1);
        Self
    }

    fn recite(&self, _: Vec<peer::Wordy>) -> Outcome<()> {
        Ok(())
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        LIVE_TICKETS.set(LIVE_TICKETS.get() - 1);
        if LIVE_TICKETS.get() == 0 {
            log("every ticket is back");
        }
    }
}

impl peer::Guest for Unruly {
    type Ticket = Ticket;

    fn obey(order: String) -> Outcome {
        orders::obey(&order)
    }
}

// Native linkers refuse the names of WIT exports.
#[cfg(target_family = "wasm")]
bindings::export!(Unruly with_types_in bindings);
#[cfg(target_family = "wasm")]
io_bindings::export!(Unruly with_types_in io_bindings);
