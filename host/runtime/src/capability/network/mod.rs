//! How a host reaches the network for its guests: whom it trusts, and through which proxy.

mod options;
mod proxy;

use std::io;
use std::sync::Arc;

use http::uri::Authority;
use rustls::pki_types::ServerName;
use rustls::{CertificateError, ClientConfig, RootCertStore};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::OnceCell;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;

pub use self::options::NetworkOptions;
pub(super) use self::proxy::{Kind as ProxyKind, Proxy};
use super::host_pattern::address_of;
use crate::base::clock::on_another_thread;

#[derive(Default)]
pub(super) struct Network {
    options: NetworkOptions,
    /// Made at the first handshake, since reading the system's roots takes a while.
    tls: OnceCell<ClientConfig>,
}

impl From<NetworkOptions> for Network {
    fn from(options: NetworkOptions) -> Self {
        Self { options, tls: OnceCell::new() }
    }
}

impl Network {
    /// The proxy for a URL, if it has one. The error says what is wrong with the setting.
    pub(super) fn proxy_for(&self, url: &http::Uri) -> Result<Option<Proxy>, String> {
        self.options.proxies.choose(url)
    }

    /// Begins TLS as a client of `host`. It has no timeout.
    pub(super) async fn handshake<S: AsyncRead + AsyncWrite + Unpin>(
        &self,
        host: &str,
        transport: S,
    ) -> io::Result<TlsStream<S>> {
        let name = match address_of(host) {
            Some(address) => address.into(),
            None => ServerName::try_from(host.to_owned()).map_err(io::Error::other)?,
        };
        let shared = self.tls.get_or_try_init(|| {
            let options = self.options.clone();
            on_another_thread(move || client_config(&options))
        });
        let mut config = shared.await?.clone();
        // A resumed session would tell a server that two packages share a host.
        config.resumption = rustls::client::Resumption::disabled();
        TlsConnector::from(Arc::new(config)).connect(name, transport).await
    }
}

fn client_config(options: &NetworkOptions) -> io::Result<ClientConfig> {
    let mut roots = if options.system_roots { system_roots()? } else { RootCertStore::empty() };
    roots.extend(options.extra_roots.roots.iter().cloned());
    // Named, because rustls panics if the embedder's dependencies have compiled in a second one.
    #[allow(deprecated, reason = "the other one, aws-lc, would add minutes to every first build")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let builder =
        ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    Ok(builder.map_err(io::Error::other)?.with_root_certificates(roots).with_no_client_auth())
}

fn system_roots() -> io::Result<RootCertStore> {
    let (found, mut roots) = (rustls_native_certs::load_native_certs(), RootCertStore::empty());
    roots.add_parsable_certificates(found.certs);
    for error in &found.errors {
        tracing::warn!(%error, "could not read some trusted certificates");
    }
    if !roots.is_empty() {
        return Ok(roots);
    }
    let is_set = |name: &&str| std::env::var_os(name).is_some_and(|it| !it.is_empty());
    match ["SSL_CERT_FILE", "SSL_CERT_DIR"].into_iter().find(is_set) {
        Some(variable) => {
            let cause = found.errors.first().map(|it| format!(" ({it})")).unwrap_or_default();
            Err(io::Error::other(format!("${variable} leads to no PEM certificate{cause}")))
        }
        // A minimal container has no roots of its own.
        None => Ok(RootCertStore { roots: webpki_roots::TLS_SERVER_ROOTS.into() }),
    }
}

/// None unless the authority is a host and perhaps a port, and nothing else.
pub(super) fn host_and_port(authority: &Authority, usual_port: u16) -> Option<(&str, u16)> {
    let port = match authority.as_str().strip_prefix(authority.host())? {
        "" => usual_port,
        rest => rest.strip_prefix(':')?.parse().ok()?,
    };
    Some((authority.host(), port))
}

/// What rustls found wrong, if the error is its own.
pub(super) fn tls_error(error: &io::Error) -> Option<&rustls::Error> {
    error.get_ref()?.downcast_ref()
}

/// Why a handshake failed, with the remedy if there is a usual one.
pub(super) fn explain_tls(error: &io::Error) -> String {
    match tls_error(error) {
        Some(rustls::Error::InvalidCertificate(CertificateError::UnknownIssuer)) => {
            "invalid peer certificate: its issuer is not trusted; to trust a CA of your own, name its \
             PEM file in the host's $SSL_CERT_FILE"
                .into()
        }
        // The verifier's own error type is not one of our dependencies.
        Some(rustls::Error::InvalidCertificate(CertificateError::Other(cause)))
            if format!("{cause:?}").contains("CaUsedAsEndEntity") =>
        {
            "invalid peer certificate: it is marked as a CA's; make a self-signed one with `-addext \
             basicConstraints=critical,CA:FALSE`, or have a CA sign one for the server"
                .into()
        }
        Some(rustls::Error::InvalidMessage(_)) => format!("{error}; does this port speak TLS?"),
        _ => error.to_string(),
    }
}
