//! A client starts one service and binds to another. Their process is killed in mid-job, and comes
//! back with the job redelivered and the client reconnected.
//!
//! `cargo xtask demo` builds the two guests and runs this.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use hostel::{EventKind, Events, Host};

#[tokio::main]
async fn main() -> Result<()> {
    let packages: Vec<_> = std::env::args_os().skip(1).collect();
    if packages.len() != 2 {
        bail!("give the folders of demo-worker and demo-client, or run `cargo xtask demo`");
    }
    let host = Host::new().await?;
    for package in packages {
        host.install(package).await?;
    }
    let mut events = host.subscribe();

    println!("\n== The client binds to worker/Greeter, calls it, and starts a job in worker/Jobs");
    host.launch("client/Home")?;
    show_until(&mut events, "job 1 started").await?;
    tokio::time::sleep(Duration::from_millis(500)).await;

    println!("\n== The worker's process is killed before the job is done");
    host.kill("worker", 0)?;
    show_until(&mut events, "job 1 finished").await?;

    println!("\n== The job was finished and the client reconnected. The host shuts down");
    host.shutdown().await;
    while let Some(event) = events.next().await {
        show(&event);
    }
    Ok(())
}

/// Prints events until a guest logs `line`.
async fn show_until(events: &mut Events, line: &str) -> Result<()> {
    loop {
        let event = events.next().await.context("the host ended early")?;
        show(&event);
        if matches!(&event.kind, EventKind::Log { message, .. } if message == line) {
            return Ok(());
        }
    }
}

fn show(event: &hostel::Event) {
    let (seconds, subject) = (event.time.as_secs_f64(), event.subject.to_string());
    match &event.kind {
        EventKind::Log { message, .. } => {
            println!("{seconds:7.3}  {subject:16} > {}", message.escape_debug())
        }
        kind => println!("{seconds:7.3}  {subject:16} {kind}"),
    }
}
