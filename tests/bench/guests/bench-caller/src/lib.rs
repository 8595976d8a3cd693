//! Calls bench-echo in a loop. A call's code says how, and its text how many times.

use bindings::bench::echo::echo::{self, Player};
use hostel_guest::prelude::*;

mod bindings {
    wit_bindgen::generate!({
        path: "../wit",
        world: "client",
        additional_derives: [PartialEq],
        with: { "hostel:runtime/types@0.1.0": hostel_guest::types },
    });
}

const BYTES_64B: u32 = 1;
const TYPED_RECORD: u32 = 2;
const TYPED_64K: u32 = 3;

#[derive(Default)]
struct Main {
    echo: Option<Binder>,
}

impl Service for Main {
    fn on_bind(&mut self, cx: &Context<Self>, _: Intent) -> Option<Binder> {
        cx.bind_service(Intent::new("echo", "Main"), BindFlags::AUTO_CREATE).expect("a binding");
        Some(cx.binder(Self::repeat))
    }
}

impl ServiceConnection for Main {
    fn on_service_connected(&mut self, _: &Context<Self>, _: &Binding, binder: Binder) {
        self.echo = Some(binder);
    }
}

impl Main {
    fn repeat(&mut self, _: &Context<Self>, call: Call) -> Result<Parcel> {
        let Some(binder) = &self.echo else {
            return Err(Error::new(ErrorKind::Unavailable, "the echo is not connected yet"));
        };
        let times = call.request.text()?.parse().expect("a number");
        let player = Player { id: 7, name: "Ada Lovelace".into(), score: 0.5, active: true };
        match call.code {
            BYTES_64B => relay(vec![7; 64], times, |data| Ok(binder.transact(1, data)?.data)),
            TYPED_RECORD => relay(player, times, |player| echo::small_record(&player)),
            TYPED_64K => relay(vec![7; 64 << 10], times, |data| echo::bytes(&data)),
            _ => Err(Error::new(ErrorKind::Unsupported, "no such code")),
        }
    }
}

/// Sends each reply as the next request, and checks the last.
fn relay<T: Clone + PartialEq>(
    first: T,
    times: u32,
    call: impl Fn(T) -> Result<T>,
) -> Result<Parcel> {
    let last = (0..times).try_fold(first.clone(), |value, _| call(value))?;
    assert!(last == first, "the echo has changed the value");
    Ok(Parcel::new())
}

hostel_guest::app! { services: [Main] }
