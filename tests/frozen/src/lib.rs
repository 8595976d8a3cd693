//! A guest built against a frozen copy of WIT 0.1.0, without the SDK.
//!
//! It calls every import and exports every callback, so the host refuses it at install if the type
//! of any has changed. An export that the host no longer looks for would only fall silent, so each
//! callback logs its name, and `frozen.scenario` expects them all.

use bindings::hostel::runtime::process;
use bindings::hostel::runtime::types::{Intent, Value};

mod bindings {
    wit_bindgen::generate!({ world: "app" });
}

macro_rules! log {
    ($($message:tt)*) => {
        crate::process::log(crate::process::Level::Info, &format!($($message)*))
    };
}

mod client;
mod service;

struct Frozen;

fn intent(package: &str, component: &str, action: Option<&str>) -> Intent {
    Intent {
        package_name: Some(package.into()),
        component: Some(component.into()),
        action: action.map(Into::into),
        data: None,
        mime_type: None,
        categories: Vec::new(),
        extras: vec![("number".into(), Value::Integer(7))],
        flags: 0,
        user: None,
    }
}

fn own(component: &str, action: Option<&str>) -> Intent {
    intent(&process::package_name(), component, action)
}

impl bindings::exports::hostel::runtime::application::Guest for Frozen {
    fn on_create() {
        log!("application.on-create {}", process::process_name());
    }

    fn on_trim_memory(level: u32) {
        log!("application.on-trim-memory {level}");
    }
}

// Native linkers refuse the names of WIT exports.
#[cfg(target_family = "wasm")]
bindings::export!(Frozen with_types_in bindings);
