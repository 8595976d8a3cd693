//! The benchmark's guest for jobs and broadcasts.

use std::time::Duration;

use hostel_guest::IntentFilter;
use hostel_guest::jobs::{self, Job};
use hostel_guest::prelude::*;

const SCHEDULE_100: u32 = 2;

#[derive(Default)]
struct Main {
    received: u64,
    scheduled: u64,
}

impl Main {
    /// At scattered times within a day, which begins tomorrow.
    fn schedule_100(&mut self) -> Result<()> {
        (0..100).try_for_each(|id| {
            self.scheduled += 1;
            let second = self.scheduled.wrapping_mul(7919) % 86_400;
            jobs::schedule(Job::new(id, "Main").with_latency(Duration::from_secs(86_400 + second)))
        })
    }
}

impl Service for Main {
    fn on_bind(&mut self, cx: &Context<Self>, _: Intent) -> Option<Binder> {
        let filter = IntentFilter::new(["bench.ping"]);
        cx.register_receiver(filter, |main, _, _| main.received += 1).expect("it is the first");
        Some(cx.binder(|main, _, call| {
            if call.code == SCHEDULE_100 {
                main.schedule_100()?;
            }
            Ok(main.received.to_le_bytes().to_vec().into())
        }))
    }
}

hostel_guest::app! { services: [Main] }
