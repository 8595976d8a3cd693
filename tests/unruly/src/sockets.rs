//! Orders for `wasi:sockets` and `wasi:tls`.

use std::cell::RefCell;
use std::mem::forget;
use std::net::SocketAddrV4;

use wasip2::io::streams::{InputStream, OutputStream};
use wasip2::sockets::instance_network::instance_network;
use wasip2::sockets::ip_name_lookup::resolve_addresses;
use wasip2::sockets::network::{
    ErrorCode, IpAddress, IpAddressFamily, IpSocketAddress, Ipv4SocketAddress,
};
use wasip2::sockets::tcp::TcpSocket;
use wasip2::sockets::tcp_create_socket::create_tcp_socket;
use wasip2::sockets::udp::{
    IncomingDatagram, IncomingDatagramStream, OutgoingDatagram, OutgoingDatagramStream, UdpSocket,
};
use wasip2::sockets::udp_create_socket::create_udp_socket;

use crate::io_bindings::wasi::tls::types::ClientHandshake;
use crate::orders::number;
use crate::{Outcome, failure, log};

thread_local! {
    static LISTENER: RefCell<Option<TcpSocket>> = const { RefCell::new(None) };
}

/// In the order that they must be dropped.
pub(crate) type Connection = (InputStream, OutputStream, TcpSocket);
type Datagrams = (IncomingDatagramStream, OutgoingDatagramStream, UdpSocket);

pub(crate) fn obey(verb: &str, word: &str, tail: &str) -> Outcome {
    match verb {
        "lookup" => Ok(format!("{:?}", lookup(word).map_err(failure)?)),
        "echo" => {
            let connection = connect(word).map_err(failure)?;
            exchange(&connection.0, &connection.1, tail)
        }
        "tls-echo" => {
            let (input, output, _socket) = connect(word).map_err(failure)?;
            let name = word.split(':').next().unwrap_or_default();
            let streams = ClientHandshake::finish(ClientHandshake::new(name, input, output));
            streams.subscribe().block();
            let streams = streams.get().expect("it is ready").expect("it is taken once");
            let (_session, input, output) = streams.map_err(|it| failure(it.to_debug_string()))?;
            exchange(&input, &output, tail)
        }
        "listen" => listen(word).map_err(failure),
        "accept" => LISTENER.with_borrow(|listener| {
            let listener = listener.as_ref().expect("it listens");
            listener.subscribe().block();
            let (socket, input, output) = listener.accept().map_err(failure)?;
            let reply = exchange(&input, &output, tail);
            forget((socket, input, output));
            reply
        }),
        "udp-echo" => udp_echo(word, tail).map_err(failure),
        _ => udp_serve(word).map_err(failure),
    }
}

/// Writes the text, and reads as much.
fn exchange(input: &InputStream, output: &OutputStream, text: &str) -> Outcome {
    output.blocking_write_and_flush(text.as_bytes()).map_err(failure)?;
    let mut reply = Vec::new();
    while reply.len() < text.len() {
        reply.extend(input.blocking_read(4096).map_err(failure)?);
    }
    String::from_utf8(reply).map_err(failure)
}

/// The name's first IPv4 address.
fn lookup(name: &str) -> Result<(u8, u8, u8, u8), ErrorCode> {
    let addresses = resolve_addresses(&instance_network(), name)?;
    addresses.subscribe().block();
    loop {
        if let IpAddress::Ipv4(address) = addresses.resolve_next_address()?.expect("it has one") {
            return Ok(address);
        }
    }
}

fn address(host_and_port: &str) -> Result<IpSocketAddress, ErrorCode> {
    let (host, port) = host_and_port.split_once(':').expect("it has a port");
    Ok(IpSocketAddress::Ipv4(Ipv4SocketAddress { address: lookup(host)?, port: number(port) }))
}

fn text(address: IpSocketAddress) -> String {
    let IpSocketAddress::Ipv4(it) = address else { panic!("every socket here is IPv4") };
    SocketAddrV4::new(<[u8; 4]>::from(it.address).into(), it.port).to_string()
}

pub(crate) fn connect(to: &str) -> Result<Connection, ErrorCode> {
    let socket = create_tcp_socket(IpAddressFamily::Ipv4)?;
    socket.start_connect(&instance_network(), address(to)?)?;
    socket.subscribe().block();
    let (input, output) = socket.finish_connect()?;
    Ok((input, output, socket))
}

fn listen(on: &str) -> Result<String, ErrorCode> {
    let socket = create_tcp_socket(IpAddressFamily::Ipv4)?;
    socket.start_bind(&instance_network(), address(on)?)?;
    socket.finish_bind()?;
    socket.start_listen()?;
    socket.finish_listen()?;
    let local = text(socket.local_address()?);
    LISTENER.set(Some(socket));
    Ok(local)
}

fn bind_udp(on: &str) -> Result<Datagrams, ErrorCode> {
    let socket = create_udp_socket(IpAddressFamily::Ipv4)?;
    socket.start_bind(&instance_network(), address(on)?)?;
    socket.finish_bind()?;
    let (incoming, outgoing) = socket.stream(None)?;
    log(&format!("udp on {}", text(socket.local_address()?)));
    Ok((incoming, outgoing, socket))
}

fn send(socket: &Datagrams, data: Vec<u8>, to: IpSocketAddress) -> Result<(), ErrorCode> {
    socket.1.check_send()?;
    socket.1.send(&[OutgoingDatagram { data, remote_address: Some(to) }]).map(drop)
}

fn receive(socket: &Datagrams) -> Result<IncomingDatagram, ErrorCode> {
    socket.0.subscribe().block();
    Ok(socket.0.receive(1)?.remove(0))
}

fn udp_echo(to: &str, message: &str) -> Result<String, ErrorCode> {
    let socket = bind_udp("127.0.0.1:0")?;
    send(&socket, message.into(), address(to)?)?;
    Ok(String::from_utf8_lossy(&receive(&socket)?.data).into())
}

/// Sends one datagram back.
fn udp_serve(on: &str) -> Result<String, ErrorCode> {
    let socket = bind_udp(on)?;
    let datagram = receive(&socket)?;
    send(&socket, datagram.data, datagram.remote_address).map(|()| "ok".into())
}

/// Opens a socket for good.
pub(crate) fn leak(protocol: &str) -> Outcome<()> {
    match protocol {
        "tcp" => create_tcp_socket(IpAddressFamily::Ipv4).map(forget),
        _ => create_udp_socket(IpAddressFamily::Ipv4).map(forget),
    }
    .map_err(failure)
}

/// Keeps a connection open with nothing but a handshake that it never finishes.
pub(crate) fn leak_through_tls(to: &str) -> Outcome<()> {
    let (input, output, _socket) = connect(to).map_err(failure)?;
    forget(ClientHandshake::new(&"x".repeat(1 << 20), input, output));
    Ok(())
}

pub(crate) fn leak_lookup(name: &str) -> Outcome<()> {
    resolve_addresses(&instance_network(), name).map(forget).map_err(failure)
}
