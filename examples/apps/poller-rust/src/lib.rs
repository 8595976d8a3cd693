//! Polls an HTTPS API, keeps the results in a file, and answers calls while it waits.

use std::fs::File;
use std::io::Write;
use std::time::Duration;

use hostel_guest::prelude::*;
use hostel_guest::{http, process, task};
use serde_json::Value;

const RESULTS: &str = "/data/results.jsonl";
const INTERVAL: Duration = Duration::from_secs(30);

#[derive(Default)]
struct Poller {
    latest: Value,
}

impl Service for Poller {
    fn on_create(&mut self, cx: &Context<Self>) {
        cx.spawn(poll);
    }

    fn on_bind(&mut self, cx: &Context<Self>, _: Intent) -> Option<Binder> {
        Some(cx.binder(|poller, _, call| match call.request.text()? {
            "all" => Ok(std::fs::read_to_string(RESULTS)?.into()),
            _ => Ok(poller.latest.to_string().into()),
        }))
    }
}

async fn poll(cx: Context<Poller>) -> Result<()> {
    let client = http::Client::builder().timeout(Duration::from_secs(10)).build()?;
    let mut results = File::options().create(true).append(true).open(RESULTS)?;
    loop {
        match fetch(&client).await {
            Ok(result) => {
                // In one write, so that a kill cannot leave half a line.
                results.write_all(format!("{result}\n").as_bytes())?;
                log::info!("got {result}");
                cx.with(|poller, _| poller.latest = result)?;
            }
            Err(error) => log::warn!("{error}"),
        }
        task::sleep(INTERVAL).await;
    }
}

async fn fetch(client: &http::Client) -> Result<Value> {
    let url =
        process::setting("url").ok_or_else(|| Error::other("the setting `url` is missing"))?;
    client.get(url).send().await?.error_for_status()?.json().await
}

hostel_guest::app! { services: [Poller] }
