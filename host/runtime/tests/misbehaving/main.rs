//! Guests that misbehave, on the real clock. In each test a bystander keeps answering, and the
//! offender gets a typed error or dies with a reason. `cargo xtask guests` builds the guests.

mod cache;
mod calls;
mod embedder;
mod escapes;
#[cfg(target_os = "linux")]
mod floods;
#[cfg(target_os = "linux")]
mod gauges;
mod hangs;
#[cfg(feature = "http")]
mod http;
mod manual;
mod memory;
mod raw;
mod scene;
#[cfg(target_os = "linux")]
mod soak;
#[expect(dead_code, reason = "the tests of the ordinary API use the rest")]
#[path = "../host/support.rs"]
mod support;
