//! TLS, which the host does.

use std::future::poll_fn;
use std::io;

use wasip2::sockets::tcp::TcpSocket;

use self::bindings::wasi::tls::types::{ClientConnection, ClientHandshake};
use super::duplex::{Duplex, Transport, impl_async_io};
use super::{TcpStream, address};
use crate::task;

mod bindings {
    wit_bindgen::generate!({
        path: ["wit", "wit/io"],
        inline: "package hostel:rust-tls; world tls { import wasi:tls/types@0.2.0-draft; }",
        world: "hostel:rust-tls/tls",
        with: {
            "wasi:io/error@0.2.12": wasip2::io::error,
            "wasi:io/poll@0.2.12": wasip2::io::poll,
            "wasi:io/streams@0.2.12": wasip2::io::streams,
            "wasi:tls/types@0.2.0-draft": generate,
        },
    });
}

/// A TLS connection to a server that the host's roots vouch for. It takes a `--tcp` grant.
#[derive(Debug)]
pub struct TlsStream(Duplex<Session>);

impl_async_io!(TlsStream);

#[derive(Debug)]
struct Session {
    connection: ClientConnection,
    _socket: TcpSocket,
}

impl TlsStream {
    /// Connects to `HOST:PORT`, whose certificate must be for `HOST`.
    pub async fn connect(address: impl ToString) -> io::Result<Self> {
        let address = address.to_string();
        let stream = TcpStream::connect(&address).await?;
        Self::handshake(address::split(&address)?.0, stream).await
    }

    /// Begins TLS on an open connection. The certificate must be for `server_name`.
    pub async fn handshake(server_name: &str, mut stream: TcpStream) -> io::Result<Self> {
        poll_fn(|cx| stream.0.poll_flush(cx)).await?;
        let (socket, input, output) = stream.0.into_parts();
        let pending = ClientHandshake::finish(ClientHandshake::new(server_name, input, output));
        let outcome = loop {
            match pending.get() {
                Some(outcome) => break outcome.expect("it is taken once"),
                None => task::ready(pending.subscribe()).await,
            }
        };
        let (connection, input, output) = outcome.map_err(|cause| {
            io::Error::other(format!("the TLS handshake with {server_name} failed: {cause}"))
        })?;
        Ok(Self(Duplex::new(Session { connection, _socket: socket }, input, output)))
    }
}

impl Transport for Session {
    fn close_output(&self) -> io::Result<()> {
        self.connection.close_output();
        Ok(())
    }
}
