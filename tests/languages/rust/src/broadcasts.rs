//! What `Home` broadcasts, and the three receivers that answer.

use std::time::Duration;

use hostel_guest::prelude::*;
use hostel_guest::{
    AsyncReceiver, Broadcast, BroadcastResult, Delivery, IntentFilter, Receiver, Registration,
    process, send_broadcast, task,
};

use crate::client::Home;
use crate::service::show;

const ASK: &str = "test.ask";

fn question() -> Intent {
    Intent::for_package(process::package_name()).with_action(ASK)
}

pub(crate) fn send(permission: Option<&str>) -> Result<()> {
    match permission {
        Some(permission) => send_broadcast(Broadcast::new(question()).with_permission(permission)),
        None => send_broadcast(question()),
    }
}

pub(crate) fn ask(cx: &Context<Home>, text: &str) -> Result<()> {
    let broadcast = Broadcast::new(question().with_extra("text", text)).foreground();
    let initial = BroadcastResult { code: 1, text: Some("i".into()), extras: Bundle::new() };
    cx.send_ordered_broadcast(broadcast, initial, |_, _, BroadcastResult { code, text, extras }| {
        log::info!("answer {code} {} {}", text.unwrap_or_default(), show(extras.get("by")));
    })
}

pub(crate) fn register(cx: &Context<Home>, permission: Option<&str>) -> Result<Registration> {
    let guarded = |filter: IntentFilter| match permission {
        Some(permission) => filter.with_permission(permission),
        None => filter,
    };
    let asks = IntentFilter::new([ASK]).with_priority(5);
    let views = IntentFilter::new(["test.view"]).with_category("test.extra").with_scheme("https");
    let receiver = cx.register_receiver(guarded(asks), hear)?;
    receiver.add_filter(guarded(views.with_mime_type("text/*")))?;
    Ok(receiver)
}

fn hear(_: &mut Home, cx: &Context<Home>, delivery: Delivery) {
    log::info!("heard {}", described(&delivery));
    delivery.go_async();
    let answer = move |_: &mut Home, _: &_| {
        delivery.set_result(added(&delivery, 100, "r")).expect("the host refused");
        delivery.finish();
    };
    cx.post_delayed(Duration::from_secs(1), answer).expect("the host refused");
}

#[derive(Default)]
pub(crate) struct Quick;

impl Receiver for Quick {
    fn on_receive(&mut self, _: &Context<Self>, delivery: Delivery) {
        log::info!("quick {} ordered={}", described(&delivery), delivery.ordered);
        let mut result = added(&delivery, 1, "q");
        result.extras.insert("by", "quick");
        delivery.set_result(result).expect("the host refused");
        if delivery.intent.extras.text("text") == Some("abort") {
            delivery.abort();
        }
    }
}

#[derive(Default)]
pub(crate) struct Slow;

impl AsyncReceiver for Slow {
    async fn on_receive(cx: Context<Self>, delivery: Delivery) -> Result<()> {
        cx.post_delayed(Duration::from_secs(3), |_, _| log::info!("late"))?;
        let hangs = delivery.intent.extras.text("text") == Some("hang");
        task::sleep(Duration::from_secs(if hangs { 20 } else { 1 })).await;
        delivery.set_result(added(&delivery, 10, "s"))
    }
}

fn described(delivery: &Delivery) -> String {
    format!("{} from {}", delivery.intent.action.as_deref().unwrap_or_default(), delivery.sender)
}

fn added(delivery: &Delivery, number: i32, letter: &str) -> BroadcastResult {
    let BroadcastResult { code, text, extras } = delivery.result.clone();
    BroadcastResult { code: code + number, text: Some(text.unwrap_or_default() + letter), extras }
}
