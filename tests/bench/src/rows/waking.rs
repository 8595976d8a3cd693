//! Many jobs, and many receivers.

use std::thread;
use std::time::Duration;

use anyhow::Result;
use hostel::{Binder, Connection, Host, InstallOptions, Intent, Package};

use crate::report::Target::AtMost;
use crate::report::{Report, Row};
use crate::samples::Samples;
use crate::{guests, system};

const COUNT_RECEIVED: u32 = 1;
const SCHEDULE_100: u32 = 2;

/// A host with that many packages, each running.
async fn sleepers(count: usize) -> Result<(Host, Vec<(Connection, Binder)>)> {
    let (host, mut sleepers) = (Host::new().await?, Vec::new());
    let package = Package::from_dir(guests::folder("bench-sleeper"))?;
    for number in 0..count {
        let name = format!("sleeper{number}");
        host.install_with(package.clone(), InstallOptions::new().name(&name)).await?;
        let connection = host.bind(format!("{name}/Main"))?;
        let binder = connection.binder().await?;
        sleepers.push((connection, binder));
    }
    Ok((host, sleepers))
}

/// Each `schedule` replaces a job, so that their number stays the same.
pub(super) async fn jobs(report: &Report) -> Result<()> {
    let ((_small, few), (_large, many)) = (sleepers(1).await?, sleepers(1000).await?);
    for (_, binder) in few.iter().chain(&many) {
        binder.call(SCHEDULE_100, []).await?;
    }
    let [mut among_few, mut among_many] = <[Samples; 2]>::default();
    for (_, one_of_many) in many.iter().step_by(3) {
        for (samples, binder) in [(&mut among_few, &few[0].1), (&mut among_many, one_of_many)] {
            samples.time(100, async { Ok(binder.call(SCHEDULE_100, []).await?) }).await?;
        }
    }
    let row = Row::new("jobs-schedule-100k", "us", among_many).against(
        &among_few,
        "among 100",
        AtMost(2.0),
    );
    report.print(Row::new("jobs-schedule-100", "us", among_few));
    report.print(row);

    // By then tokio's spare threads have ended, and the alarm for the launches has gone off.
    thread::sleep(Duration::from_secs(12));
    let before = system::wake_ups()?;
    thread::sleep(Duration::from_secs(15));
    let row = Row::new("jobs-wake-ups", "count", system::wake_ups()? - before);
    report.print(row.target(AtMost(0.0)).remark("in 15 s, with 100,000 waiting jobs"));
    Ok(())
}

/// For each receiver, from the send until it has said in a call that it got the broadcast.
pub(super) async fn broadcast(report: &Report) -> Result<()> {
    let (host, receivers) = sleepers(1000).await?;
    let [mut hostel, mut asking] = <[Samples; 2]>::default();
    for round in 1..=100_u64 {
        let ask_all = async || {
            for (_, binder) in &receivers {
                while binder.call(COUNT_RECEIVED, []).await? != round.to_le_bytes() {}
            }
            Ok(())
        };
        let send = async {
            host.broadcast(Intent::default().with_action("bench.ping"))?;
            ask_all().await
        };
        hostel.time(1000, send).await?;
        asking.time(1000, ask_all()).await?;
    }
    let row = Row::new("broadcast-1000", "us", hostel).target(AtMost(10.0));
    report.print(row.remark(format!("the call alone takes {:.2} us", asking.median())));
    Ok(())
}
