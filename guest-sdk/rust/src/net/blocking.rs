//! Streams for code that is not `async`.

use std::future::poll_fn;
use std::io::{self, Read, Write};
use std::pin::Pin;

use futures_io::{AsyncRead, AsyncWrite};

use crate::task::block_on;

/// Gives a stream [`Read`] and [`Write`], by [`block_on`]. It is how a worker, or a library that
/// blocks, gets TLS. For plain TCP and UDP, `std::net` works too.
///
/// ```no_run
/// # use std::io::Write;
/// # use hostel_guest::{net::{Blocking, TlsStream}, task::block_on};
/// let mut stream = Blocking(block_on(TlsStream::connect("example.com:7000"))?);
/// stream.write_all(b"hello")?;
/// # std::io::Result::Ok(())
/// ```
#[derive(Debug)]
pub struct Blocking<S>(pub S);

impl<S: AsyncRead + Unpin> Read for Blocking<S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        block_on(poll_fn(|cx| Pin::new(&mut self.0).poll_read(cx, buffer)))
    }
}

impl<S: AsyncWrite + Unpin> Write for Blocking<S> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        block_on(poll_fn(|cx| Pin::new(&mut self.0).poll_write(cx, bytes)))
    }

    fn flush(&mut self) -> io::Result<()> {
        block_on(poll_fn(|cx| Pin::new(&mut self.0).poll_flush(cx)))
    }
}
