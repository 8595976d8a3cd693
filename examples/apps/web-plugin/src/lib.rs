//! A plugin for the web server in `examples/embed`. It greets, and on request hangs or crashes.

use bindings::example::web::counters;
use bindings::exports::example::web::handler::{Guest, Request, Response};
use hostel_guest::prelude::*;

mod bindings {
    wit_bindgen::generate!({ world: "plugin" });
}

#[derive(Default)]
struct Web;

impl Service for Web {
    fn on_bind(&mut self, cx: &Context<Self>, _: Intent) -> Option<Binder> {
        Some(cx.typed_binder())
    }
}

impl Guest for Web {
    fn handle(request: Request) -> Response {
        match request.path.as_str() {
            "crash" => panic!("asked to crash"),
            "hang" => loop {
                std::hint::spin_loop();
            },
            name => {
                let visits = counters::increment("visits");
                Response {
                    status: 200,
                    body: format!("Hello, {name}! You are visitor {visits}.\n"),
                }
            }
        }
    }
}

hostel_guest::app! { services: [Web] }
// Native linkers refuse the names of WIT exports.
#[cfg(target_family = "wasm")]
bindings::export!(Web with_types_in bindings);
