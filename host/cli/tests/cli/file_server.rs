//! A loopback HTTP server: `GET /bytes/N` is N bytes, byte i being i % 251.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::thread;

/// It lasts as long as the test binary does.
pub(crate) fn start() -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            // A guest that is killed hangs up, so errors are expected.
            thread::spawn(move || answer(client));
        }
    });
    address
}

fn answer(mut client: TcpStream) -> io::Result<()> {
    let lines = BufReader::new(&client).lines().map_while(Result::ok);
    let head: Vec<_> = lines.take_while(|it| !it.is_empty()).map(|it| it.to_lowercase()).collect();
    let number = |prefix: &str, end: char| {
        head.iter().find_map(|it| it.strip_prefix(prefix)?.split(end).next()?.parse::<usize>().ok())
    };
    let (status, range) = match (number("get /bytes/", ' '), number("range: bytes=", '-')) {
        (None, _) => ("404 Not Found".to_owned(), 0..0),
        (Some(size), None) => ("200 OK".to_owned(), 0..size),
        (Some(size), Some(start)) if start >= size => {
            (format!("416 Range Not Satisfiable\r\nContent-Range: bytes */{size}"), 0..0)
        }
        (Some(size), Some(start)) => {
            let range = format!("Content-Range: bytes {start}-{}/{size}", size - 1);
            (format!("206 Partial Content\r\n{range}"), start..size)
        }
    };
    let length = range.len();
    let head =
        format!("HTTP/1.1 {status}\r\nContent-Length: {length}\r\nConnection: close\r\n\r\n");
    let response: Vec<_> = head.bytes().chain(range.map(|index| (index % 251) as u8)).collect();
    client.write_all(&response)
}
