//! An HTTP client for [tasks](crate::task), in the shape of reqwest.
//!
//! The host makes the connections, reuses them, and does TLS and proxies. A server must be asked
//! for in the manifest and granted with `--http`, and so must any that it redirects to. Up to 32
//! requests await their response at once, and others wait their turn.
//!
//! ```no_run
//! use hostel_guest::{Result, http};
//!
//! async fn motto() -> Result<String> {
//!     http::get("https://example.com/motto").await?.error_for_status()?.text().await
//! }
//! ```
//!
//! | an error's kind | means |
//! |---|---|
//! | `Security` | The server has not been granted. |
//! | `InvalidArgument` | The URL or a header is malformed. |
//! | `Unavailable` | The server could not be reached, or hung up. |
//! | `TimedOut` | The timeout has passed. |
//! | `ServiceSpecific` | From [`Response::error_for_status`]. The `code` is the status. |

mod client;
mod exchange;
mod failure;
mod redirect;
mod request;
mod response;

pub use ::http::header::{self, HeaderMap};
pub use ::http::{Method, StatusCode};
pub use bytes::Bytes;
pub use client::{Client, ClientBuilder};
pub use request::RequestBuilder;
pub use response::Response;
pub use url::Url;

/// Gets `url`, as a new [`Client`] would.
pub async fn get(url: impl AsRef<str>) -> crate::Result<Response> {
    Client::new().get(url).send().await
}
