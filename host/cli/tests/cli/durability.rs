//! An accepted start survives `kill -9` of the daemon, whenever that comes, and a full disk.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::Command;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use rustix::process::Signal;

use crate::support::{Background, Scratch, assert_has, eventually};

const KILLS: usize = 120;
const STREAMS: usize = 2;

/// Starts jobs until told to stop, and returns those that the daemon accepted. The guest proves
/// a delivery by writing a file named after the job, late enough that a kill finds some unfinished.
fn stream(scratch: &Scratch, jobs: &AtomicU64, stop: &AtomicBool) -> Vec<u64> {
    let mut accepted = Vec::new();
    while !stop.load(Relaxed) {
        let job = jobs.fetch_add(1, Relaxed);
        let start = format!(
            "start-service a/Queue action={job} 'extra.do=sleep 30ms then write-file /downloads/{job} done'"
        );
        let ran = scratch.run(&start);
        match ran.code {
            Some(0) => accepted.push(job),
            _ if ran.code == Some(3) || ran.stderr.contains("went away") => break,
            _ => panic!("job {job} was refused: {ran:?}"),
        }
    }
    accepted
}

#[test]
fn every_accepted_start_is_delivered_or_reported_dropped() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("done")).unwrap();
    let daemon = scratch.serve();
    scratch.ok("install $PROBE --as a --folder /downloads=done");
    scratch.ok("allowlist +a");
    // This job never ends, so it and those behind it run into the delivery limit.
    scratch.ok("start-service a/Queue action=0 'extra.do=sleep 1h'");
    drop(daemon);

    let mut random = fastrand::Rng::with_seed(5);
    let jobs = AtomicU64::new(1);
    let mut accepted = BTreeSet::from([0]);
    for _ in 0..KILLS {
        // Now and then, one more kill while the daemon opens its store and resumes.
        if random.u8(..5) == 0 {
            let _starting = scratch.spawn("serve");
            thread::sleep(Duration::from_millis(random.u64(..100)));
        }
        let mut daemon = scratch.serve();
        let (stop, first_job) = (AtomicBool::new(false), jobs.load(Relaxed));
        thread::scope(|scope| {
            let streams = [(); STREAMS].map(|()| scope.spawn(|| stream(&scratch, &jobs, &stop)));
            // However slow the machine, each kill comes after a start was accepted.
            let is_flowing = || jobs.load(Relaxed) > first_job + STREAMS as u64;
            eventually("the first start", || is_flowing().then_some(()));
            thread::sleep(Duration::from_micros(random.u64(..150_000)));
            daemon.signal(Signal::KILL);
            stop.store(true, Relaxed);
            accepted.extend(streams.into_iter().flat_map(|stream| stream.join().unwrap()));
        });
        assert_eq!(daemon.wait().signal(), Some(9), "it died by itself:\n{}", daemon.output());
    }

    let _daemon = scratch.serve();
    eventually("the queue to empty", || {
        scratch.list("services").iter().all(|it| it["unacknowledged_starts"] == 0).then_some(())
    });
    let files = fs::read_dir(scratch.path("done")).unwrap().map(|file| file.unwrap().file_name());
    let delivered: BTreeSet<u64> = files.map(|it| it.to_str().unwrap().parse().unwrap()).collect();
    let dropped: BTreeSet<u64> = (scratch.list("reports").iter())
        .filter(|report| report["event"] == "start-dropped" && report["reason"] == "delivery-limit")
        .map(|report| report["intent"]["action"].as_str().unwrap().parse().unwrap())
        .collect();

    let counts = (accepted.len(), delivered.len(), dropped.len());
    println!("{KILLS} kills: (accepted, delivered, dropped) = {counts:?}");
    let is_lost = |job: &&u64| !delivered.contains(job) && !dropped.contains(job);
    let lost: Vec<_> = accepted.iter().filter(is_lost).collect();
    assert!(lost.is_empty(), "lost {lost:?}; (accepted, delivered, dropped) = {counts:?}");
    assert!(accepted.len() >= KILLS && !delivered.is_empty(), "{counts:?}");
}

#[test]
fn a_full_disk_refuses_the_start_and_loses_no_earlier_one() {
    let scratch = Scratch::new();
    let daemon = scratch.serve();
    scratch.ok("install $PROBE --as a");
    scratch.ok("config a Main.on-start-command 'return redeliver'");
    daemon.stop(Signal::TERM);

    let mut limited = Command::new("sh");
    limited.args(["-c", r#"ulimit -f 2048 && exec "$0" serve --quiet --home "$1""#]);
    let mut daemon =
        Background::spawn(limited.arg(env!("CARGO_BIN_EXE_hostel")).arg(scratch.path("home")));
    daemon.wait_for("listening on");
    let ballast = "x".repeat(50_000);
    let start =
        |job| scratch.run(&format!("start-service a/Main action=job{job} extra.k={ballast}"));
    let mut attempts = (0..200).map(|job| (job, start(job)));
    let (refused, ran) = attempts.find(|(_, ran)| ran.code != Some(0)).expect("it never filled");
    assert!(refused > 0, "{ran:?}");
    assert_has(&ran.exits(1), &["error: unavailable", "disk"]);
    assert!(!scratch.ok("events").contains(&format!("action=job{refused} ")));
    drop(daemon);

    let _daemon = scratch.serve();
    scratch.ok("start-service a/Main action=last");
    let events = scratch.poll("events", "action=last");
    for job in 0..=refused {
        assert_eq!(events.contains(&format!("action=job{job} ")), job < refused, "{job}: {events}");
    }
}
