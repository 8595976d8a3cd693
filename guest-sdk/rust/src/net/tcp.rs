//! TCP connections, made and accepted.

use std::io;
use std::net::SocketAddr;

use wasip2::sockets::instance_network::instance_network;
use wasip2::sockets::tcp::{ShutdownType, TcpSocket};
use wasip2::sockets::tcp_create_socket::create_tcp_socket;

use super::address::{family, from_wasi, to_wasi, try_each};
use super::duplex::{Duplex, Transport, impl_async_io};
use super::socket::{complete, explain, io_error};

/// A TCP connection. Dropping it closes it, once what was written has been sent or 10 s have passed.
#[derive(Debug)]
pub struct TcpStream(pub(super) Duplex<TcpSocket>);

impl_async_io!(TcpStream);

impl TcpStream {
    /// Connects to `HOST:PORT`, trying each of the host's addresses in turn.
    pub async fn connect(address: impl ToString) -> io::Result<Self> {
        let address = address.to_string();
        let connected = try_each(&address, Self::connect_to).await;
        connected.map_err(|error| explain(error, "connect to", &address, "--tcp"))
    }

    /// This end's address.
    pub fn local_addr(&self) -> io::Result<SocketAddr> {
        self.0.transport().local_address().map(from_wasi).map_err(io_error)
    }

    /// The other end's address.
    pub fn peer_addr(&self) -> io::Result<SocketAddr> {
        self.0.transport().remote_address().map(from_wasi).map_err(io_error)
    }

    async fn connect_to(address: SocketAddr) -> io::Result<Self> {
        let socket = create_tcp_socket(family(address)).map_err(io_error)?;
        socket.start_connect(&instance_network(), to_wasi(address)).map_err(io_error)?;
        let (input, output) = complete(|| socket.subscribe(), || socket.finish_connect()).await?;
        Ok(Self(Duplex::new(socket, input, output)))
    }
}

impl Transport for TcpSocket {
    fn close_output(&self) -> io::Result<()> {
        self.shutdown(ShutdownType::Send).map_err(io_error)
    }
}

/// A socket that accepts TCP connections.
#[derive(Debug)]
pub struct TcpListener(TcpSocket);

impl TcpListener {
    /// Listens on `ADDRESS:PORT`.
    pub async fn bind(address: impl ToString) -> io::Result<Self> {
        let address = address.to_string();
        let bound = try_each(&address, Self::bind_to).await;
        bound.map_err(|error| explain(error, "listen on", &address, "--tcp-listen"))
    }

    /// Waits for the next connection, and tells where it is from.
    pub async fn accept(&self) -> io::Result<(TcpStream, SocketAddr)> {
        let (socket, input, output) = complete(|| self.0.subscribe(), || self.0.accept()).await?;
        let stream = TcpStream(Duplex::new(socket, input, output));
        let peer = stream.peer_addr()?;
        Ok((stream, peer))
    }

    /// The address that it listens on.
    pub fn local_addr(&self) -> io::Result<SocketAddr> {
        self.0.local_address().map(from_wasi).map_err(io_error)
    }

    async fn bind_to(address: SocketAddr) -> io::Result<Self> {
        let socket = create_tcp_socket(family(address)).map_err(io_error)?;
        socket.start_bind(&instance_network(), to_wasi(address)).map_err(io_error)?;
        complete(|| socket.subscribe(), || socket.finish_bind()).await?;
        socket.start_listen().map_err(io_error)?;
        complete(|| socket.subscribe(), || socket.finish_listen()).await?;
        Ok(Self(socket))
    }
}
