//! Taking too much memory, and passing too much at once.

use hostel::DeathReason::{LaunchFailed, LowMemory};
use hostel::ErrorKind::{ServiceSpecific, TooLarge};
use hostel::Host;

use crate::raw;
use crate::scene::{Scene, assert_refused, policy};

/// Grows three memories and two tables in turn, touches all that it gets, and traps when refused.
/// Each would stop at 16 MiB or less, so only their sum can reach a limit of 32 MiB.
pub(crate) const GROWS_EVERYTHING: &str = r#"
    (core module $m
        (memory $a 0 256) (memory $b 0 256) (memory $c 0 256)
        (table $t 0 funcref) (table $u 0 funcref)
        (func $check (param i32) (result i32)
            (if (i32.lt_s (local.get 0) (i32.const 0)) (then unreachable))
            (i32.shl (local.get 0) (i32.const 16)))
        (func $start (loop
            (memory.fill $a (call $check (memory.grow $a (i32.const 1))) (i32.const 1) (i32.const 65536))
            (memory.fill $b (call $check (memory.grow $b (i32.const 1))) (i32.const 1) (i32.const 65536))
            (memory.fill $c (call $check (memory.grow $c (i32.const 1))) (i32.const 1) (i32.const 65536))
            (drop (call $check (table.grow $t (ref.null func) (i32.const 1000))))
            (drop (call $check (table.grow $u (ref.null func) (i32.const 1000))))
            (br 0)))
        (start $start))
    (core instance (instantiate $m))"#;

#[tokio::test(flavor = "multi_thread")]
async fn memories_and_tables_share_one_limit_without_the_pool_too() {
    let one_table = "(core module $m (table 100000000 funcref)) (core instance (instantiate $m))";
    for component in [GROWS_EVERYTHING, one_table] {
        let builder = Host::builder().policy(policy(&[("max-process-memory", "32MiB")]));
        let mut scene = Scene::build(builder.pooling(false), &[]).await;
        raw::install(&scene, component).await.unwrap();
        raw::expect_failed_launch(&mut scene, LowMemory, "`max-process-memory`").await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_growth_that_fails_does_not_pay_for_one_that_succeeded() {
    let component = r#"
        (core module $m
            (memory 0 1024) (table i64 1 funcref)
            (func $start (loop
                (if (i32.lt_s (memory.grow (i32.const 16)) (i32.const 0)) (then unreachable))
                (drop (table.grow (ref.null func) (i64.const -1)))
                (drop (memory.grow (i32.const -1)))
                (br 0)))
            (start $start))
        (core instance (instantiate $m))"#;
    let mut scene = Scene::new(&[("max-process-memory", "32MiB")], &[]).await;
    raw::install(&scene, component).await.unwrap();
    raw::expect_failed_launch(&mut scene, LowMemory, "`max-process-memory`").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn memories_are_limited_in_number() {
    let component =
        format!("(core module $m {}) (core instance (instantiate $m))", "(memory 0)".repeat(9));
    let mut scene = Scene::build(Host::builder().policy(policy(&[])).pooling(false), &[]).await;
    raw::install(&scene, &component).await.unwrap();
    raw::expect_failed_launch(&mut scene, LaunchFailed, "memory count").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_shares_its_processs_limit_and_gives_its_share_back() {
    let mut scene = Scene::new(&[("max-process-memory", "32MiB")], &["a"]).await;
    for _ in 0..3 {
        scene.order("a", "work allocate 20").await.unwrap();
        scene.wait_for("the worker finished").await;
    }
    scene.order("a", "allocate 20").await.unwrap();
    scene.order("a", "work allocate 20").await.unwrap();
    scene.wait_for("`max-process-memory`").await;
    scene.wait_for("the worker failed").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_callee_is_refused_the_memory_that_its_waiting_caller_holds() {
    let mut scene = Scene::new(&[("memory-budget", "64MiB")], &["caller", "callee"]).await;
    scene.introduce("caller", "callee").await;
    scene.order("caller", "allocate 50").await.unwrap();
    for way in ["bytes", "typed"] {
        let outcome = scene.order("caller", &format!("{way} callee allocate 20")).await;
        assert_refused(outcome, ServiceSpecific, &["AllocError"]);
        scene.wait_for("`memory-budget`").await;
    }

    // One that cannot do without dies, and its caller is told.
    let outcome = scene.order("caller", "bytes callee reply 20000000").await;
    assert_refused(outcome, hostel::ErrorKind::DeadObject, &["`callee`"]);
    scene.expect_death("callee", hostel::DeathReason::Crash, &["`memory-budget`"]).await;
    assert_eq!(scene.order("caller", "ping").await.unwrap(), "pong");
}

#[tokio::test(flavor = "multi_thread")]
async fn whatever_is_larger_than_the_buffer_is_refused() {
    let mut scene = Scene::new(&[], &["a", "b"]).await;
    scene.introduce("a", "b").await;
    for (order, what) in [
        ("large-intent 2000000", "the intent"),
        ("large-call 2000000 b", "do not fit"),
        ("reply 2000000", "the reply"),
        ("bytes b reply 2000000", "the reply"),
        ("typed b reply 2000000", "the reply"),
        ("large-job 2000000", "a job's name"),
        ("large-input 2000000", "a worker's input"),
        ("recite 100000", "do not fit"),
    ] {
        assert_refused(scene.order("a", order).await, TooLarge, &[what]);
    }
    scene.order("a", "recite 1000").await.unwrap();
    for (job, what) in [("reply 2000000", "a worker's result"), ("large-progress 2000000", "20")] {
        scene.order("a", &format!("work {job}")).await.unwrap();
        scene.wait_for(&format!("the worker failed: {what}")).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_reply_to_a_one_way_call_may_have_any_size() {
    let mut scene = Scene::new(&[], &["a"]).await;
    for order in ["reply 2000000", "large-intent 2000000"] {
        scene.binder("a").send(1, order).unwrap();
    }
    let first = scene.wait_for("a one-way call failed").await;
    assert!(first.to_string().contains("the intent"), "{first}");
}

#[tokio::test(flavor = "multi_thread")]
async fn what_is_too_large_even_to_copy_is_a_crash() {
    let mut scene = Scene::new(&[("max-copy", "4MiB")], &["a", "b", "c"]).await;
    scene.expect_crash("a", "reply 5000000", &["`max-copy`"]).await;
    scene.expect_crash("b", "write-at-once 1000000", &["`check-write`"]).await;
    scene.expect_crash("c", "random 2000000", &["exceeds"]).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_read_of_any_length_returns_one_piece() {
    let scene = Scene::new(&[], &["a"]).await;
    scene.order("a", "write-at-once 1000").await.unwrap();
    scene.order("a", &format!("write /data/large {}", "x".repeat(500_000))).await.unwrap();
    assert_eq!(scene.order("a", "read-raw /data/large").await.unwrap(), "65536");
}

#[tokio::test(flavor = "multi_thread")]
async fn workers_leave_room_in_the_pool_for_every_process() {
    let settings = [("max-processes", "32"), ("max-total-workers", "256")];
    let mut scene = Scene::new(&settings, &[]).await;
    let mut refusals = Vec::new();
    for number in 1..32 {
        let name = format!("app{number}");
        scene.add(&name, |options| options).await;
        for _ in 0..16 {
            refusals.extend(scene.order(&name, "work sleep").await.err());
        }
    }
    assert_eq!(refusals.len(), 31 * 16 - 256);
    assert!(refusals.iter().all(|it| it.message().contains("`max-total-workers`")), "{refusals:?}");
}
