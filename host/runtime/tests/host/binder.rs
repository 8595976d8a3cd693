//! A call to an idle process runs on its caller's task. These hold whichever way it goes.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::FutureExt;
use hostel::{Error, ErrorKind, EventKind, Host, Parcel, Policy};

use crate::support::{Sim, app, assert_has, named, wait_for};

#[tokio::test]
async fn dropping_a_call_does_not_harm_the_callee() {
    let mut sim = Sim::with_probes(Host::builder(), &["a"]).await;
    let connection = sim.host.bind("a/Main").unwrap();
    let binder = connection.binder().await.unwrap();
    sim.clock.settle().await;

    // The first is dropped while it runs, and the second while it waits its turn.
    assert!(binder.call(1, "sleep 5s; log first").now_or_never().is_none());
    assert!(binder.call(1, "log second").now_or_never().is_none());
    sim.advance(5).await;
    assert_has(&sim.log().await, &["message=first\na log level=info source=log message=second"]);
    assert_eq!(binder.call(1, "reply third").await.unwrap(), b"third");
}

#[tokio::test]
async fn a_kill_fails_the_running_call_and_those_behind_it() {
    let sim = Sim::with_probes(Host::builder(), &["a"]).await;
    let connection = sim.host.bind("a/Main").unwrap();
    let binder = connection.binder().await.unwrap();
    let kill = async {
        sim.clock.settle().await;
        sim.host.kill("a", 0).unwrap();
    };
    let (running, queued, ()) = tokio::join!(binder.call(1, "sleep 1h"), binder.call(1, ""), kill);
    assert_eq!(running.unwrap_err().kind(), ErrorKind::DeadObject);
    assert_eq!(queued.unwrap_err().kind(), ErrorKind::DeadObject);
}

#[tokio::test]
async fn a_timeout_frees_the_caller_and_leaves_the_callee() {
    let mut sim = Sim::with_probes(Host::builder(), &["a"]).await;
    let connection = sim.host.bind("a/Main").unwrap();
    let binder = connection.binder().await.unwrap().with_timeout(Duration::from_secs(1));
    let (reply, ()) = tokio::join!(binder.call(1, "sleep 2s; log done"), sim.advance(3));
    assert_eq!(reply.unwrap_err().kind(), ErrorKind::TimedOut);
    assert_has(&sim.log().await, &["message=done"]);
    assert!(binder.is_alive());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_kill_ends_a_call_that_spins_on_the_callers_task() {
    let host = Host::builder().pooling(false).build().await.unwrap();
    let mut events = host.subscribe();
    host.install_with(app("probe"), named("a")).await.unwrap();
    let connection = host.bind("a/Main").unwrap();
    let binder = connection.binder().await.unwrap();
    binder.call(1, "").await.unwrap();

    let call = tokio::spawn(async move { binder.call(1, "log spinning; spin").await });
    wait_for(&mut events, "message=spinning").await;
    host.kill("a", 0).unwrap();
    assert_eq!(call.await.unwrap().unwrap_err().kind(), ErrorKind::DeadObject);
}

#[tokio::test(flavor = "multi_thread")]
async fn each_callers_calls_run_in_its_order() {
    let mut policy = Policy::default();
    policy.max_log_rate = u32::MAX;
    let host = Host::builder().policy(policy).pooling(false).build().await.unwrap();
    let mut events = host.subscribe();
    host.install_with(app("probe"), named("a")).await.unwrap();
    let connection = host.bind("a/Main").unwrap();
    let binder = connection.binder().await.unwrap();

    let caller = |caller: usize| {
        let binder = binder.clone();
        tokio::spawn(async move {
            for step in (0..600).step_by(2) {
                binder.send(1, format!("log {caller} {step}")).unwrap();
                let reply =
                    binder.call(1, format!("log {caller} {}; reply {caller}", step + 1)).await;
                assert_eq!(reply.unwrap(), caller.to_string().as_bytes());
            }
        })
    };
    futures_util::future::try_join_all((0..4).map(caller)).await.unwrap();

    let mut next = [0; 4];
    while let Some(event) = events.try_next() {
        if let EventKind::Log { message, .. } = event.kind {
            let (caller, step) = message.split_once(' ').unwrap();
            let expected = &mut next[caller.parse::<usize>().unwrap()];
            assert_eq!(step, expected.to_string());
            *expected += 1;
        }
    }
    assert_eq!(next, [600; 4]);
}

#[tokio::test]
async fn a_guest_calls_the_embedders_binder_as_itself() {
    let mut sim = Sim::with_probes(Host::builder(), &["a"]).await;
    let heard = Arc::new(Mutex::new(Vec::new()));
    let record = heard.clone();
    let callback = sim.host.new_binder(move |call| match &call.request.data[..] {
        b"refuse" => Err(Error::service_specific(7, "no")),
        b"panic" => panic!("as asked"),
        _ => {
            record.lock().unwrap().push((call.caller.package().to_owned(), call.caller.uid()));
            Ok("thanks".into())
        }
    });

    let connection = sim.host.bind("a/Main").unwrap();
    let actions = "transact caller hello; transact caller refuse; transact caller panic; whoami";
    connection
        .binder()
        .await
        .unwrap()
        .transact(1, Parcel::from(actions).with_binder(callback))
        .await
        .unwrap();
    assert_eq!(*heard.lock().unwrap(), [("a".to_owned(), sim.host.package("a").unwrap().uid)]);
    assert_has(
        &sim.log().await,
        &[
            "reply thanks",
            "transact -> service-specific",
            "transact -> other",
            "calling-uid=1000 calling-package=system one-way=false",
        ],
    );
}

#[tokio::test]
async fn a_call_may_fill_the_buffer_and_no_more() {
    let sim = Sim::with_probes(Host::builder(), &["a"]).await;
    let connection = sim.host.bind("a/Main").unwrap();
    let binder = connection.binder().await.unwrap();
    let buffer = Policy::default().binder_buffer as usize;

    binder.call(1, vec![b' '; buffer]).await.unwrap();
    assert_eq!(
        binder.call(1, vec![b' '; buffer + 1]).await.unwrap_err().kind(),
        ErrorKind::TooLarge
    );
    assert_eq!(binder.send(1, vec![b' '; buffer / 2 + 1]).unwrap_err().kind(), ErrorKind::TooLarge);
    binder.send(1, vec![b' '; buffer / 2]).unwrap();
}
