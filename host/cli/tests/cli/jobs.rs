//! Jobs and broadcasts on a daemon.

use std::collections::BTreeSet;
use std::ops::RangeFrom;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Scratch, assert_has, eventually};

#[test]
fn jobs_are_listed_steered_and_run_by_hand() {
    let scratch = Scratch::new();
    let _daemon = scratch.serve();
    scratch.ok("install $PROBE --as a");
    scratch.ok("bind c a/Main auto-create");
    scratch.ok(
        "transact c 'schedule 1 a/Job period=2h needs=online; schedule 2 a/RemoteJob latency=72h'",
    );
    assert_has(
        &scratch.ok("jobs"),
        &["a/Job", "every 2h", "due", "the condition online", "a/RemoteJob", "once", "in "],
    );

    assert_has(&scratch.run("condition onlin on").exits(0), &["no job needs", "`online`"]);
    scratch.ok("condition online on");
    scratch.poll("jobs", "finished");
    scratch.ok("run-job a/RemoteJob 2");
    let jobs =
        eventually("one job to be left", || Some(scratch.list("jobs")).filter(|it| it.len() == 1));
    assert_eq!(
        (&jobs[0]["waits_for"], &jobs[0]["last_result"]["retry"]),
        (&json!([]), &json!(false))
    );
    assert_has(&scratch.run("run-job a 2").exits(1), &["not-found", "hostel jobs"]);
}

#[test]
fn a_broadcast_can_wait_for_its_result_and_a_typo_is_refused() {
    let scratch = Scratch::new();
    let _daemon = scratch.serve();
    scratch.ok("install $PROBE --as a");
    scratch.ok("config a Late.on-receive 'set-broadcast-result 7 last'");
    let result: Value =
        serde_json::from_str(&scratch.ok("broadcast action=probe.chain --wait")).unwrap();
    assert_eq!(result, json!({ "code": 7, "text": "last", "extras": {} }));

    for (line, remedy) in [
        ("a/Reciever", "`Receiver`"),
        ("shop.quote", "`action=shop.quote`"),
        ("action=x orderd", "`ordered`"),
    ] {
        assert_has(&scratch.run(&format!("broadcast {line}")).exits(1), &[remedy]);
    }
}

/// Schedules jobs until the daemon has gone, and returns those that it accepted. None ever ends, so
/// that kills find them running and being put back: half repeat, and half crash and are retried.
fn schedule_until_killed(
    scratch: &Scratch,
    ids: &mut RangeFrom<u64>,
    begun: &AtomicBool,
) -> Vec<u64> {
    let is_accepted = |&id: &u64| {
        let job =
            if id % 2 == 0 { "a/Job period=5s" } else { "a/RemoteJob backoff=exponential:2s" };
        let ran = scratch.run(&format!("transact c 'schedule {id} {job} persisted'"));
        begun.store(true, Relaxed);
        ran.code == Some(0)
    };
    ids.take_while(is_accepted).collect()
}

#[test]
fn no_persisted_job_is_lost_when_the_daemon_is_killed_at_random() {
    const KILLS: usize = 40;
    let scratch = Scratch::new();
    let policy =
        "profile = 'server'\nmax-jobs = 100000\njob-min-backoff = '0s'\njob-max-backoff = '5s'";
    scratch.write("home/policy.toml", policy);
    let daemon = scratch.serve();
    scratch.ok("install $PROBE --as a");
    scratch.ok("config a RemoteJob.on-start-job exit");
    drop(daemon);

    let (mut ids, mut accepted) = (1.., BTreeSet::new());
    let mut random = fastrand::Rng::with_seed(13);
    for _ in 0..KILLS {
        let (daemon, begun) = (scratch.serve(), AtomicBool::new(false));
        scratch.ok("bind c a/Main auto-create");
        thread::scope(|scope| {
            let stream = scope.spawn(|| schedule_until_killed(&scratch, &mut ids, &begun));
            eventually("the first job", || begun.load(Relaxed).then_some(()));
            thread::sleep(Duration::from_micros(random.u64(..150_000)));
            daemon.signal(Signal::KILL);
            accepted.extend(stream.join().unwrap());
        });
    }

    let _daemon = scratch.serve();
    let listed =
        || BTreeSet::from_iter(scratch.list("jobs").iter().map(|job| job["id"].as_u64().unwrap()));
    assert!(accepted.len() >= KILLS, "only {} were accepted", accepted.len());
    assert!(accepted.is_subset(&listed()), "lost: {:?}", accepted.difference(&listed()));
    println!("{KILLS} kills: {} jobs accepted", accepted.len());

    scratch.ok("config a RemoteJob.on-start-job --unset");
    let has_run = |job: &Value| {
        job["id"].as_u64().unwrap().is_multiple_of(2) && job["last_result"]["reason"] == "finished"
    };
    eventually("every job to have run", || scratch.list("jobs").iter().all(has_run).then_some(()));
}
