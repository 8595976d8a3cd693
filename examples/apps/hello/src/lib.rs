//! A service that greets whoever calls it.

use hostel_guest::prelude::*;

#[derive(Default)]
struct Hello;

impl Service for Hello {
    fn on_bind(&mut self, cx: &Context<Self>, _: Intent) -> Option<Binder> {
        log::info!("ready to greet");
        Some(cx.binder(|_, _, call| Ok(format!("Hello, {}!", call.request.text()?).into())))
    }
}

hostel_guest::app! { services: [Hello] }
