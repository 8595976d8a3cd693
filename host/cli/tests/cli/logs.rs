//! The daemon's logs: across restarts, by time, and with tracebacks. And the library's warnings.

use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, SystemTime};

use rustix::process::Signal;
use serde_json::json;

use crate::support::{Background, Scratch, assert_has, eventually, files, run};

fn log_files(scratch: &Scratch) -> Vec<PathBuf> {
    files(&scratch.path("home"), "jsonl")
}

/// A line of a log file.
fn stored(package: &str, at: &str, message: &str) -> String {
    let record = json!({
        "at": at, "time_ms": 0, "package": package, "user": 0,
        "event": "log", "level": "info", "source": "log", "message": message,
    });
    format!("{record}\n")
}

fn install_and_bind(scratch: &Scratch, name: &str) {
    scratch.ok(&format!("install $PROBE --as {name}"));
    scratch.ok(&format!("bind {name} {name}/Main auto-create"));
}

#[test]
fn logs_and_idle_stops_outlast_a_kill_and_a_stop() {
    let scratch = Scratch::new();
    let daemon = scratch.serve();
    scratch.ok("install $PROBE --as a");
    scratch.ok("config a Main.on-start-command 'log first life'");
    scratch.ok("start-service a/Main");
    scratch.poll("logs", "first life");
    scratch.ok("make-idle a");
    let before = scratch.poll("logs --json", "idle-stop");
    eventually("the log to be written", || {
        (fs::read_to_string(log_files(&scratch).first()?).ok()? == before).then_some(())
    });
    drop(daemon);

    let daemon = scratch.serve();
    assert_eq!(scratch.ok("logs --json"), before);
    scratch.ok("config a Main.on-destroy 'log last words'");
    scratch.ok("bind c a/Main auto-create");
    scratch.ok("transact c 'log second life'");
    assert!(!daemon.stop(Signal::TERM).contains("first life"));

    let _daemon = scratch.serve();
    let logs = scratch.ok("logs a");
    assert_has(&logs, &["first life", "idle-stop", "second life", "last words"]);
    assert_has(&logs, &["`--profile server`", "`--persistent`", "`hostel allowlist +a`"]);
    assert_eq!(logs.matches("first life").count(), 1, "{logs}");
    let mode = |path: &PathBuf| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    assert_eq!(mode(&scratch.path("home/logs")), 0o700);
    assert_eq!(log_files(&scratch).iter().map(mode).collect::<Vec<_>>(), [0o600; 2]);
}

#[test]
fn a_noisy_app_stays_within_the_limit_and_pushes_out_only_its_own_logs() {
    let scratch = Scratch::new();
    scratch.write("home/policy.toml", "max-log-line = '1MiB'");
    let daemon = scratch.serve();
    install_and_bind(&scratch, "quiet");
    install_and_bind(&scratch, "loud");
    scratch.ok("transact quiet 'log whisper'");
    scratch.ok("transact loud 'log earliest'");
    // JSON takes six bytes for each of these, so that this is 24 MB in all.
    let noise = format!("log {}", "\u{1}".repeat(100_000));
    for _ in 0..40 {
        run(scratch.command("transact loud").arg(&noise)).succeeds();
    }
    scratch.ok("transact loud 'log latest'");
    eventually("the log to be written", || {
        let newest = log_files(&scratch).into_iter().rev().nth(1)?;
        fs::read_to_string(newest).ok()?.contains("latest").then_some(())
    });
    daemon.stop(Signal::TERM);

    let size: u64 = log_files(&scratch).iter().map(|it| it.metadata().unwrap().len()).sum();
    assert!((15 << 20..=16 << 20).contains(&size), "{size}");
    let _daemon = scratch.serve();
    assert_has(&scratch.ok("logs quiet"), &["whisper"]);
    let loud = scratch.ok("logs loud");
    assert!(loud.ends_with("latest\n") && !loud.contains("earliest"));
}

#[test]
fn damaged_files_cost_only_their_damaged_lines() {
    let scratch = Scratch::new();
    let line = |message| stored("a", "2020-01-01T00:00:00.000Z", message);
    let lines = [line("one"), "\0\0{]\n".into(), stored("a", "\u{1b}[2J", "bad time"), line("two")]
        .concat();
    scratch.write("home/logs/a.000001.jsonl", lines + &line("torn")[..100]);
    scratch.write("home/logs/b.000002.jsonl", [0xff; 5000]);
    scratch.write("home/logs/a.000003.jsonl/a folder", "");
    scratch.write("home/logs/notes.txt", "mine");
    let huge = fs::File::create(scratch.path("home/logs/c.000004.jsonl")).unwrap();
    huge.set_len(1 << 36).unwrap();

    let daemon = scratch.serve();
    install_and_bind(&scratch, "a");
    scratch.ok("transact a 'log three'");
    daemon.stop(Signal::TERM);

    let _daemon = scratch.serve();
    let logs = scratch.ok("logs");
    assert_has(&logs, &["| one\n", "| two\n", "| three\n"]);
    assert_eq!(logs.lines().count(), 3, "{logs}");
    assert_eq!(fs::read_to_string(scratch.path("home/logs/notes.txt")).unwrap(), "mine");
}

#[test]
fn a_full_disk_is_named_once_and_loses_only_what_did_not_fit() {
    let scratch = Scratch::new();
    scratch.write("home/policy.toml", "max-log-line = '1MiB'");
    let daemon = scratch.serve();
    scratch.ok("install $PROBE --as a");
    daemon.stop(Signal::TERM);

    // At most 512 KiB in a file, whichever size of block the shell counts in.
    let mut limited = Command::new("sh");
    limited.args(["-c", r#"ulimit -f 512 && exec "$0" serve --quiet --home "$1""#]);
    let mut daemon =
        Background::spawn(limited.arg(env!("CARGO_BIN_EXE_hostel")).arg(scratch.path("home")));
    daemon.wait_for("listening on");
    scratch.ok("bind c a/Main auto-create");
    for _ in 0..2 {
        let too_large = format!("log {}", "\u{1}".repeat(100_000));
        run(scratch.command("transact c").arg(too_large)).succeeds();
        daemon.wait_for("will not outlast this daemon");
    }
    eventually("a line that fits", || {
        scratch.ok("transact c 'log fits'");
        fs::read_to_string(&log_files(&scratch)[0]).unwrap().contains("fits").then_some(())
    });
    assert_eq!(scratch.ok("logs").matches("info | \\u{1}").count(), 2);
    assert_eq!(daemon.stop(Signal::TERM).matches("will not outlast").count(), 1);

    let _daemon = scratch.serve();
    assert!(scratch.ok("logs").lines().all(|line| line.ends_with("info | fits")));
}

#[test]
fn since_takes_a_duration_or_a_time() {
    let scratch = Scratch::new();
    let minutes_ago = |minutes: u64| {
        let time = SystemTime::now() - Duration::from_secs(60 * minutes);
        humantime::format_rfc3339_millis(time).to_string()
    };
    fs::create_dir_all(scratch.path("home/logs")).unwrap();
    let mut file = fs::File::create(scratch.path("home/logs/a.000001.jsonl")).unwrap();
    for at in
        ["2020-01-01T12:00:00.000Z", "2020-01-02T12:00:00.500Z", &minutes_ago(90), &minutes_ago(1)]
    {
        file.write_all(stored("a", at, "x").as_bytes()).unwrap();
    }
    let _daemon = scratch.serve();
    for (options, lines) in [
        ("--since 30m", 1),
        ("--since 2h", 2),
        ("--since 2h -n 1", 1),
        ("--since 99999y", 4),
        ("--since 2020-01-02", 3),
        ("--since '2020-01-02 12:01'", 2),
        ("--since 2020-01-02T12:00:00.500Z", 3),
        ("--since 2020-01-02T12:00:00.501", 2),
        ("--since 2020-01-02T13:30:00+02:00", 3),
        ("--since 2020-01-02T11:30-01:00", 2),
        ("--since 9999-12-31T23:59-12:00", 0),
    ] {
        for command in ["logs", "events"] {
            let output = scratch.ok(&format!("{command} {options}"));
            assert_eq!(output.lines().count(), lines, "{options}: {output}");
        }
    }
    for nonsense in ["yesterday", "10", "2020-13-01", "2020-01-02T12:00+2", "2020-01-02Té"] {
        assert_has(&scratch.run(&format!("logs --since {nonsense}")).exits(2), &["such as `10m`"]);
    }
}

#[test]
fn a_traceback_has_a_line_for_each_of_its_own_and_none_passes_for_an_event() {
    let scratch = Scratch::new();
    let _daemon = scratch.serve();
    install_and_bind(&scratch, "a");
    let traceback = "Traceback:\r\n\tFile app.py\n2030-01-01T00:00:00.000Z b on-create";
    run(scratch.command("transact a").arg(format!("log {traceback}"))).succeeds();
    run(scratch.command("transact a").arg(format!("panic {traceback}"))).exits(1);

    let logs = scratch.poll("logs", "process-death");
    for label in ["info", "cause"] {
        let later = format!("   {label} |     File app.py\n{:27}{label} | 2030-01-01", "");
        assert_has(&logs, &["Traceback:\n", &later]);
    }
    assert_has(&scratch.ok("reports"), &["reason=crash\n", "cause |     File app.py\n"]);
    assert!(!logs.contains("\\n") && !logs.contains("\n2030"), "{logs}");
    assert_has(&scratch.ok("logs --json"), &[&json!(traceback).to_string()]);
}

#[test]
fn the_librarys_warnings_are_shown_as_rust_log_says() {
    let scratch = Scratch::new();
    // A file, where the cache of compiled code needs a folder.
    let cache = scratch.path("no\u{1b}[2Jcache");
    fs::write(&cache, "").unwrap();
    let output = |rust_log: &str| {
        let mut serve = scratch.command("serve");
        serve.env("RUST_LOG", rust_log).env("XDG_CACHE_HOME", &cache).env("HOME", &cache);
        let mut daemon = Background::spawn(&mut serve);
        daemon.wait_for("listening on");
        daemon.stop(Signal::TERM)
    };
    for rust_log in ["", "other=debug", "warn", "hostel=debug, other=off"] {
        let output = output(rust_log);
        assert_has(&output, &["warning: not caching compiled code", "[2Jcache"]);
        assert!(!output.contains('\u{1b}'), "{output:?}");
    }
    for rust_log in ["error", "off", "hostel=error"] {
        assert!(!output(rust_log).contains("warning"), "{rust_log}");
    }
    assert_has(&output("hostel=loud"), &["RUST_LOG is ignored", "not caching"]);
}

#[test]
fn rust_log_shows_no_event_twice_and_leaves_standard_output_alone() {
    let scratch = Scratch::new();
    let lines = "install $PROBE --as a\nbind c a/Main auto-create\n\
                 transact c 'read-file /data/none; eprint marker; panic'";
    scratch.write("a.scenario", lines);
    let plain = scratch.ok("test --trace");
    let traced = run(scratch.command("test --trace").env("RUST_LOG", "trace"));
    assert_eq!(traced.stdout, plain);
    assert_has(&plain, &["marker", "process-death"]);
    assert_has(&traced.stderr, &["trace: wasmtime_wasi"]);
    assert!(!traced.stderr.contains("process-death") && !traced.stderr.contains("hostel::guest"));
}
