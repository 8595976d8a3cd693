//! The error of every request and call.

use std::{fmt, io};

/// The outcome of a request or a call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A refused or failed request.
///
/// This is the WIT record `hostel:runtime/types.error`, which never changes. It is exhaustive
/// because generated bindings build it field by field.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    /// What went wrong, for programs.
    pub kind: ErrorKind,
    /// The callee's own number for an [`ErrorKind::ServiceSpecific`] error, else 0.
    pub code: i32,
    /// Cause and remedy, for people.
    pub message: String,
}

impl Error {
    /// An error of one of the standard kinds.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, code: 0, message: message.into() }
    }

    /// An error of your own, with a number that your clients know.
    pub fn service_specific(code: i32, message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::ServiceSpecific, code, message: message.into() }
    }

    /// Any other failure, for use with `map_err`.
    pub fn other(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Other, cause.to_string())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            ErrorKind::ServiceSpecific => {
                write!(f, "{} {}: {}", self.kind, self.code, self.message)
            }
            _ => write!(f, "{}: {}", self.kind, self.message),
        }
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        let kind = match error.kind() {
            io::ErrorKind::NotFound => ErrorKind::NotFound,
            io::ErrorKind::PermissionDenied => ErrorKind::Security,
            io::ErrorKind::InvalidInput => ErrorKind::InvalidArgument,
            io::ErrorKind::Unsupported => ErrorKind::Unsupported,
            io::ErrorKind::TimedOut => ErrorKind::TimedOut,
            _ => ErrorKind::Other,
        };
        Self::new(kind, error.to_string())
    }
}

/// Why a request failed. This is the WIT enum `hostel:runtime/types.error-kind`, which never
/// changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ErrorKind {
    /// No such service, activity, function or provider.
    NotFound,
    /// The caller may not do this.
    Security,
    /// The target's app is idle. Start it as a foreground service, or bind to it.
    BackgroundNotAllowed,
    /// The target's app is idle, and its background app-op says to ignore starts.
    Dropped,
    /// The connection is not bound in this context.
    NotRegistered,
    /// The request makes no sense as it was given.
    InvalidArgument,
    /// The request does not fit the state of the caller or the target.
    IllegalState,
    /// The target does not do this.
    Unsupported,
    /// The callee's process has died. The call may or may not have run.
    DeadObject,
    /// The request or its reply does not fit the receiver's buffer.
    TooLarge,
    /// The callee is waiting for the caller. Call back with a one-way call.
    WouldDeadlock,
    /// No reply came within the caller's timeout. The call may still run.
    TimedOut,
    /// Too many of something. The message names the limit.
    LimitExceeded,
    /// The two sides disagree about a typed interface.
    Incompatible,
    /// The host could not store the request, or is shutting down.
    Unavailable,
    /// The callee's own error; see [`Error::code`].
    ServiceSpecific,
    /// Anything else, including every kind that is newer than this list.
    Other,
}

/// Each kind with its name in WIT, in WIT's order.
const NAMES: [(ErrorKind, &str); 17] = [
    (ErrorKind::NotFound, "not-found"),
    (ErrorKind::Security, "security"),
    (ErrorKind::BackgroundNotAllowed, "background-not-allowed"),
    (ErrorKind::Dropped, "dropped"),
    (ErrorKind::NotRegistered, "not-registered"),
    (ErrorKind::InvalidArgument, "invalid-argument"),
    (ErrorKind::IllegalState, "illegal-state"),
    (ErrorKind::Unsupported, "unsupported"),
    (ErrorKind::DeadObject, "dead-object"),
    (ErrorKind::TooLarge, "too-large"),
    (ErrorKind::WouldDeadlock, "would-deadlock"),
    (ErrorKind::TimedOut, "timed-out"),
    (ErrorKind::LimitExceeded, "limit-exceeded"),
    (ErrorKind::Incompatible, "incompatible"),
    (ErrorKind::Unavailable, "unavailable"),
    (ErrorKind::ServiceSpecific, "service-specific"),
    (ErrorKind::Other, "other"),
];

impl ErrorKind {
    /// The kind that is displayed as `name`, such as `dead-object`.
    pub fn from_name(name: &str) -> Option<Self> {
        NAMES.iter().find(|(_, known)| *known == name).map(|(kind, _)| *kind)
    }

    /// What wit-bindgen 0.61 expects of an enum.
    #[doc(hidden)]
    pub fn _lift(index: u8) -> Self {
        NAMES.get(usize::from(index)).map_or(Self::Other, |(kind, _)| *kind)
    }
}

impl fmt::Display for ErrorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(NAMES[*self as usize].1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kinds_are_named_as_in_wit() {
        let wit = include_str!("../wit/types.wit");
        let (_, cases) = wit.split_once("enum error-kind {").unwrap();
        let (cases, _) = cases.split_once('}').unwrap();
        let cases = cases.lines().map(str::trim).filter(|line| !line.starts_with("//"));
        let names: Vec<_> = cases.filter_map(|line| line.strip_suffix(',')).collect();

        assert_eq!(names.len(), NAMES.len());
        for (index, name) in names.into_iter().enumerate() {
            let kind = ErrorKind::from_name(name).unwrap();
            assert_eq!((kind as usize, kind.to_string().as_str()), (index, name));
        }
    }

    #[test]
    fn only_a_service_specific_error_shows_its_code() {
        assert_eq!(Error::service_specific(7, "full").to_string(), "service-specific 7: full");
        assert_eq!(Error::new(ErrorKind::TooLarge, "2 MiB").to_string(), "too-large: 2 MiB");
    }
}
