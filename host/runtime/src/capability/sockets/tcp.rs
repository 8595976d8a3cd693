//! TCP sockets, each of which counts as an open file.

use std::net::SocketAddr;

use async_trait::async_trait;
use bytes::Bytes;
use wasmtime::component::{Linker, Resource, ResourceTable, ResourceType};
use wasmtime_wasi::p2::bindings::sockets::network::IpAddressFamily;
use wasmtime_wasi::p2::bindings::sockets::tcp::HostTcpSocket;
use wasmtime_wasi::p2::bindings::sockets::tcp_create_socket::Host as _;
use wasmtime_wasi::p2::{
    DynInputStream, DynOutputStream, InputStream, OutputStream, Pollable, SocketResult,
    StreamResult, TcpSocket,
};
use wasmtime_wasi::sockets::{WasiSocketsCtxView, WasiSocketsView};

use super::addresses::{self, Protocol};
use super::answer;
use crate::capability::host_pattern::address_of;
use crate::capability::open_files::Slot;
use crate::capability::streams::{wrap_input, wrap_output};
use crate::capability::{Access, Sandbox, Sandboxed};

type Socket = Resource<TcpSocket>;
type Streams = (Resource<DynInputStream>, Resource<DynOutputStream>);

pub(super) fn link<T: Sandboxed>(linker: &mut Linker<T>) -> wasmtime::Result<()> {
    let mut interface = linker.instance("wasi:sockets/tcp-create-socket@0.2.12")?;
    interface.func_wrap("create-tcp-socket", |mut store, (family,)| {
        answer(create(store.data_mut().sandbox(), family))
    })?;

    let mut interface = linker.instance("wasi:sockets/tcp@0.2.12")?;
    interface.func_wrap("[method]tcp-socket.finish-connect", |mut store, (socket,)| {
        answer(finish_connect(store.data_mut(), socket))
    })?;
    interface.func_wrap("[method]tcp-socket.accept", |mut store, (listener,)| {
        answer(accept(store.data_mut(), listener).map(|(socket, it)| (socket, it.0, it.1)))
    })?;
    interface.resource("tcp-socket", ResourceType::host::<TcpSocket>(), |mut store, socket| {
        store.data_mut().sandbox().sockets.slots.remove(&socket);
        HostTcpSocket::drop(&mut store.data_mut().sockets(), Resource::new_own(socket))
    })?;

    let mut interface = linker.instance("hostel:io/grants@0.1.0")?;
    interface.func_wrap("allows-tcp", |mut store, (host, port): (String, u16)| {
        let access = store.data_mut().sandbox().process.access();
        Ok((access.is_some_and(|access| allows(access, &host, port)),))
    })
}

fn allows(access: &Access, host: &str, port: u16) -> bool {
    match address_of(host) {
        Some(address) => Protocol::Tcp.may_reach(access, SocketAddr::new(address, port)),
        None => access.granted.tcp.iter().any(|it| it.admits(host, port)),
    }
}

fn create(sandbox: &mut Sandbox, family: IpAddressFamily) -> SocketResult<Socket> {
    let (mut context, slot) = addresses::context(sandbox, Protocol::Tcp)?;
    let mut view = WasiSocketsCtxView { ctx: context.sockets(), table: &mut sandbox.table };
    let socket = view.create_tcp_socket(family)?;
    sandbox.sockets.slots.insert(socket.rep(), slot);
    Ok(socket)
}

fn finish_connect(guest: &mut impl Sandboxed, socket: Socket) -> SocketResult<Streams> {
    let slot = guest.sandbox().sockets.slots.get(&socket.rep()).cloned().unwrap_or_default();
    let streams = guest.sockets().finish_connect(socket)?;
    count_streams(&mut guest.sandbox().table, streams, &slot)
}

fn accept(guest: &mut impl Sandboxed, listener: Socket) -> SocketResult<(Socket, Streams)> {
    let slot = guest.sandbox().reserve_socket()?;
    let (socket, input, output) = guest.sockets().accept(listener)?;
    let sandbox = guest.sandbox();
    let streams = count_streams(&mut sandbox.table, (input, output), &slot)?;
    sandbox.sockets.slots.insert(socket.rep(), slot);
    Ok((socket, streams))
}

fn count_streams(
    table: &mut ResourceTable,
    streams: Streams,
    slot: &Slot,
) -> SocketResult<Streams> {
    wrap_input(table, &streams.0, |stream| Counted { stream, _slot: slot.clone() })
        .and_then(|()| {
            wrap_output(table, &streams.1, |stream| Counted { stream, _slot: slot.clone() })
        })
        .map_err(wasmtime_wasi::p2::SocketError::trap)?;
    Ok(streams)
}

/// A stream that is handed to `wasi:tls` keeps the connection open after its socket is dropped.
struct Counted<S> {
    stream: S,
    _slot: Slot,
}

#[async_trait]
impl<S: Pollable + ?Sized> Pollable for Counted<Box<S>> {
    async fn ready(&mut self) {
        self.stream.ready().await;
    }
}

#[async_trait]
impl InputStream for Counted<DynInputStream> {
    fn read(&mut self, size: usize) -> StreamResult<Bytes> {
        self.stream.read(size)
    }

    async fn cancel(&mut self) {
        self.stream.cancel().await;
    }
}

#[async_trait]
impl OutputStream for Counted<DynOutputStream> {
    fn write(&mut self, bytes: Bytes) -> StreamResult<()> {
        self.stream.write(bytes)
    }

    fn flush(&mut self) -> StreamResult<()> {
        self.stream.flush()
    }

    fn check_write(&mut self) -> StreamResult<usize> {
        self.stream.check_write()
    }

    async fn cancel(&mut self) {
        self.stream.cancel().await;
    }
}
