//! Wait cycles, and deaths in the middle of a call.

use hostel::DeathReason::{Crash, Kill};
use hostel::ErrorKind::{DeadObject, WouldDeadlock};

use crate::scene::{Scene, assert_refused};

const WAYS: [&str; 2] = ["bytes", "typed"];

/// Each is connected to the next, and the last to the first.
async fn ring(names: &[&str]) -> Scene {
    let mut scene = Scene::new(&[], names).await;
    for (client, service) in names.iter().zip(names.iter().cycle().skip(1)) {
        scene.introduce(client, service).await;
    }
    scene
}

#[tokio::test(flavor = "multi_thread")]
async fn a_cycle_of_two_is_refused() {
    let scene = ring(&["a", "b"]).await;
    for (there, back) in WAYS.into_iter().flat_map(|there| WAYS.map(|back| (there, back))) {
        let outcome = scene.order("a", &format!("{there} b {back} a ping")).await;
        assert_refused(outcome, WouldDeadlock, &["b -> a -> b"]);
    }
    assert_eq!(scene.order("a", "typed b send a ping").await.unwrap(), "ok");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_cycle_of_five_is_refused() {
    let scene = ring(&["a", "b", "c", "d", "e"]).await;
    let chain = "typed b bytes c typed d bytes e";
    for way in WAYS {
        let outcome = scene.order("a", &format!("{chain} {way} a ping")).await;
        assert_refused(outcome, WouldDeadlock, &["e -> a -> b -> c -> d -> e"]);
    }
    assert_eq!(scene.order("a", &format!("{chain} ping")).await.unwrap(), "pong");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn calls_that_race_to_close_a_cycle_all_end() {
    for names in [&["a", "b"][..], &["a", "b", "c", "d", "e"]] {
        let scene = ring(names).await;
        for round in 0..200 {
            let calls: Vec<_> = (0..names.len())
                .map(|index| {
                    let (way, next) = (WAYS[(round + index) % 2], names[(index + 1) % names.len()]);
                    scene.begin(names[index], &format!("{way} {next} nap {}", round % 2))
                })
                .collect();
            let mut refusals = 0;
            for call in calls {
                if let Err(error) = call.await {
                    assert_eq!(error.kind(), WouldDeadlock, "{error}");
                    refusals += 1;
                }
            }
            assert!(refusals <= 1, "one refusal breaks the cycle, and there were {refusals}");
        }
        scene.check_bystander().await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_caller_outlives_a_callee_that_traps_or_is_killed() {
    for way in WAYS {
        let mut scene = Scene::new(&[], &["caller", "traps", "killed"]).await;
        scene.introduce("caller", "traps").await;
        scene.introduce("caller", "killed").await;
        let outcome = scene.order("caller", &format!("{way} traps panic")).await;
        assert_refused(outcome, DeadObject, &["`traps`"]);
        scene.expect_death("traps", Crash, &[]).await;

        let call = scene.begin("caller", &format!("{way} killed sleep"));
        scene.wait_for("message=asleep").await;
        scene.host.kill("killed", 0).unwrap();
        assert_refused(call.await, DeadObject, &["`killed`"]);
        assert_eq!(scene.order("caller", "ping").await.unwrap(), "pong");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_callee_outlives_a_caller_that_is_killed() {
    for way in WAYS {
        let mut scene = Scene::new(&[], &["caller", "callee", "gate"]).await;
        scene.introduce("caller", "callee").await;
        scene.introduce("callee", "gate").await;
        let call = scene.begin("caller", &format!("{way} callee {way} gate sleep"));
        scene.wait_for("message=asleep").await;

        scene.host.kill("caller", 0).unwrap();
        assert_refused(call.await, DeadObject, &["`caller`"]);
        scene.expect_death("caller", Kill, &[]).await;
        // Only now does the callee's call end, with nobody to reply to.
        scene.host.kill("gate", 0).unwrap();
        assert_eq!(scene.order("callee", "ping").await.unwrap(), "pong");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_resources_of_a_client_that_dies_are_dropped() {
    let mut scene =
        Scene::new(&[("max-handles", "1000")], &["client", "hoarder", "provider"]).await;
    scene.introduce("client", "provider").await;
    scene.order("client", "take-tickets 500").await.unwrap();
    assert_eq!(scene.order("provider", "count-tickets").await.unwrap(), "500");
    scene.expect_crash("client", "panic", &[]).await;
    scene.wait_for("every ticket is back").await;

    scene.introduce("hoarder", "provider").await;
    scene.expect_crash("hoarder", "take-tickets 2000", &["`max-handles`"]).await;
    scene.wait_for("every ticket is back").await;
    assert_eq!(scene.order("provider", "count-tickets").await.unwrap(), "0");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_binder_from_before_a_restart_stays_dead() {
    let scene = Scene::new(&[], &["a"]).await;
    scene.host.kill("a", 0).unwrap();
    let (_connection, new) = scene.connect("a/Main").await;
    assert_eq!(new.call(1, "ping").await.unwrap(), b"pong");
    assert_refused(scene.order("a", "ping").await, DeadObject, &[]);
}
