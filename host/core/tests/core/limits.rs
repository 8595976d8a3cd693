//! What a guest piles up is bounded, and no policy makes the manager spin.

use hostel_core::{AnrAction, Intent, MemoryPressure, Pid, Time};

use crate::harness::{Harness, app, seconds};

#[test]
fn the_results_that_wait_for_an_activity_share_one_buffer() {
    let mut host = Harness::with_policy(|it| it.binder_buffer = 4000, [app("a")]);
    host.launch("a/Home");
    host.run();
    let (pid, home) = host.instance("a/Home");
    let start_detail = |host: &mut Harness, request| {
        host.apply(|it| it.start_activity(pid, home, "a/Detail".into(), request)).unwrap();
        host.run();
        host.instance("a/Detail").1
    };
    start_detail(&mut host, None);
    for request in 1..=3 {
        let detail = start_detail(&mut host, Some(request));
        let data = Intent::default().with_extra("text", "x".repeat(1500));
        host.apply(|it| it.set_result(pid, detail, -1, Some(data))).unwrap();
        host.apply(|it| it.finish_activity(pid, detail)).unwrap();
        host.run();
    }
    assert!(host.apply(|it| it.back()));
    host.run();
    assert_eq!(host.count("the result of request 3 was dropped"), 1);
    assert_eq!(host.count("a/Home on-activity-result"), 2);
}

#[test]
fn trim_levels_stop_piling_up_for_a_process_that_is_far_behind() {
    let mut host = Harness::with_policy(|it| it.max_backlog = 2000, [app("a")]);
    host.start(Pid::SYSTEM, "a/One");
    host.run();
    for _ in 0..1000 {
        host.apply(|it| it.set_memory_pressure(MemoryPressure::Low));
        host.apply(|it| it.set_memory_pressure(MemoryPressure::Normal));
    }
    host.run();
    assert!((1..50).contains(&host.count("on-trim-memory")));
}

#[test]
fn a_timeout_of_no_length_lets_time_pass() {
    let mut host = Harness::with_policy(
        |it| (it.launch_timeout, it.anr_action) = (Time::ZERO, AnrAction::Wait),
        [app("a")],
    );
    host.start(Pid::SYSTEM, "a/One");
    host.wait(seconds(1));
    host.run();
    host.expect(&["a anr reason=launch", "a/One on-start-command"]);
}

// ANR-2: only a guest's main thread has a time limit.
#[test]
fn the_embedder_gets_no_anr() {
    let mut host = Harness::new([]);
    host.apply(|it| it.thread_held(Pid::SYSTEM, "a call", None));
    host.wait(seconds(3600));
    assert_eq!(host.count("anr"), 0);
}
