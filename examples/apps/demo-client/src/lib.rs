//! The demo's client: it greets the worker each time it connects, and gives it one job.

use hostel_guest::prelude::*;

const GREET: u32 = 1;

#[derive(Default)]
struct Home {
    greeter: Option<Connection>,
    started_job: bool,
}

impl Activity for Home {
    fn on_create(&mut self, cx: &Context<Self>, _: Intent, _: Option<Bundle>) {
        match cx.bind_service(Intent::new("worker", "Greeter"), BindFlags::AUTO_CREATE) {
            Ok(connection) => self.greeter = Some(connection),
            Err(error) => log::error!("cannot bind to the greeter: {error}"),
        }
    }

    fn on_destroy(&mut self, _: &Context<Self>) {
        if let Some(Err(error)) = self.greeter.take().map(Connection::unbind) {
            log::warn!("cannot unbind: {error}");
        }
    }
}

impl ServiceConnection for Home {
    fn on_service_connected(&mut self, cx: &Context<Self>, binding: &Binding, greeter: Binder) {
        match greeter.transact(GREET, "client") {
            Ok(reply) => {
                log::info!("{} replied: {}", binding.service, String::from_utf8_lossy(&reply.data));
            }
            Err(error) => log::warn!("{} did not reply: {error}", binding.service),
        }
        // An idle app takes no starts. This one is active now that an activity is bound to it.
        if !self.started_job {
            match cx.start_service(Intent::new("worker", "Jobs")) {
                Ok(_) => self.started_job = true,
                Err(error) => log::error!("cannot start a job: {error}"),
            }
        }
    }

    fn on_service_disconnected(&mut self, _: &Context<Self>, binding: &Binding) {
        log::info!("{} disconnected; waiting for it to come back", binding.service);
    }
}

hostel_guest::app! { activities: [Home] }
