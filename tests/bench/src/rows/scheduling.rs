//! Several things at once.

use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use hostel::{BindFlags, Binder, Host};
use tokio::sync::mpsc;

use super::calls::relay;
use crate::guests::{self, ECHO, SPIN};
use crate::report::Target::{self, AtLeast, AtMost};
use crate::report::{Report, Row};
use crate::samples::Samples;

/// The time that a call takes of the whole host, with one caller and with two.
pub(super) async fn parallel(report: &Report) -> Result<()> {
    const TIMES: u32 = 20_000;
    let host = Host::new().await?;
    let mut echoes = Vec::new();
    for service in guests::install_echoes(&host, 2).await? {
        echoes.push(guests::connect(&host, &service).await?);
    }

    let [mut one, mut two] = <[Samples; 2]>::default();
    for _ in 0..60 {
        for (samples, callers) in [(&mut one, 1), (&mut two, 2)] {
            let calls = async {
                let mut tasks = tokio::task::JoinSet::new();
                for echo in &echoes[..callers as usize] {
                    tasks.spawn(relay(echo.binder().await?, vec![7; 64], TIMES));
                }
                tasks.join_all().await.into_iter().collect::<Result<Vec<_>>>()
            };
            samples.time(TIMES * callers, calls).await?;
        }
    }
    let row = Row::new("parallel-2", "us", two).faster_than(&one, "one", AtLeast(1.7));
    report.print(Row::new("parallel-1", "us", one));
    report.print(row);
    Ok(())
}

pub(super) async fn latency(report: &Report) -> Result<()> {
    for (name, spinners, flags, target) in [
        ("p99-quiet", 0, BindFlags::empty(), Target::None),
        ("p99-background-spin", 8, BindFlags::NOT_FOREGROUND, AtMost(2.0)),
        ("p99-foreground-spin", 8, BindFlags::empty(), Target::None),
    ] {
        if !report.wants(name) {
            continue;
        }
        let host = Host::new().await?;
        let echo = guests::connect(&host, &guests::install_echo(&host, "echo").await?).await?;
        let mut connections = Vec::new();
        for service in guests::install_echoes(&host, spinners).await? {
            let connection = host.bind_with(service, BindFlags::AUTO_CREATE | flags)?;
            connections.push((connection.binder().await?, connection));
        }
        connections.iter().try_for_each(|(spinner, _)| spinner.send(SPIN, ""))?;

        let mut hostel = Samples::default();
        for _ in 0..7 {
            hostel.push(serve_requests(&echo.binder().await?).await?.percentile(99));
        }
        anyhow::ensure!(connections.iter().all(|it| it.0.is_alive()), "a guest stopped spinning");
        let row = Row::new(name, "ms", hostel.in_milliseconds());
        report.print(row.target(target));
    }
    Ok(())
}

/// Requests come from outside the runtime, as they do in a server. Each is timed from then, so its
/// wait for a thread counts.
async fn serve_requests(echo: &Binder) -> Result<Samples> {
    let (sender, mut requests) = mpsc::unbounded_channel();
    thread::spawn(move || {
        (0..500).try_for_each(|_| {
            thread::sleep(Duration::from_micros(1300));
            sender.send(Instant::now())
        })
    });
    let mut latencies = Samples::default();
    while let Some(arrived) = requests.recv().await {
        echo.call(ECHO, [7; 64]).await?;
        latencies.push_time(arrived.elapsed(), 1);
    }
    Ok(latencies)
}
