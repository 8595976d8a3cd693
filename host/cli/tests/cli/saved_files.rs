//! Scenarios and policy files as people's editors save them, and as people get them wrong.

use rustix::process::Signal;

use crate::support::{Scratch, assert_has};

fn ways_to_save(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    vec![
        ("bom", format!("\u{feff}{text}").into()),
        ("crlf", text.replace('\n', "\r\n").into()),
        ("cr", text.replace('\n', "\r").into()),
        ("no last newline", text.trim_end().into()),
        ("padded", text.replace('\n', " \t\n\t").into()),
        ("utf-16le", utf16(&windows, u16::to_le_bytes)),
        ("utf-16be", utf16(&windows, u16::to_be_bytes)),
        ("utf-16 unmarked", utf16(text, u16::to_le_bytes)),
    ]
}

#[test]
fn a_scenario_gives_the_same_trace_however_it_is_saved() {
    let text = "install $PROBE --as a\nlaunch a/Home\n\ndump a/Home log Zoë 日本\n\
                expect a log 'message=Zoë 日本'\n";
    let scratch = Scratch::new();
    let trace = |bytes: &[u8]| {
        scratch.write("mes tests/été #1 $x.scenario", bytes);
        scratch.ok("test --trace 'mes tests'")
    };
    let clean = trace(text.as_bytes());
    assert_has(&clean, &["été #1 $x.scenario", "Zoë 日本"]);
    for (way, bytes) in ways_to_save(text) {
        assert_eq!(trace(&bytes), clean, "{way}");
    }
}

#[test]
fn a_scenario_may_spell_constants_as_android_does() {
    let scratch = Scratch::new();
    scratch.write(
        "android.scenario",
        "install $PROBE --as a
         app-op a MODE_ERRORED
         app-op a MODE_IGNORED
         app-op a MODE_ALLOWED
         config a Main.on-start-command 'return START_REDELIVER_INTENT'
         start-service a/Main flag=FLAG_FROM_BACKGROUND
         kill a
         bind c a/Main BIND_AUTO_CREATE|BIND_IMPORTANT
         expect a/Main on-start-command flags=START_FLAG_REDELIVERY",
    );
    scratch.ok("test");
}

#[test]
fn a_misspelt_word_cannot_make_expect_none_pass() {
    let scratch = Scratch::new();
    for (pattern, remedy) in [
        ("a process-death reason=crsh", "kill, crash"),
        ("a anr reason=crash", "executing, foreground"),
        ("a log level=warning", "error, warn"),
        ("a log source=err", "stdout, stderr"),
        ("a/Main start-dropped reason=limit", "delivery-limit"),
        ("a/Main on-start-command flags=redeliver", "did you mean `redelivery`?"),
        ("system reply error=dead", "dead-object"),
    ] {
        scratch.write("typo.scenario", format!("install $PROBE --as a\nexpect-none {pattern}"));
        assert_has(&scratch.run("test").stdout, &["FAIL typo.scenario:2", remedy]);
    }
}

#[test]
fn a_grant_in_androids_spelling_is_not_reported_missing() {
    let scratch = Scratch::new();
    let _daemon = scratch.serve();
    let warning =
        scratch.run("install $PROBE --grant android.permission.MANAGE_ACTIVITY_STACKS").exits(0);
    assert!(warning.contains("probe.guarded") && !warning.contains("activity-stacks"), "{warning}");
}

#[test]
fn a_policy_applies_however_it_is_saved() {
    let text = "# Vite, s'il vous plaît.\nlaunch-timeout = \"5 min\"\nidle_after = '1500ms'\n\
                memory-budget = \"1GiB\"\nmax-process-memory = \"64 MiB\"\ncrash-limit = 1_000\n\
                durability = \"power-loss\"\n";
    let scratch = Scratch::new();
    for (way, bytes) in ways_to_save(text) {
        scratch.write("mes réglages.toml", bytes);
        let mut daemon = scratch.spawn("serve --policy 'mes réglages.toml'");
        daemon.wait_for("listening on");
        scratch.ok("install $PROBE --as a");
        scratch.ok("launch a/Home");
        scratch.poll("events a", "on-resume");
        scratch.ok("dump a/Home allocate 100MiB");
        let log = daemon.stop(Signal::TERM);
        assert!(log.contains("allocate -> limit-exceeded"), "{way}: {log}");
    }
}

#[test]
fn a_wrong_policy_gets_file_line_and_remedy() {
    let nested = format!("x = {}", "[".repeat(100_000));
    let cases = [
        ("restart-bsae = \"1s\"", "did you mean `restart-base`?"),
        ("restartBase = \"1s\"", "did you mean `restart-base`?"),
        ("durabilty = \"power-loss\"", "did you mean `durability`?"),
        ("durability = true", "give `host-crash` or `power-loss`"),
        ("restart-base = 5", "give a duration"),
        ("restart-base = 5s", "each line is like"),
        ("memory-budget = \"lots\"", "give a size"),
        ("max-workers = -1", "give a whole number"),
        ("crash-limit = 4", "duplicate"),
        ("low-pressure-percent = 150", "from 0 to 100"),
        ("crash_limit = 4", "set twice"),
        ("[policy]", "flat list"),
        (&nested, ""),
    ];
    let scratch = Scratch::new();
    for (line, remedy) in cases {
        scratch.write("home/policy.toml", format!("crash-limit = 3\n{line}\n"));
        assert_has(&scratch.run("serve").exits(1), &["policy.toml:2: ", remedy]);
    }
    assert_has(&scratch.run("run $PROBE --policy nosuch.toml").exits(1), &["nosuch.toml"]);
}

#[test]
fn files_that_are_too_large_or_no_text_are_refused() {
    let scratch = Scratch::new();
    let cases: [(&[u8], _); 2] =
        [(&b"# padding\n".repeat(200_000), "larger than 1 MiB"), (b"\n# caf\xe9\n", "line 2")];
    for (bytes, cause) in cases {
        scratch.write("file", bytes);
        let scenario = scratch.run("test file");
        assert_eq!(scenario.code, Some(1));
        assert_has(&scenario.stdout, &["FAIL file", cause]);
        assert_has(&scratch.run("serve --policy file").exits(1), &["file", cause]);
    }
}
