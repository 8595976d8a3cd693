//! TCP, TLS and UDP, by the SDK, by `std::net`, and by the `redis` crate.

use std::io::{Read, Write};

use futures::future::{try_join, try_join_all};
use futures::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use hostel_guest::net::{self, Blocking, TcpListener, TcpStream, TlsStream, UdpSocket};
use hostel_guest::prelude::*;

use crate::pattern;

/// More than the buffers on the way can hold, so that a writer has to wait.
const LARGE: usize = 8 << 20;

pub(crate) async fn run(check: &[&str]) -> Result<String> {
    Ok(match *check {
        ["tcp", address] => echo_large(TcpStream::connect(address).await?).await?,
        ["tls", address] => echo_large(TlsStream::connect(address).await?).await?,
        ["tls-as", address, name] => {
            let stream = TlsStream::handshake(name, TcpStream::connect(address).await?).await?;
            echo_with_tokio(stream).await?
        }
        ["tls-blocking", address] => echo_blocking(Blocking(TlsStream::connect(address).await?))?,
        ["std-tcp", address] => echo_blocking(std::net::TcpStream::connect(address)?)?,
        ["std-udp", address] => {
            let (socket, mut buffer) = (std::net::UdpSocket::bind("0.0.0.0:0")?, [0; 16]);
            socket.send_to(b"ping", address)?;
            let length = socket.recv(&mut buffer)?;
            String::from_utf8_lossy(&buffer[..length]).into()
        }
        ["again", address] => {
            for _ in 0..300 {
                echo_with_tokio(TcpStream::connect(address).await?).await?;
            }
            "done".into()
        }
        ["silent", address] => TcpStream::connect(address).await?.read(&mut [0]).await?.to_string(),
        ["lookup", address] => {
            let found = net::lookup_host(address).await?;
            format!("{:?}", found.iter().find(|address| address.is_ipv4()))
        }
        ["udp", address] => {
            let (socket, mut buffer) = (UdpSocket::bind("0.0.0.0:0").await?, [0; 4]);
            let sent = socket.send_to(b"ping pong", address).await?;
            let (length, sender) = socket.recv_from(&mut buffer).await?;
            format!("{sent} {} from {sender}", String::from_utf8_lossy(&buffer[..length]))
        }
        ["udp-listen"] => udp_to_self().await?,
        ["listen"] => serve_self().await?,
        ["write-and-drop"] => write_and_drop().await?,
        ["redis", address, name, ref args @ ..] => {
            let client = redis::Client::open(format!("redis://{address}"));
            let mut connection = client.and_then(|it| it.get_connection()).map_err(Error::other)?;
            let reply = redis::cmd(name).arg(args).query::<redis::Value>(&mut connection);
            format!("{:?}", reply.map_err(Error::other)?)
        }
        _ => panic!("there is no check {check:?}"),
    })
}

async fn echo_large(stream: impl AsyncRead + AsyncWrite) -> Result<String> {
    let (mut reader, mut writer) = stream.split();
    let (sent, mut received) = (pattern(LARGE), Vec::new());
    let write = async {
        writer.write_all(&sent).await?;
        writer.close().await
    };
    let read = async {
        received.resize(LARGE, 0);
        reader.read_exact(&mut received).await
    };
    try_join(write, read).await?;
    Ok(format!("echoed {}", received == sent))
}

async fn echo_with_tokio(
    mut stream: impl tokio::io::AsyncRead + tokio::io::AsyncWrite + Unpin + Send,
) -> Result<String> {
    tokio::io::AsyncWriteExt::write_u32(&mut stream, 1234).await?;
    Ok(tokio::io::AsyncReadExt::read_u32(&mut stream).await?.to_string())
}

fn echo_blocking(mut stream: impl Read + Write) -> Result<String> {
    let mut buffer = [0; 4];
    stream.write_all(b"ping")?;
    stream.flush()?;
    stream.read_exact(&mut buffer)?;
    Ok(String::from_utf8_lossy(&buffer).into())
}

async fn udp_to_self() -> Result<String> {
    let (server, client) =
        try_join(UdpSocket::bind("127.0.0.1:0"), UdpSocket::bind("0.0.0.0:0")).await?;
    let mut buffer = [0; 4];
    client.send_to(b"ping", server.local_addr()?).await?;
    let (_, sender) = server.recv_from(&mut buffer).await?;
    server.send_to(&buffer.to_ascii_uppercase(), sender).await?;
    client.recv_from(&mut buffer).await?;
    Ok(String::from_utf8_lossy(&buffer).into())
}

/// Three clients at once, each of which closes its half and then reads the answer.
async fn serve_self() -> Result<String> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    let serve = async {
        for _ in 0..3 {
            let ((mut stream, peer), mut text) = (listener.accept().await?, String::new());
            assert_eq!((stream.local_addr()?, stream.peer_addr()?), (address, peer));
            stream.read_to_string(&mut text).await?;
            stream.write_all(text.to_uppercase().as_bytes()).await?;
        }
        std::io::Result::Ok(())
    };
    let ask = |word: &'static str| async move {
        let (mut stream, mut answer) = (TcpStream::connect(address).await?, String::new());
        stream.write_all(word.as_bytes()).await?;
        stream.close().await?;
        stream.read_to_string(&mut answer).await.map(|_| answer)
    };
    Ok(try_join(serve, try_join_all(["a", "b", "c"].map(ask))).await?.1.join(" "))
}

/// Drops a stream whose last write is still waiting for room, and only then reads from its peer.
async fn write_and_drop() -> Result<String> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let connect = TcpStream::connect(listener.local_addr()?);
    let (mut writer, (mut reader, _)) = try_join(connect, listener.accept()).await?;
    let (chunk, mut written, mut refusals) = (pattern(1 << 16), 0, 0);
    // One refusal may only mean that the task has had its turn.
    while refusals < 3 {
        match futures::poll!(writer.write(&chunk)) {
            std::task::Poll::Ready(count) => (written, refusals) = (written + count?, 0),
            std::task::Poll::Pending => refusals += 1,
        }
        hostel_guest::task::yield_now().await;
    }
    drop(writer);
    let read = reader.read_to_end(&mut Vec::new()).await?;
    Ok(format!("lost {}", written - read))
}
