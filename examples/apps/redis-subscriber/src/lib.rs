//! Holds a subscription to Redis open, and reconnects when the server or its own process goes away.
//!
//! The `redis` crate blocks while it waits, so it runs in a worker.

use std::time::Duration;

use hostel_guest::prelude::*;
use hostel_guest::process;

const CHANNEL: &str = "news";
const FIRST_DELAY: Duration = Duration::from_secs(1);
const LONGEST_DELAY: Duration = Duration::from_secs(60);

#[derive(Default)]
struct Subscriber {
    latest: String,
    /// How long the last reconnection was put off. Zero while connected.
    delay: Duration,
}

impl Service for Subscriber {
    /// After a kill, the host makes the service again, and so this reconnects.
    fn on_create(&mut self, cx: &Context<Self>) {
        self.connect(cx);
    }

    fn on_bind(&mut self, cx: &Context<Self>, _: Intent) -> Option<Binder> {
        Some(cx.binder(|this, _, _| Ok(this.latest.as_str().into())))
    }
}

impl Subscriber {
    fn connect(&mut self, cx: &Context<Self>) {
        let worker = cx.worker::<Listen>(Intent::default()).on_progress(Self::on_event);
        worker.spawn(Self::on_lost).expect("this is the only worker");
    }

    fn on_event(&mut self, _: &Context<Self>, event: Bundle) {
        self.delay = Duration::ZERO;
        match event.text("message") {
            Some(message) => {
                log::info!("received {message}");
                self.latest = message.into();
            }
            None => log::info!("subscribed to {CHANNEL}"),
        }
    }

    fn on_lost(&mut self, cx: &Context<Self>, outcome: Result<Bundle>) {
        self.delay = (self.delay * 2).clamp(FIRST_DELAY, LONGEST_DELAY);
        if let Err(error) = outcome {
            log::warn!("reconnecting in {:?}: {}", self.delay, error.message);
        }
        cx.post_delayed(self.delay, Self::connect).expect("a running service can post");
    }
}

struct Listen;

impl Worker for Listen {
    fn run(worker: &WorkerContext, _: Intent) -> Result<Bundle> {
        let url = process::setting("url").unwrap_or_else(|| "redis://127.0.0.1:6379".into());
        let client = redis::Client::open(url).map_err(Error::other)?;
        let mut connection = client.get_connection().map_err(Error::other)?;
        let mut subscription = connection.as_pubsub();
        subscription.subscribe(CHANNEL).map_err(Error::other)?;
        worker.report_progress(Bundle::new())?;
        loop {
            let message = subscription.get_message().map_err(Error::other)?;
            let text = String::from_utf8_lossy(message.get_payload_bytes());
            worker.report_progress(Bundle::new().with("message", &*text))?;
        }
    }
}

hostel_guest::app! { services: [Subscriber], workers: [Listen] }
