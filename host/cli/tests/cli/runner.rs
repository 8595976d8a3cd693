//! `hostel test` itself: what passes, what fails, and what it says.

use std::os::unix::fs::symlink;

use crate::support::{Ran, Scratch, app, assert_has, run};

/// Runs the lines after one that installs the probe as `a`.
fn play(lines: &str) -> Ran {
    let scratch = Scratch::new();
    scratch.write("it.scenario", format!("install $PROBE --as a\n{lines}\n"));
    run(scratch.command("test it.scenario").env("PAIR", "two  words"))
}

#[track_caller]
fn passes(lines: &str) {
    assert!(play(lines).succeeds().ends_with("\n1 passed, 0 failed\n"));
}

/// The last of the lines must be the one that fails.
#[track_caller]
fn fails(lines: &str, parts: &[&str]) {
    let Ran { code, stdout, .. } = play(lines);
    assert_eq!(code, Some(1), "{lines}\n{stdout}");
    assert_has(&stdout, &[&format!("it.scenario:{}:", 1 + lines.lines().count())]);
    assert_has(&stdout, parts);
    assert!(stdout.ends_with("\n0 passed, 1 failed\n"), "{stdout}");
}

#[test]
fn a_failure_shows_what_was_expected_and_the_events_since_the_last_match() {
    let lines = "start-service a/Main action=one\nexpect a/Main on-create\n\
                 expect a/Main on-start-command action=two";
    fails(lines, &["expected `a/Main on-start-command action=two`", "id=1 action=one"]);
    assert!(!play(lines).stdout.contains("process-start"));
}

#[test]
fn only_expect_and_mark_move_the_cursor() {
    let start = "start-service a/Main\n";
    passes(&format!("{start}seen a/Main on-start-command\nexpect a/Main on-create"));
    passes(&format!("{start}expect-none a/Main on-destroy\nexpect a process-start"));
    passes(&format!("{start}mark\nexpect-none a/Main on-create"));
    fails(
        &format!("{start}expect a/Main on-create\nexpect a/Main on-create"),
        &["before the cursor"],
    );
    fails(&format!("{start}expect-none a/Main on-create"), &["expected no `a/Main on-create`"]);
}

#[test]
fn a_subject_matches_only_itself() {
    passes("start-service a/Remote\nexpect-none a process-start\nexpect a:remote@0 process-start");
    passes("start-service a/Main\nexpect-none a on-create\nexpect-none a/Main@10 on-create");
}

#[test]
fn a_line_with_a_bang_must_fail() {
    passes("! start-service a/Missing\n!kill a\n  ! dump a/Main x\n! install missing");
    passes("! expect a/Main on-create\n! check a running=true\n! allowlist a");
    fails("! start-service a/Main", &["expected the command to fail"]);
    fails("start-service a/Missing", &["Missing"]);
}

#[test]
fn an_unknown_word_is_an_error_even_where_failure_is_expected() {
    let cases = [
        ("strat-service a/Main", "did you mean `start-service`?"),
        ("serve", "unknown command `serve`"),
        ("start-service nosuch/Main", "unknown package `nosuch`"),
        ("kill nosuch:remote", "unknown package `nosuch`"),
        ("allowlist -nosuch", "unknown package `nosuch`"),
        ("start-service a/Main acton=x", "did you mean `action`?"),
        ("bind c a/Main auto-crate", "did you mean `auto-create`?"),
        ("install $PROBE --persistant", "--persistent"),
        ("expect-none nosuch/Main on-create", "unknown package `nosuch`"),
        ("expect-none a/Main onDestroy", "did you mean `on-destroy`?"),
        ("expect-none a/Main on-start-command flag=retry", "did you mean `flags`?"),
        ("expect-none a/Main restart-scheduled delay=1s", "whole number of milliseconds"),
        ("expect-none a/Main on-start-command id=one", "`id` is a whole number"),
        ("expect-none system on-null-binding service=nosuch/Main", "unknown package `nosuch`"),
        ("check a state=service", "`state` is a whole number"),
        ("hostel kill a", "leave it out"),
        ("ps", "use `check`"),
        ("check nosuch running=false", "unknown package `nosuch`"),
        ("check a started=false", "unknown process key `started`"),
        ("check a/Main adj=0", "unknown service key `adj`"),
        ("check a running=yes", "`true` or `false`"),
        ("config a key $NOT_SET_ANYWHERE", "$NOT_SET_ANYWHERE is not set"),
        ("config a key 'open", "never closed"),
        ("advance 5", "such as `1500ms`"),
        ("policy crash-limit 2", "must come before"),
    ];
    for (line, message) in cases {
        fails(line, &[message]);
        fails(&format!("! {line}"), &[message]);
    }
}

#[test]
fn a_line_about_what_cannot_be_gets_a_warning() {
    for (line, doubt) in [
        ("expect-none a/Mian on-create", "did you mean `Main`?"),
        ("check a/Mian running=false", "did you mean `Main`?"),
        ("expect-none a/Home on-null-binding service=a/Mian", "did you mean `Main`?"),
        ("expect-none a/Main process-death", "is a process"),
        ("expect-none a on-create", "is a service or activity"),
        ("expect-none a:remote uid-idle", "is a package"),
        ("expect-none a reply", "is `system`"),
    ] {
        assert_has(&play(line).exits(0), &["warning: it.scenario:2: ", doubt]);
    }
    assert_eq!(play("expect-none a/Main on-create\nexpect-none a:remote anr").exits(0), "");
}

#[test]
fn a_file_without_commands_fails() {
    let scratch = Scratch::new();
    scratch.write("it.scenario", "# To do.\n");
    let Ran { code, stdout, .. } = scratch.run("test it.scenario");
    assert_eq!(code, Some(1));
    assert_has(&stdout, &["it tests nothing"]);
}

#[test]
fn an_uninstalled_package_stays_known() {
    passes(
        "start-service a/Main\nuninstall a\nexpect a process-death reason=force-stop\n\
         check a running=false\ncheck a/Main running=false\n! start-service a/Main\n! uninstall a",
    );
}

#[test]
fn check_knows_what_is_absent_and_compares_numbers() {
    passes("check a:remote running=false idle=true\ncheck a/Main running=false started=false");
    passes("launch a/Home\ncheck a adj>=0 adj<=0 adj>=-900 state=2\ncheck a/Home running=true");
    fails("check a adj>=0", &["expected a to have adj>=0", "running=false"]);
    fails("launch a/Home\ncheck a adj>=1", &["adj>=1", "adj=0"]);
}

#[test]
fn words_reach_the_guest_as_a_shell_would_split_them() {
    passes(
        r##"launch a/Home # a comment
        config a key $PAIR
        dump a/Home setting key; log -x --help a#b '$PAIR'
        expect a log "message=setting -> $PAIR"
        expect a log 'message=-x --help a#b $PAIR'
        config a key -1
        allowlist +a
        allowlist -a"##,
    );
}

#[test]
fn a_dump_that_blocks_or_dies_is_not_a_failed_line() {
    passes(
        "launch a/Home\ndump a/Home sleep 3s; reply late\nexpect-none system reply\n\
         advance 3s\nexpect system reply text=late\n\
         dump a/Home panic\nexpect a process-death reason=crash\nexpect system reply error=dead-object",
    );
}

#[test]
fn a_reply_follows_what_the_guest_did_on_the_way() {
    passes(
        "bind c a/Main auto-create\ntransact c 'log first; reply second'\n\
         expect a log message=first\nexpect system reply text=second",
    );
}

#[test]
fn a_reply_is_traced_at_its_own_virtual_time() {
    let scratch = Scratch::new();
    scratch.write(
        "it.scenario",
        "install $PROBE --as a\nbind c a/Main auto-create\n\
         transact c 'sleep 3s; reply late'\ntransact c 'reply never' --timeout 1s\nadvance 1m",
    );
    let trace = scratch.ok("test --trace");
    assert_has(
        &trace,
        &[" 1.000s system reply error=timed-out", " 3.000s system reply text=\"late\""],
    );
}

#[test]
fn extreme_values_are_taken_or_refused_without_a_panic() {
    passes(
        "launch a/Home\nbind c a/Main auto-create\ntemp-allowlist a 100y\n\
         transact c 'sleep 1s' --timeout 100y --code 4294967295\ntransact c x --timeout 0s\n\
         ! start-user 4294967295\n! kill a@4294967295\n! launch a/Home user=4294967295\n\
         ! install $PROBE --as ../x\n! install $PROBE --folder /downloads=\n\
         memory-budget 15EiB\nadvance 100y\nadvance 100y\ncheck a running=true\nmemory-budget 0",
    );
}

#[test]
fn a_guest_that_keeps_itself_busy_cannot_hang_the_run() {
    passes(
        "config a Main.on-start-command 'repeat 1 start-service a/Main'\nstart-service a/Main\n\
         expect a/Main on-start-command id=40000\nexpect-none a/Main on-start-command id=60000",
    );
}

#[test]
fn relative_paths_start_at_the_file() {
    let scratch = Scratch::new();
    scratch.write("deep/shelf/note", "found");
    scratch.write(
        "deep/it.scenario",
        "install app --folder /reference=shelf\nlaunch probe/Home\n\
         dump probe/Home read-file /reference/note\nexpect probe log message~=found",
    );
    symlink(app("probe"), scratch.path("deep/app")).unwrap();
    scratch.ok("test deep/it.scenario");
}

#[test]
fn every_file_is_run_and_reported_in_order() {
    let scratch = Scratch::new();
    scratch.write("suite/1.scenario", "install $PROBE\nstart-service probe/Main\nadvance 1h");
    scratch.write("suite/2.scenario", "nonsense");
    scratch.write("suite/more/3.scenario", "! nonsense");
    scratch.write("suite/more/4.scenario", "install $PROBE\ncheck probe running=false");
    scratch.write("suite/target/skipped.scenario", "nonsense");
    let ran = scratch.run("test suite missing.scenario");
    assert_eq!(ran.code, Some(1));
    let order = ["ok   suite/1", "FAIL suite/2", "FAIL suite/more/3", "ok   suite/more/4"];
    assert_has(&ran.stdout, &order);
    assert_has(&ran.stdout, &["FAIL missing.scenario", "cannot read", "\n2 passed, 3 failed\n"]);
}

#[test]
fn a_folder_without_scenarios_is_not_a_pass() {
    assert_has(&Scratch::new().run("test").exits(1), &["no *.scenario file"]);
}

#[test]
fn a_failure_is_a_failure_when_nobody_reads_about_it() {
    let scratch = Scratch::new();
    scratch.write("it.scenario", "nonsense");
    let (_, closed) = std::io::pipe().unwrap();
    assert_eq!(run(scratch.command("test").stdout(closed)).exits(1), "");
}

#[test]
fn the_timeline_has_a_track_for_each_process_and_a_span_for_each_life() {
    let scratch = Scratch::new();
    scratch.write(
        "it.scenario",
        "install $PROBE --as a\nlaunch a/Home\nstart-service a/Remote\n\
         advance 2s\nkill a:remote\nadvance 5s",
    );
    scratch.ok("test --timeline out.json");
    let records: Vec<serde_json::Value> =
        serde_json::from_slice(&std::fs::read(scratch.path("out.json")).unwrap()).unwrap();
    let named = |name: &str| records.iter().find(|it| it["args"]["name"] == name).unwrap();
    let service = named("Remote");
    assert_eq!(service["pid"], named("it: a:remote")["pid"]);
    assert_eq!(named("Home")["pid"], named("it: a")["pid"]);

    let on_track = || records.iter().filter(|it| it["tid"] == service["tid"]);
    let edges = on_track().filter(|it| it["ph"] == "B" || it["ph"] == "E");
    let edges: Vec<_> =
        edges.map(|it| format!("{}{}", it["ph"].as_str().unwrap(), it["ts"])).collect();
    assert_eq!(edges, ["B0", "E2000000", "B3000000", "E7000000"]);
    assert!(on_track().any(|it| it["ph"] == "i" && it["name"] == "on-start-command"));
}
