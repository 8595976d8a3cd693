//! Runs the check that the arguments of `dump` name, and logs `CHECK: OUTCOME`.
//!
//! A check runs in a task. After the word `worker` it runs in a worker, and after `blocking` in the
//! callback itself.

mod http;
mod sockets;
mod tasks;

use std::cell::Cell;

use hostel_guest::prelude::*;
use hostel_guest::task::{self, Task};

#[derive(Default)]
struct Main {
    count: u32,
    latest: Option<Task<()>>,
    inboxes: tasks::Inboxes,
}

thread_local! {
    static LAST_ENDED: Cell<Option<Context<Main>>> = const { Cell::new(None) };
}

impl Service for Main {
    fn on_bind(&mut self, cx: &Context<Self>, _: Intent) -> Option<Binder> {
        Some(cx.binder(|this, _, call| match call.request.text()? {
            "count" => Ok(this.count.to_string().into()),
            "abort" => Ok(this.latest.as_ref().is_some_and(Task::abort).to_string().into()),
            text => this.inboxes.deliver(text).map(|()| Parcel::new()),
        }))
    }

    fn on_destroy(&mut self, cx: &Context<Self>) {
        LAST_ENDED.set(Some(cx.clone()));
    }

    fn dump(&mut self, cx: &Context<Self>, args: &[String]) -> String {
        let (first, rest) = args.split_first().expect("a check is named");
        match first.as_str() {
            "worker" => {
                let input = Intent::default().with_extra("args", rest.to_vec());
                cx.worker::<InWorker>(input).spawn(|_, _, _| ()).expect("a worker is free");
            }
            "blocking" => task::block_on(report(None, rest)),
            _ => {
                let args = args.to_vec();
                self.latest = Some(cx.spawn(async move |cx| {
                    report(Some(cx), &args).await;
                    Ok(())
                }));
            }
        }
        String::new()
    }
}

struct InWorker;

impl Worker for InWorker {
    fn run(_: &WorkerContext, input: Intent) -> Result<Bundle> {
        task::block_on(report(None, input.extras.texts("args").unwrap_or_default()));
        Ok(Bundle::new())
    }
}

async fn report(cx: Option<Context<Main>>, args: &[String]) {
    let args: Vec<_> = args.iter().map(String::as_str).collect();
    let outcome = match &args[..] {
        ["http", check @ ..] => http::run(check).await,
        ["net", check @ ..] => sockets::run(check).await,
        check => tasks::run(cx, check).await,
    };
    let name = args[usize::from(matches!(args[0], "http" | "net"))];
    log::info!("{name}: {}", outcome.unwrap_or_else(|error| error.to_string()));
}

/// `count` bytes, of which the i-th is i % 251.
fn pattern(count: usize) -> Vec<u8> {
    let mut bytes = Vec::from_iter(0..=250).repeat(count.div_ceil(251));
    bytes.truncate(count);
    bytes
}

hostel_guest::app! { services: [Main, Main as "Other"], workers: [InWorker] }
