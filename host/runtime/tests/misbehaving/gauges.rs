//! What the whole test process uses, as Linux and the allocator report it.

use std::alloc::System;
use std::process::Command;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{env, fs, thread};

pub(crate) const MIB: u64 = 1 << 20;

#[global_allocator]
static HEAP: cap::Cap<System> = cap::Cap::new(System, usize::MAX);

/// Unlike resident memory, this leaves out what the allocator and the instance pool keep for reuse.
pub(crate) fn heap_bytes() -> u64 {
    HEAP.allocated() as u64
}

pub(crate) fn resident_bytes() -> u64 {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap();
    line.trim_end_matches("kB").trim().parse::<u64>().unwrap() << 10
}

pub(crate) fn descriptors() -> u64 {
    fs::read_dir("/proc/self/fd").unwrap().count() as u64
}

pub(crate) fn mappings() -> u64 {
    fs::read_to_string("/proc/self/maps").unwrap().lines().count() as u64
}

/// The outcome of `work`, and the most that `gauge` rose while it ran.
pub(crate) async fn rise<T>(gauge: fn() -> u64, work: impl Future<Output = T>) -> (T, u64) {
    let (before, (running, ended)) = (gauge(), mpsc::channel::<()>());
    let watcher = thread::spawn(move || {
        let mut peak = 0;
        while ended.recv_timeout(Duration::from_millis(2)) == Err(RecvTimeoutError::Timeout) {
            peak = peak.max(gauge());
        }
        peak.max(gauge())
    });
    let outcome = work.await;
    drop(running);
    (outcome, watcher.join().unwrap().saturating_sub(before))
}

/// Fails if resident memory rises by more than `mebibytes` at any time during `work`.
pub(crate) async fn within<T>(mebibytes: u64, work: impl Future<Output = T>) -> T {
    let (outcome, growth) = rise(resident_bytes, work).await;
    assert!(growth <= mebibytes * MIB, "resident memory rose by {} MiB", growth / MIB);
    outcome
}

/// Runs the test in a process that runs no other, so that the gauges show it alone.
pub(crate) fn run_alone(path: &str, test: impl Future<Output = ()>) {
    const MARK: &str = "HOSTEL_TEST_IS_ALONE";
    if env::var_os(MARK).is_some() {
        let mut runtime = tokio::runtime::Builder::new_multi_thread();
        return runtime.worker_threads(2).enable_all().build().unwrap().block_on(test);
    }
    let (_crate, name) = path.split_once("::").unwrap();
    let mut command = Command::new(env::current_exe().unwrap());
    let output = command.args([name, "--exact", "--nocapture"]).env(MARK, "1").output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(report.contains("ok. 1 passed"), "{report}{}", String::from_utf8_lossy(&output.stderr));
}

/// Declares tests that each [run alone](run_alone).
macro_rules! alone {
    ($($(#[$attribute:meta])* async fn $name:ident() $body:block)*) => {$(
        $(#[$attribute])*
        #[test]
        fn $name() {
            $crate::gauges::run_alone(concat!(module_path!(), "::", stringify!($name)), async $body);
        }
    )*};
}
pub(crate) use alone;
