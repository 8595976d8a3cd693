//! What befalls a host that runs for months: hangups, kills, and files that go from under it.

use std::fs;
use std::os::unix::net::UnixListener;
use std::process::Command;

use rustix::process::Signal;
use serde_json::Value;

use crate::support::{Background, Scratch, assert_has, eventually};

/// Starts a service that says `goodbye` when it is destroyed.
fn start_service(scratch: &Scratch, daemon: &mut Background) {
    scratch.ok("install $PROBE --as a");
    scratch.ok("config a Main.on-destroy 'sleep 1500ms; log goodbye'");
    scratch.ok("start-service a/Main action=ready");
    daemon.wait_for("action=ready");
}

#[test]
fn a_hangup_runs_on_destroy_and_another_does_not_cut_it_short() {
    let scratch = Scratch::new();
    let mut daemon = scratch.serve();
    start_service(&scratch, &mut daemon);
    daemon.signal(Signal::HUP);
    daemon.wait_for("waiting for services");
    assert_has(&daemon.stop(Signal::HUP), &["goodbye", "reason=shutdown"]);

    let mut running = scratch.spawn("run $PROBE");
    running.wait_for("on-resume");
    assert_has(&running.stop(Signal::HUP), &["on-destroy"]);
}

#[test]
fn under_nohup_a_hangup_is_ignored() {
    let scratch = Scratch::new();
    let mut nohup = Command::new("nohup");
    nohup.args([env!("CARGO_BIN_EXE_hostel"), "serve", "--home"]).arg(scratch.path("home"));
    let mut daemon = Background::spawn(&mut nohup);
    daemon.wait_for("listening on");
    daemon.signal(Signal::HUP);
    start_service(&scratch, &mut daemon);
    assert_has(&daemon.stop(Signal::TERM), &["goodbye"]);
}

#[test]
fn a_timeline_is_whole_after_a_kill_and_through_a_pipe() {
    let scratch = Scratch::new();
    let has_event = |json: &str, name: &str| {
        serde_json::from_str::<Vec<Value>>(json).unwrap().iter().any(|it| it["name"] == name)
    };
    let mut running = scratch.spawn("run $PROBE --timeline out.json");
    running.wait_for("on-resume");
    drop(running);
    assert!(has_event(&fs::read_to_string(scratch.path("out.json")).unwrap(), "on-resume"));

    scratch.write("a.scenario", "install $PROBE\nstart-service probe/Main");
    assert!(has_event(&scratch.run("test --timeline /dev/stderr").exits(0), "on-start-command"));
}

#[test]
fn a_daemon_whose_home_is_replaced_stops_and_leaves_the_next_ones_socket() {
    let scratch = Scratch::new();
    let mut first = scratch.serve();
    start_service(&scratch, &mut first);
    first.signal(Signal::STOP);
    fs::remove_dir_all(scratch.path("home")).unwrap();
    let second = scratch.serve();
    scratch.ok("install $PROBE --as b");
    first.signal(Signal::CONT);

    assert_eq!(first.wait().code(), Some(1));
    assert_has(&first.output(), &["goodbye", "has been replaced", "`hostel serve --home DIR`"]);
    assert_eq!(scratch.list("packages")[0]["name"], "b");
    drop(second);
    let _third = scratch.serve();
    assert_eq!(scratch.list("packages")[0]["name"], "b");
}

#[test]
fn a_daemon_whose_store_has_gone_accepts_no_work() {
    let scratch = Scratch::new();
    let mut daemon = scratch.serve();
    scratch.ok("install $PROBE --as a");
    fs::remove_file(scratch.path("home/state.db")).unwrap();
    // Which refusal it is depends on whether the daemon has stopped yet.
    let ran = scratch.run("start-service a/Main");
    assert!(matches!(ran.code, Some(1 | 3)) && ran.stdout.is_empty(), "{ran:?}");
    assert_eq!(daemon.wait().code(), Some(1));
    assert_has(&daemon.output(), &["state.db has gone", "can store nothing"]);
}

#[test]
fn a_moved_home_is_named_and_not_made_again() {
    let scratch = Scratch::new();
    let mut daemon = scratch.serve();
    start_service(&scratch, &mut daemon);
    fs::rename(scratch.path("home"), scratch.path("elsewhere")).unwrap();
    assert_eq!(daemon.wait().code(), Some(1));
    assert_has(&daemon.output(), &["goodbye", "home has gone"]);
    assert!(!scratch.path("home").exists());
}

#[test]
fn a_deleted_socket_is_made_again_and_anothers_is_left() {
    let scratch = Scratch::new();
    let socket = scratch.path("home/control.sock");
    let mut daemon = scratch.serve();
    fs::remove_file(&socket).unwrap();
    daemon.wait_for("listening again");
    assert_eq!(scratch.ok("ps --json"), "[]\n");

    let _other = UnixListener::bind(scratch.path("other.sock")).unwrap();
    fs::rename(scratch.path("other.sock"), &socket).unwrap();
    daemon.wait_for("no command reaches this daemon");
    daemon.stop(Signal::TERM);
    assert!(socket.exists());
}

#[test]
fn a_granted_folder_that_goes_or_is_replaced_is_named_once_in_the_apps_log() {
    let scratch = Scratch::new();
    let _daemon = scratch.serve();
    scratch.write("saved/file", "");
    fs::create_dir(scratch.path("empty")).unwrap();
    scratch.ok("install $PROBE --as a --folder /downloads=saved");

    fs::remove_dir_all(scratch.path("saved")).unwrap();
    scratch.poll("logs a", "saved has gone");
    fs::create_dir(scratch.path("saved")).unwrap();
    scratch.poll("logs a", "saved is back");
    fs::rename(scratch.path("empty"), scratch.path("saved")).unwrap();
    let logs = scratch.poll("logs a", "saved has been replaced");
    assert_has(&logs, &["has gone", "`--folder /downloads=DIR`", "replaced", "`hostel kill"]);
    assert_eq!(logs.matches("the granted folder").count(), 3, "{logs}");
    scratch.ok("start-service a/Main");
}

#[test]
fn time_in_which_the_daemon_is_stopped_counts_against_no_guest() {
    let scratch = Scratch::new();
    scratch.write("home/policy.toml", "foreground-anr-timeout = '8s'");
    let mut daemon = scratch.serve();
    scratch.ok("install $PROBE --as a");
    // The second sleep begins after the pause, and so after the deadline.
    scratch.ok("config a Main.on-start-command 'sleep 2s; sleep 500ms; log finished'");
    scratch.ok("start-service a/Main");
    daemon.wait_for("on-start-command");
    daemon.signal(Signal::STOP);
    std::thread::sleep(std::time::Duration::from_secs(4));
    scratch.spawn("ps").wait_for("the daemon has not answered");
    daemon.signal(Signal::CONT);

    let ends = ["finished", "anr"];
    let end = eventually("the callback to end", || {
        ends.into_iter().find(|it| daemon.output().contains(it))
    });
    assert_eq!(end, "finished");
}
