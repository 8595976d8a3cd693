//! Why a request failed: a code for the guest, and the cause for its log.

use std::io;

use wasmtime_wasi_http::Error;

use crate::capability::network::{explain_tls, tls_error};

pub(super) struct Failure {
    pub(super) code: Error,
    pub(super) cause: String,
}

impl Failure {
    pub(super) fn new(code: Error, cause: impl Into<String>) -> Self {
        Self { code, cause: cause.into() }
    }

    pub(super) fn of_lookup(error: io::Error) -> Self {
        Self::new(Error::DnsError { rcode: None, info_code: None }, error.to_string())
    }

    pub(super) fn of_connect(error: io::Error) -> Self {
        let code = match error.kind() {
            io::ErrorKind::ConnectionRefused => Error::ConnectionRefused,
            io::ErrorKind::TimedOut => Error::ConnectionTimeout,
            io::ErrorKind::HostUnreachable | io::ErrorKind::NetworkUnreachable => {
                Error::DestinationIpUnroutable
            }
            _ => Error::DestinationUnavailable,
        };
        Self::new(code, error.to_string())
    }

    pub(super) fn of_handshake(error: io::Error) -> Self {
        let code = match tls_error(&error) {
            Some(rustls::Error::InvalidCertificate(_)) => Error::TlsCertificateError,
            Some(rustls::Error::AlertReceived(alert)) => Error::TlsAlertReceived {
                alert_id: Some((*alert).into()),
                alert_message: Some(format!("{alert:?}")),
            },
            _ => Error::TlsProtocolError,
        };
        Self::new(code, explain_tls(&error))
    }

    pub(super) fn of_tunnel(error: impl std::error::Error) -> Self {
        Self::new(Error::DestinationUnavailable, with_causes(&error))
    }

    pub(super) fn at_proxy(self, host: &str, port: u16) -> Self {
        Self { cause: format!("at the proxy `{host}:{port}`: {}", self.cause), ..self }
    }
}

impl From<hyper::Error> for Failure {
    fn from(error: hyper::Error) -> Self {
        let cause = with_causes(&error);
        let code = if error.is_incomplete_message() {
            Error::HttpResponseIncomplete
        } else if error.is_parse() || error.is_user() {
            // Wasmtime finds the error of the guest's own body in it.
            Error::Hyper(error)
        } else {
            Error::ConnectionTerminated
        };
        Self { code, cause }
    }
}

fn with_causes(error: &dyn std::error::Error) -> String {
    let chain = std::iter::successors(Some(error), |error| error.source());
    chain.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
