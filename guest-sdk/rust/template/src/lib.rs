use hostel_guest::prelude::*;

#[derive(Default)]
struct Main;

impl Service for Main {
    fn on_start_command(&mut self, cx: &Context<Self>, start: Start) -> StartResult {
        let intent = start.intent.unwrap_or_default();
        log::info!("Hello, {}!", intent.extras.text("name").unwrap_or("world"));
        cx.stop_self_result(start.id);
        StartResult::RedeliverIntent
    }
}

hostel_guest::app! { services: [Main] }
