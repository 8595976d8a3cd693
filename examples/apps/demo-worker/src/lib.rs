//! The services whose process the demo kills.

use std::time::Duration;

use hostel_guest::prelude::*;

const JOB_TIME: Duration = Duration::from_millis(1500);

/// Takes a while over each start, and gets it again if the process dies first.
#[derive(Default)]
struct Jobs;

impl Service for Jobs {
    fn on_start_command(&mut self, cx: &Context<Self>, start: Start) -> StartResult {
        let id = start.id;
        if start.flags.contains(StartFlags::REDELIVERY) {
            log::info!("job {id} was redelivered; starting it again");
        } else {
            log::info!("job {id} started");
        }
        cx.post_delayed(JOB_TIME, move |_, cx| {
            log::info!("job {id} finished");
            cx.stop_self_result(id);
        })
        .expect("a running service can post");
        StartResult::RedeliverIntent
    }
}

/// Answers a name with a greeting that tells which process it came from.
#[derive(Default)]
struct Greeter;

impl Service for Greeter {
    fn on_bind(&mut self, cx: &Context<Self>, _: Intent) -> Option<Binder> {
        Some(cx.binder(|_, _, call| {
            let pid = hostel_guest::process::pid();
            Ok(format!("Hello, {}, from process {pid}!", call.request.text()?).into())
        }))
    }
}

hostel_guest::app! { services: [Jobs, Greeter] }
