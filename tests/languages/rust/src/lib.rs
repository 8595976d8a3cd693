//! The test guest that `../README.md` describes, in Rust.

mod broadcasts;
mod client;
mod greeter;
mod jobs;
mod service;

use hostel_guest::prelude::*;
use hostel_guest::process;

use client::{Home, Picker};
use service::{CountLetters, Main};

mod bindings {
    wit_bindgen::generate!({
        path: ["../../../wit", "wit"],
        world: "test:languages/guest",
        with: { "hostel:runtime/types@0.1.0": hostel_guest::types },
    });
}

const ECHO: u32 = 1;
const CALL_BACK: u32 = 2;

#[derive(Default)]
struct App;

impl Application for App {
    fn on_create(&mut self, _: &Context<Self>) {
        log::warn!("application in {}", process::name());
    }
}

hostel_guest::app! {
    application: App,
    services: [Main, jobs::Chores],
    activities: [Home, Picker],
    receivers: [broadcasts::Quick, broadcasts::Slow],
    jobs: [jobs::blocking as "Blocking", jobs::waiting as "Waiting"],
    workers: [CountLetters],
}

#[cfg(target_family = "wasm")]
bindings::export!(Main with_types_in bindings);
