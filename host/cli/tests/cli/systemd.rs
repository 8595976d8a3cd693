//! The daemon as a service of systemd.

use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::process::Command;

use rustix::process::Signal;

use crate::support::{Background, Scratch, eventually, run};

const UNIT: &str = include_str!("../../hostel.service");
const INSTALLED: &str = "/usr/local/bin/hostel";

#[test]
fn systemd_finds_no_fault_in_the_unit() {
    let scratch = Scratch::new();
    scratch.write("hostel.service", UNIT.replace(INSTALLED, env!("CARGO_BIN_EXE_hostel")));
    let mut verify = Command::new("systemd-analyze");
    let ran = run(verify.arg("verify").arg(scratch.path("hostel.service")));
    // A key that it does not know is only a warning.
    let complaints = ran.exits(0);
    assert!(!complaints.contains("hostel.service"), "{complaints}");
}

#[test]
fn the_daemon_says_when_it_is_ready_and_when_it_stops() {
    assert!(UNIT.contains("\nType=notify\n"));
    let scratch = Scratch::new();
    let path = scratch.path("notify").to_str().unwrap().to_owned();
    for (name, address) in [
        (path.clone(), SocketAddr::from_pathname(&path)),
        (format!("@{path}"), SocketAddr::from_abstract_name(&path)),
    ] {
        let systemd = UnixDatagram::bind_addr(&address.unwrap()).unwrap();
        systemd.set_nonblocking(true).unwrap();
        let next_message = || {
            let mut message = [0; 64];
            let length = eventually("a notification", || systemd.recv(&mut message).ok());
            String::from_utf8_lossy(&message[..length]).into_owned()
        };
        let daemon =
            Background::spawn(scratch.command("serve --profile server").env("NOTIFY_SOCKET", name));
        assert_eq!(next_message(), "READY=1");
        assert_eq!(scratch.ok("ps --json"), "[]\n");
        daemon.stop(Signal::TERM);
        assert_eq!(next_message(), "STOPPING=1");
    }
}
