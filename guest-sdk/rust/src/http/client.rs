//! Settings that requests share.

use std::time::Duration;

use super::{HeaderMap, Method, RequestBuilder};
use crate::Result;

/// Makes requests. It holds only settings, as the connections are the host's.
#[derive(Clone, Debug)]
pub struct Client {
    pub(super) headers: HeaderMap,
    pub(super) timeout: Option<Duration>,
    pub(super) max_redirects: u32,
}

impl Default for Client {
    fn default() -> Self {
        Self { headers: HeaderMap::new(), timeout: None, max_redirects: 10 }
    }
}

impl Client {
    /// A client that follows 10 redirects, and has no timeout of its own.
    pub fn new() -> Self {
        Self::default()
    }

    /// Begins a client with other settings.
    pub fn builder() -> ClientBuilder {
        ClientBuilder(Ok(Self::new()))
    }

    /// Begins a request with any method.
    pub fn request(&self, method: Method, url: impl AsRef<str>) -> RequestBuilder {
        RequestBuilder::new(self.clone(), method, url.as_ref())
    }

    /// Begins a `GET`.
    pub fn get(&self, url: impl AsRef<str>) -> RequestBuilder {
        self.request(Method::GET, url)
    }

    /// Begins a `HEAD`.
    pub fn head(&self, url: impl AsRef<str>) -> RequestBuilder {
        self.request(Method::HEAD, url)
    }

    /// Begins a `POST`.
    pub fn post(&self, url: impl AsRef<str>) -> RequestBuilder {
        self.request(Method::POST, url)
    }

    /// Begins a `PUT`.
    pub fn put(&self, url: impl AsRef<str>) -> RequestBuilder {
        self.request(Method::PUT, url)
    }

    /// Begins a `PATCH`.
    pub fn patch(&self, url: impl AsRef<str>) -> RequestBuilder {
        self.request(Method::PATCH, url)
    }

    /// Begins a `DELETE`.
    pub fn delete(&self, url: impl AsRef<str>) -> RequestBuilder {
        self.request(Method::DELETE, url)
    }
}

/// The settings of a [`Client`].
#[derive(Debug)]
#[must_use = "there is no client until `build`"]
pub struct ClientBuilder(Result<Client>);

impl ClientBuilder {
    /// Sends these headers with each request that does not set them itself.
    pub fn default_headers(self, headers: HeaderMap) -> Self {
        Self(self.0.map(|mut client| {
            client.headers.extend(headers);
            client
        }))
    }

    /// Sends this `user-agent`. By default there is none, which some servers refuse.
    pub fn user_agent(self, name: &str) -> Self {
        Self(self.0.and_then(|mut client| {
            let value = name.parse().map_err(super::failure::bad_header)?;
            client.headers.insert(super::header::USER_AGENT, value);
            Ok(client)
        }))
    }

    /// Limits each request, from `send` to the end of the response's body.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self(self.0.map(|client| Client { timeout: Some(timeout), ..client }))
    }

    /// Fails a request that is redirected more often. With 0, a redirect is the response.
    pub fn max_redirects(self, max_redirects: u32) -> Self {
        Self(self.0.map(|client| Client { max_redirects, ..client }))
    }

    /// The client, or the first setting that was malformed.
    pub fn build(self) -> Result<Client> {
        self.0
    }
}
