//! TCP, TLS and UDP for [tasks](crate::task), in the shape of `std::net`.
//!
//! An address is anything that prints as `HOST:PORT`, such as a string or a `SocketAddr`. It must
//! be asked for in the manifest, and granted with `--tcp`, `--udp`, `--tcp-listen` or
//! `--udp-listen`. A refusal is a [`PermissionDenied`](std::io::ErrorKind::PermissionDenied) error.
//!
//! Streams have the `AsyncRead` and `AsyncWrite` of `futures`, and with the feature `tokio` those
//! of tokio too. [`Blocking`] gives them `Read` and `Write`.
//!
//! ```no_run
//! use hostel_guest::net::TlsStream;
//! use tokio::io::{AsyncReadExt, AsyncWriteExt};
//!
//! async fn greet() -> std::io::Result<String> {
//!     let mut stream = TlsStream::connect("example.com:7000").await?;
//!     stream.write_all(b"hello").await?;
//!     stream.shutdown().await?;
//!     let mut answer = String::new();
//!     stream.read_to_string(&mut answer).await?;
//!     Ok(answer)
//! }
//! ```

mod address;
mod blocking;
mod duplex;
mod socket;
mod tcp;
mod tls;
mod udp;

pub use address::lookup_host;
pub use blocking::Blocking;
pub use tcp::{TcpListener, TcpStream};
pub use tls::TlsStream;
pub use udp::UdpSocket;
