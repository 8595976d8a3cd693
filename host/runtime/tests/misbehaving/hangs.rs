//! Guests that never return.

use hostel::DeathReason::{Anr, ForceStop, Shutdown};
use hostel::ErrorKind::DeadObject;
use hostel::Host;

use crate::scene::{Scene, assert_refused, patiently, policy};

/// Long enough that only the guest which is meant to hang can miss it, even on a busy machine.
pub(crate) const SHORT_DEADLINE: (&str, &str) = ("foreground-anr-timeout", "4s");

async fn spinners_are_killed_while_the_bystander_answers() {
    let names = ["a", "b", "c", "d", "e", "f"];
    let scene = Scene::new(&[SHORT_DEADLINE], &names).await;
    let calls = names.map(|name| tokio::spawn(scene.begin(name, "spin")));
    let mut answers_among_all = 0;
    while calls.iter().any(|call| !call.is_finished()) {
        scene.order("bystander", "nap 1").await.unwrap();
        answers_among_all += u32::from(calls.iter().all(|call| !call.is_finished()));
    }
    assert!(answers_among_all > 1);
    for call in calls {
        assert_refused(call.await.unwrap(), DeadObject, &[]);
    }
    let reports = scene.host.reports().unwrap();
    assert_eq!(reports.iter().filter(|it| it.event.kind.name() == "anr").count(), names.len());
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn six_spinners_on_two_threads() {
    spinners_are_killed_while_the_bystander_answers().await;
}

#[tokio::test]
async fn six_spinners_on_one_thread() {
    spinners_are_killed_while_the_bystander_answers().await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn spinning_workers_have_no_deadline_and_end_with_their_process() {
    let mut scene = Scene::new(&[], &["a"]).await;
    for _ in 0..6 {
        scene.order("a", "work spin").await.unwrap();
        scene.wait_for("message=spinning").await;
    }
    assert_eq!(scene.order("a", "ping").await.unwrap(), "pong");
    scene.host.force_stop("a").unwrap();
    scene.expect_death("a", ForceStop, &[]).await;
    // It waits for every instance to be gone.
    patiently("the workers to end", scene.host.shutdown()).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn an_hours_sleep_is_cut_short() {
    let mut scene = Scene::new(&[SHORT_DEADLINE], &["a"]).await;
    assert_refused(scene.order("a", "sleep").await, DeadObject, &[]);
    scene.expect_death("a", Anr, &["on-transact"]).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_force_stop_fails_the_blocked_call_and_those_behind_it() {
    for (hang, sign) in [("sleep", "message=asleep"), ("spin", "message=spinning")] {
        let mut scene = Scene::new(&[], &["a"]).await;
        let blocked = scene.begin("a", hang);
        scene.wait_for(sign).await;
        let binder = scene.binder("a");
        let mut queued = std::pin::pin!(binder.call(1, "ping"));
        assert!(futures_util::FutureExt::now_or_never(&mut queued).is_none());

        scene.host.force_stop("a").unwrap();
        assert_refused(blocked.await, DeadObject, &[]);
        assert_eq!(patiently("the queued call", queued).await.unwrap_err().kind(), DeadObject);
        scene.expect_death("a", ForceStop, &[]).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_hung_guest_cannot_hold_up_a_shutdown() {
    let builder = Host::builder().policy(policy(&[("shutdown-timeout", "100ms")]));
    let mut scene = Scene::build(builder, &["a"]).await;
    let blocked = scene.begin("a", "spin");
    scene.wait_for("message=spinning").await;

    let mut events = scene.host.subscribe();
    patiently("the shutdown", scene.host.shutdown()).await;
    assert_refused(blocked.await, DeadObject, &[]);
    crate::support::wait_for(&mut events, &format!("a process-death reason={Shutdown}")).await;
}
