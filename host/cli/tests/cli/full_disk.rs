//! A daemon whose home is on a small disk of its own, in a user namespace.

use std::process::Command;

use crate::support::{Scratch, app, assert_has, run};

const SCRIPT: &str = r#"
set -eu
mkdir disk small
mount -t tmpfs -o size=128k none small
mount -t tmpfs -o size=16m none disk
export HOSTEL_HOME="$PWD/disk/home"
serve() {
    "$HOSTEL" serve --quiet 2>log & daemon=$!
    until "$HOSTEL" ps >/dev/null 2>&1; do kill -0 $daemon || { cat log >&2; exit 1; }; sleep 0.05; done
}
crash() { kill -9 $daemon; wait $daemon || true; }
fill() { cat /dev/zero >>disk/ballast 2>/dev/null || true; }
trap 'kill -9 $daemon' EXIT

serve
for name in a b; do "$HOSTEL" install "$PROBE" --as $name --grant-all 2>/dev/null; done
"$HOSTEL" start-service a/Main
"$HOSTEL" start-service a/Second
"$HOSTEL" backup small/copy 2>&1 || true
fill
while "$HOSTEL" start-service b/Main extra.text="$(seq 2000)" 2>&1; do :; done
"$HOSTEL" stop-service a/Main
fill
"$HOSTEL" uninstall b
crash
fill
serve
echo after the restart
"$HOSTEL" packages
"$HOSTEL" services
"#;

#[test]
fn it_stops_uninstalls_and_starts_again_on_a_full_disk() {
    let scratch = Scratch::new();
    let mut shell = Command::new("unshare");
    shell.args(["--user", "--map-root-user", "--mount", "sh", "-c", SCRIPT]);
    shell.env("HOSTEL", env!("CARGO_BIN_EXE_hostel")).env("PROBE", app("probe"));
    let output = run(shell.current_dir(scratch.path(""))).succeeds();

    let (before, after) = output.split_once("after the restart").unwrap();
    assert_has(
        before,
        &["/small/", "No space left", "error: unavailable", "disk is full", "stopped a/Main"],
    );
    assert_has(after, &["\na ", "a/Second"]);
    assert!(!after.contains("\nb") && !after.contains("a/Main"), "{after}");
}
