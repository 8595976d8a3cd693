//! Activities whose process dies before they have run.

use hostel_core::DeathReason;

use crate::harness::{Harness, app, seconds};

// ACT-6: three launches with no saved state, the last within 60 s, remove an activity.
#[test]
fn an_activity_is_given_up_after_three_quick_launches() {
    let mut host = Harness::new([app("a")]);
    host.launch("a/Home");
    for launches in 1..=3 {
        assert_eq!((host.count("process-start"), host.manager.activities().len()), (launches, 1));
        host.kill("a");
    }
    assert_eq!((host.count("process-start"), host.manager.activities()), (3, vec![]));
}

// ACT-6: repeated launches remove an activity only if the last was within 60 s.
#[test]
fn a_third_launch_that_lasted_a_minute_is_not_the_last() {
    let mut host = Harness::with_policy(|it| it.launch_timeout = seconds(600), [app("a")]);
    host.launch("a/Home");
    host.kill("a");
    host.kill("a");
    host.wait(seconds(60));
    host.kill("a");
    host.run();
    assert_eq!((host.count("process-start"), host.count("a/Home on-resume")), (4, 1));
}

// PROC-5: a launch that fails is not retried.
#[test]
fn an_activity_whose_launch_fails_is_removed() {
    let mut host = Harness::new([app("a")]);
    host.launch("a/Home");
    let pid = host.pid("a");
    host.apply(|it| it.kill(pid, DeathReason::LaunchFailed, "a trap".into()));
    assert_eq!((host.count("process-start"), host.manager.activities()), (1, vec![]));
}
