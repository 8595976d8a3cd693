//! Telling systemd how the daemon is doing, by the protocol of sd_notify(3).

use std::ffi::OsStr;
use std::io;
use std::os::unix::net::{SocketAddr, UnixDatagram};

use crate::terminal;

pub(super) fn ready() {
    notify("READY=1");
}

pub(super) fn stopping() {
    notify("STOPPING=1");
}

fn notify(state: &str) {
    let Some(name) = std::env::var_os("NOTIFY_SOCKET").filter(|it| !it.is_empty()) else { return };
    let send = || {
        let socket = UnixDatagram::unbound()?;
        socket.set_write_timeout(Some(std::time::Duration::from_secs(1)))?;
        socket.send_to_addr(state.as_bytes(), &address(&name)?)
    };
    if let Err(error) = send() {
        terminal::warn(format_args!("cannot send {state} to $NOTIFY_SOCKET ({name:?}): {error}"));
    }
}

fn address(name: &OsStr) -> io::Result<SocketAddr> {
    #[cfg(target_os = "linux")]
    if let [b'@', name @ ..] = name.as_encoded_bytes() {
        use std::os::linux::net::SocketAddrExt;
        return SocketAddr::from_abstract_name(name);
    }
    SocketAddr::from_pathname(name)
}
