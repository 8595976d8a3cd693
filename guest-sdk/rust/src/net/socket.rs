//! What all kinds of socket share: waiting for an operation, and its errors.

use std::future::poll_fn;
use std::io::{self, ErrorKind};
use std::task::{Poll, ready};

use wasip2::io::poll::Pollable;
use wasip2::sockets::network::ErrorCode;

use crate::task::{Wait, budget};

/// Tries `operation` until it no longer says that it would block.
pub(super) async fn complete<T>(
    subscribe: impl Fn() -> Pollable,
    mut operation: impl FnMut() -> Result<T, ErrorCode>,
) -> io::Result<T> {
    let mut wait = Wait::default();
    poll_fn(|cx| {
        ready!(budget::spend(cx));
        match operation() {
            Err(ErrorCode::WouldBlock) => wait.until(cx, &subscribe),
            outcome => Poll::Ready(outcome.map_err(io_error)),
        }
    })
    .await
}

pub(super) fn io_error(code: ErrorCode) -> io::Error {
    match code {
        ErrorCode::AccessDenied => ErrorKind::PermissionDenied.into(),
        ErrorCode::NotSupported => ErrorKind::Unsupported.into(),
        ErrorCode::InvalidArgument => ErrorKind::InvalidInput.into(),
        ErrorCode::OutOfMemory => ErrorKind::OutOfMemory.into(),
        ErrorCode::Timeout => ErrorKind::TimedOut.into(),
        ErrorCode::InvalidState => ErrorKind::NotConnected.into(),
        ErrorCode::AddressNotBindable => ErrorKind::AddrNotAvailable.into(),
        ErrorCode::AddressInUse => ErrorKind::AddrInUse.into(),
        ErrorCode::RemoteUnreachable => ErrorKind::HostUnreachable.into(),
        ErrorCode::ConnectionRefused => ErrorKind::ConnectionRefused.into(),
        ErrorCode::ConnectionReset => ErrorKind::ConnectionReset.into(),
        ErrorCode::ConnectionAborted => ErrorKind::ConnectionAborted.into(),
        ErrorCode::NewSocketLimit => io::Error::new(ErrorKind::QuotaExceeded, "too many sockets"),
        ErrorCode::DatagramTooLarge => {
            io::Error::new(ErrorKind::InvalidInput, "datagram too large")
        }
        ErrorCode::NameUnresolvable => io::Error::new(ErrorKind::NotFound, "no such host"),
        code => io::Error::other(code.name()),
    }
}

/// Adds to an error what was being done, and to a refusal the `option` that would allow it.
pub(super) fn explain(error: io::Error, action: &str, address: &str, option: &str) -> io::Error {
    let cause = match error.kind() {
        ErrorKind::PermissionDenied => format!("it takes the grant `{option} {address}`"),
        _ => error.to_string(),
    };
    io::Error::new(error.kind(), format!("cannot {action} {address}: {cause}"))
}
