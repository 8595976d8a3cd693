//! What went wrong with a request, as the SDK's errors.

use std::fmt::Display;

use url::Position;
use wasip2::http::types::{ErrorCode, http_error_code};
use wasip2::io::streams::StreamError;

use super::Url;
use crate::{Error, ErrorKind};

pub(super) fn invalid(message: String) -> Error {
    Error::new(ErrorKind::InvalidArgument, message)
}

pub(super) fn bad_url(url: &str, cause: impl Display) -> Error {
    invalid(format!("`{url}` is no HTTP URL: {cause}"))
}

pub(super) fn bad_header(cause: impl Display) -> Error {
    invalid(format!("a header is malformed: {cause}"))
}

/// Names the URL without its query, which often holds a key.
pub(super) fn at(url: &Url, kind: ErrorKind, cause: impl Display) -> Error {
    let (origin, path) = (url.origin().ascii_serialization(), url.path());
    Error::new(kind, format!("the request to {origin}{path} failed: {cause}"))
}

pub(super) fn of_stream(url: &Url, error: &StreamError) -> Error {
    match error {
        StreamError::Closed => of_code(url, ErrorCode::ConnectionTerminated),
        StreamError::LastOperationFailed(cause) => match http_error_code(cause) {
            Some(code) => of_code(url, code),
            None => at(url, ErrorKind::Other, cause),
        },
    }
}

pub(super) fn of_code(url: &Url, code: ErrorCode) -> Error {
    use ErrorCode::*;
    let (kind, cause) = match code {
        HttpRequestDenied => {
            let server = &url[Position::BeforeHost..Position::AfterPort];
            return at(url, ErrorKind::Security, format!("it takes the grant `--http {server}`"));
        }
        DnsError(_) | DestinationNotFound => (ErrorKind::Unavailable, "no such host"),
        DestinationUnavailable | DestinationIpUnroutable => {
            (ErrorKind::Unavailable, "the server cannot be reached")
        }
        ConnectionRefused => (ErrorKind::Unavailable, "connection refused"),
        ConnectionTerminated | HttpResponseIncomplete => {
            (ErrorKind::Unavailable, "the server hung up")
        }
        DnsTimeout
        | ConnectionTimeout
        | ConnectionReadTimeout
        | ConnectionWriteTimeout
        | HttpResponseTimeout => (ErrorKind::TimedOut, "the host gave up waiting"),
        ConnectionLimitReached => (ErrorKind::LimitExceeded, "too many connections"),
        TlsCertificateError => {
            (ErrorKind::Other, "the certificate was refused; the package's log has the cause")
        }
        InternalError(Some(cause)) => return at(url, ErrorKind::Other, cause),
        code => return at(url, ErrorKind::Other, code),
    };
    at(url, kind, cause)
}
