//! Processes that have been launched and have yet to attach.

use hostel_core::{
    AnrAction, BindFlags, Callback, ContextId, DeathReason, PackageInfo, Pid, ProcessState, Reply,
    Time,
};

use crate::harness::{Harness, app, seconds};

// PROC-5: a process that does not attach in time gets an ANR and is killed.
#[test]
fn a_launch_has_ten_seconds_and_no_retry() {
    let mut host = Harness::new([app("a")]);
    host.start(Pid::SYSTEM, "a/One");
    host.wait(seconds(10) - Time::from_millis(1));
    assert_eq!(host.count("anr"), 0);

    host.wait(Time::from_millis(1));
    host.expect(&[
        "a anr reason=launch",
        "a process-death reason=start-timeout",
        "a/One start-dropped id=1",
    ]);
    host.wait(seconds(3600));
    assert_eq!((host.count("process-start"), host.service("a/One")), (0, None));
}

// PROC-5: the services that wait for a failed launch are brought down.
#[test]
fn a_failed_launch_ends_its_bindings() {
    let mut host = Harness::new([app("a")]);
    host.bind(Pid::SYSTEM, "a/One", BindFlags::AUTO_CREATE);
    let pid = host.pid("a");
    host.apply(|it| it.kill(pid, DeathReason::LaunchFailed, "a trap".into()));
    host.run();
    host.expect(&["a process-death reason=launch-failed", "system on-binding-died service=a/One"]);
    assert_eq!(host.service("a/One"), None);
}

// PROC-5 and PROC-6: a persistent app is launched again even after a failed launch.
#[test]
fn a_persistent_app_keeps_its_start_through_a_launch_that_hangs() {
    let mut host = Harness::new([PackageInfo { persistent: true, ..app("a") }]);
    host.start(Pid::SYSTEM, "a/One");
    host.wait(seconds(10));
    host.run();
    host.expect(&[
        "a process-death reason=start-timeout",
        "a process-start",
        "a/One on-start-command id=1",
    ]);
}

// PROC-5 and ANR-4: the embedder may answer a launch's ANR by waiting.
#[test]
fn a_slow_launch_succeeds_if_the_embedder_waits() {
    let mut host = Harness::with_policy(|it| it.anr_action = AnrAction::Wait, [app("a")]);
    host.start(Pid::SYSTEM, "a/One");
    host.wait(seconds(25));
    host.run();
    assert_eq!((host.count("anr reason=launch"), host.count("on-start-command")), (2, 1));
}

// PROC-1 and BIND-3: the application's `on-create` runs first, even if a binder is ready sooner.
#[test]
fn a_bind_during_instantiation_connects_after_on_create() {
    let mut host = Harness::new([app("a"), app("b")]);
    host.bind(Pid::SYSTEM, "b/One", BindFlags::AUTO_CREATE);
    host.run();
    host.start(Pid::SYSTEM, "a/One");
    host.bind(host.pid("a"), "b/One", BindFlags::AUTO_CREATE);
    host.run();
    host.expect(&["a application-create", "a on-service-connected service=b/One"]);
}

#[test]
fn a_message_that_falls_due_during_instantiation_follows_on_create() {
    let mut host = Harness::new([app("a")]);
    host.start(Pid::SYSTEM, "a/One");
    let pid = host.pid("a");
    host.apply(|it| it.post_delayed(pid, ContextId::APPLICATION, 7, seconds(1))).unwrap();
    host.wait(seconds(2));
    host.attach_all();
    assert!(matches!(host.apply(|it| it.next_callback(pid)), Some(Callback::ApplicationCreate)));
    host.apply(|it| it.callback_returned(pid, Reply::Done));
    assert!(matches!(host.apply(|it| it.next_callback(pid)), Some(Callback::Message(7))));
}

// OOM-1 and OOM-11: a server's rank changes as soon as its client has an activity.
#[test]
fn an_activity_that_awaits_a_launch_counts_for_what_the_process_has_bound() {
    let mut host = Harness::new([app("a"), app("b")]);
    host.start(Pid::SYSTEM, "b/One");
    host.run();
    host.start(Pid::SYSTEM, "a/One");
    let (client, server) = (host.pid("a"), host.pid("b"));
    host.bind(client, "b/One", BindFlags::AUTO_CREATE);
    host.stop("b/One");
    assert!(host.apply(|it| it.next_callback(server)).is_some());
    host.apply(|it| it.callback_returned(server, Reply::Bound(None)));
    assert_eq!(host.manager.processes()[0].state, ProcessState::CachedEmpty);

    host.launch("a/Home");
    assert_eq!(host.manager.processes()[0].state, ProcessState::CachedActivityClient);
}

// ANR-5: a deadline moves by the time in which the host did not run.
#[test]
fn a_pause_of_the_host_does_not_count() {
    let mut host = Harness::new([app("a")]);
    host.start(Pid::SYSTEM, "a/One");
    host.wait(seconds(4));
    host.now += seconds(30);
    host.apply(|it| it.excuse_pause(seconds(4), seconds(1)));
    host.wait(seconds(6) - Time::from_millis(1));
    assert_eq!(host.count("anr"), 0);

    host.wait(Time::from_millis(1));
    assert_eq!(host.count("anr"), 1);
}
