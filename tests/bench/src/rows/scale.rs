//! Many processes at once, each of a package of its own, and many clients of one.

use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use hostel::{Connection, Host, Policy};

use crate::floor::Floor;
use crate::report::Target::{self, AtMost};
use crate::report::{Report, Row};
use crate::samples::Samples;
use crate::{guests, system};

pub(super) async fn memory(report: &Report) -> Result<()> {
    const BATCH: usize = 100;
    const BATCHES: usize = 20;
    /// The first batches also pay for compiling, and for what all processes share.
    const WARM_UP: usize = 5;

    let (bare, host) = (Floor::of_echo().await?, Host::new().await?);
    let (mut connections, mut instances) = (Vec::new(), Vec::new());
    let [mut memory, mut mappings] = <[[Samples; 2]; 2]>::default();
    let usage = || anyhow::Ok([system::memory()?, system::mappings()?]);
    for batch in 0..BATCHES {
        let before = usage()?;
        for number in 0..BATCH {
            let service = guests::install_echo(&host, &format!("echo{batch}-{number}")).await?;
            connections.push(guests::connect(&host, &service).await?);
        }
        let between = usage()?;
        for _ in 0..BATCH {
            instances.push(bare.launch().await?);
        }
        let after = usage()?;
        if batch >= WARM_UP {
            for (index, [hostel, floor]) in [&mut memory, &mut mappings].into_iter().enumerate() {
                hostel.push((between[index] - before[index]) / BATCH as f64);
                floor.push((after[index] - between[index]) / BATCH as f64);
            }
        }
    }
    let [hostel, floor] = memory;
    report.print(Row::new("memory", "KiB", hostel).floor(floor, AtMost(1.5)));
    let [hostel, floor] = mappings;
    report.print(Row::new("mappings", "count", hostel).floor(floor, Target::None));
    Ok(())
}

pub(super) async fn crowd(report: &Report) -> Result<()> {
    const FEW: usize = 100;
    const MANY: usize = 10_000;

    let host = Host::new().await?;
    guests::install_echo(&host, "echo").await?;
    let mut crowd = Vec::new();
    let mut join = async |number: usize| {
        let service = guests::install_echo(&host, &format!("echo{number}")).await?;
        crowd.push(guests::connect(&host, &service).await?);
        anyhow::Ok(())
    };

    for number in 0..FEW {
        join(number).await?;
    }
    let among_few = requests(&host).await?;
    let (mut among_many, mut refusal) = (None, None);
    for number in FEW..=Policy::default().max_processes {
        if number == MANY {
            among_many = Some(requests(&host).await?);
        }
        if let Err(error) = join(number).await {
            refusal = Some(error);
            break;
        }
    }

    let live = crowd.iter().filter_map(Connection::current).filter(|it| it.is_alive()).count();
    let refusal = refusal.context("the host has gone past its limit on processes")?;
    let row = Row::new("scale-shortfall", "count", MANY.saturating_sub(live) as f64);
    report.print(row.target(AtMost(0.0)).remark(format!("{live} live, then \"{refusal}\"")));
    for ((name, few), many) in
        ["bind", "start", "kill"].into_iter().zip(among_few).zip(among_many.into_iter().flatten())
    {
        let row = Row::new(&format!("scale-{name}-10k"), "us", many);
        let row = row.against(&few, "among 100", AtMost(2.0));
        report.print(Row::new(&format!("scale-{name}-100"), "us", few));
        report.print(row);
    }
    Ok(())
}

/// Times a bind that launches a process, then a start of its service, then its kill.
async fn requests(host: &Host) -> Result<[Samples; 3]> {
    let [mut bind, mut start, mut kill] = <[Samples; 3]>::default();
    for _ in 0..5000 {
        let connection = bind.time(1, guests::connect(host, "echo/Main")).await?;
        let echo = connection.binder().await?;
        let started = async {
            host.start_service("echo/Main")?;
            guests::await_starts(&echo, 1).await
        };
        start.time(1, started).await?;

        let began = Instant::now();
        host.kill("echo", 0)?;
        drop(connection);
        kill.push_time(began.elapsed(), 1);
        // The process's own task drops its instance, which is not the next bind's doing.
        tokio::task::yield_now().await;
    }
    Ok([bind, start, kill])
}

/// A bind, a start and an unbind, of a service that many others are bound to.
pub(super) async fn clients(report: &Report) -> Result<()> {
    const TIMES: u32 = 20;
    let host = Host::new().await?;
    let (services, mut crowd) = (guests::install_echoes(&host, 2).await?, Vec::new());
    for (service, count) in services.iter().zip([100, 10_000]) {
        for _ in 0..count {
            crowd.push(guests::connect(&host, service).await?);
        }
    }

    let mut samples = <[Samples; 2]>::default();
    for round in 0..200 {
        for (service, samples) in services.iter().zip(&mut samples) {
            let visits = async {
                for visit in 1..=TIMES {
                    let connection = host.bind(service.as_str())?;
                    host.start_service(service.as_str())?;
                    let starts = u64::from(round * TIMES + visit);
                    guests::await_starts(&connection.binder().await?, starts).await?;
                }
                Ok(())
            };
            samples.time(TIMES, visits).await?;
        }
    }
    let [few, many] = samples;
    let row = Row::new("clients-10k", "us", many).against(&few, "with 100", AtMost(2.0));
    report.print(Row::new("clients-100", "us", few));
    report.print(row);
    Ok(())
}

pub(super) async fn idle(report: &Report) -> Result<()> {
    let host = Host::new().await?;
    let mut connections = Vec::new();
    for service in guests::install_echoes(&host, 1000).await? {
        connections.push(guests::connect(&host, &service).await?);
    }
    // By then tokio's spare threads have ended, and the alarm for the launches has gone off.
    thread::sleep(Duration::from_secs(12));
    let before = system::wake_ups()?;
    thread::sleep(Duration::from_secs(15));
    let row = Row::new("idle-wake-ups", "count", system::wake_ups()? - before);
    report.print(row.target(AtMost(0.0)).remark("in 15 s, with 1000 services"));
    Ok(())
}
