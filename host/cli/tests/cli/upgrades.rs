//! Changing a daemon's apps, and getting earlier ones back.

use std::fs;

use rustix::process::Signal;

use crate::support::{Scratch, app, assert_has};

/// Makes the folder `version` hold the probe, as the package `a`.
fn write_version(scratch: &Scratch, version: &str) {
    let manifest = format!(
        "package = 'a'\nversion = '{version}'\n[[service]]\nname = 'Main'\n[asks]\nenv = ['TOKEN']\n"
    );
    scratch.write(format!("{version}/hostel.toml"), manifest);
    fs::copy(app("probe").join("app.wasm"), scratch.path(version).join("app.wasm")).unwrap();
}

#[test]
fn an_upgrade_says_what_it_drops_and_can_keep_it() {
    let scratch = Scratch::new();
    let daemon = scratch.serve();
    ["1.0", "2.0"].iter().for_each(|version| write_version(&scratch, version));
    scratch.ok("install 1.0 --persistent --env TOKEN=secret");
    let warnings = scratch.run("install 2.0").exits(0);
    assert_has(&warnings, &["has lost --persistent --env TOKEN;", "hostel rollback a", "--keep"]);
    assert_has(&scratch.ok("packages"), &["VERSION", "PREVIOUS", "2.0", "1.0"]);

    drop(daemon);
    let _daemon = scratch.serve();
    assert_eq!(scratch.ok("rollback a"), "rolled a back to 1.0\n");
    assert_eq!(scratch.run("install 2.0 --keep").exits(0), "");
    assert_has(&scratch.ok("packages"), &["2.0", "1.0", "persistent"]);
    scratch.ok("bind c a/Main auto-create");
    scratch.ok("transact c 'env TOKEN'");
    scratch.poll("logs", "env -> secret");
}

#[test]
fn a_server_undoes_an_upgrade_that_does_not_start() {
    let scratch = Scratch::new();
    let mut daemon = scratch.spawn("serve --profile server");
    daemon.wait_for("listening on");
    write_version(&scratch, "1.0");
    scratch.write("2.0/hostel.toml", "package = 'a'\n[[service]]\nname = 'Main'\n");
    fs::copy(app("hello").join("app.wasm"), scratch.path("2.0/app.wasm")).unwrap();
    scratch.ok("install 1.0");
    assert_has(&scratch.run("install 1.0").exits(0), &["has not been tried", "hostel rollback a"]);
    scratch.ok("bind c a/Main auto-create");

    assert_has(&scratch.run("install 2.0").exits(1), &["the old one is back", "Main"]);
    assert_eq!(scratch.ok("transact c 'reply still here'"), "still here\n");
    assert_eq!(scratch.list("packages")[0]["version"], "1.0");
}

#[test]
fn a_call_that_waits_for_a_restart_says_why() {
    let scratch = Scratch::new();
    scratch.write("home/policy.toml", "restart-base = '1h'\nrestart-reset = '2h'");
    let _daemon = scratch.serve();
    scratch.ok("install $PROBE --as a");
    scratch.ok("bind c a/Main auto-create");
    scratch.run("transact c 'panic no such row'").exits(1);
    let mut call = scratch.spawn("transact c reply");
    call.wait_for("no such row");
    assert_has(&call.output(), &["waiting: a/Main restarts in "]);
    let timeout = scratch.run("transact c reply --timeout 100ms").exits(1);
    assert_has(&timeout, &["timed-out", "no such row", "`hostel rollback PKG`"]);
}

#[test]
fn a_backup_is_made_with_or_without_the_daemon_and_restored_without() {
    let scratch = Scratch::new();
    let daemon = scratch.serve();
    scratch.ok("install $PROBE --as a");
    scratch.ok("bind c a/Main auto-create");
    scratch.ok("transact c 'write-file /data/note kept'");
    scratch.ok("backup running");
    scratch.ok("uninstall a");
    assert_has(&scratch.run("restore running").exits(1), &["stop it first"]);
    daemon.stop(Signal::TERM);

    assert_has(&scratch.run("restore running").exits(0), &["before-restore-"]);
    scratch.ok("backup stopped");
    fs::remove_dir_all(scratch.path("home")).unwrap();
    scratch.ok("restore stopped");
    let _daemon = scratch.serve();
    scratch.ok("bind c a/Main auto-create");
    scratch.ok("transact c 'read-file /data/note'");
    scratch.poll("logs", "read-file -> kept");
}
