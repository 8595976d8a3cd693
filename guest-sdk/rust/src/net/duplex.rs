//! The two directions of a connection, and the I/O traits on them.

use std::future::poll_fn;
use std::io;
use std::task::{Context, Poll, Waker, ready};
use std::time::Duration;

use wasip2::io::streams::{InputStream, OutputStream, StreamError};

use crate::callbacks::APPLICATION;
use crate::stream::{Reader, Writer};
use crate::task;
use crate::worker::IS_WORKER;

/// How long a dropped connection stays open to send what was written to it.
const LINGER: Duration = Duration::from_secs(10);

/// What the streams came from.
pub(super) trait Transport: 'static {
    /// Tells the peer that nothing more will be written.
    fn close_output(&self) -> io::Result<()>;
}

/// It is `None` only once it has been taken apart.
#[derive(Debug)]
pub(super) struct Duplex<T: Transport>(Option<Parts<T>>);

#[derive(Debug)]
struct Parts<T> {
    // Fields drop in order, and the streams must go before their socket.
    reader: Reader,
    writer: Writer,
    transport: T,
    is_closing: bool,
}

impl<T: Transport> Duplex<T> {
    pub(super) fn new(transport: T, input: InputStream, output: OutputStream) -> Self {
        let (reader, writer) = (Reader::new(input), Writer::new(output));
        Self(Some(Parts { reader, writer, transport, is_closing: false }))
    }

    pub(super) fn transport(&self) -> &T {
        &self.0.as_ref().expect("it is whole").transport
    }

    pub(super) fn into_parts(mut self) -> (T, InputStream, OutputStream) {
        let parts = self.0.take().expect("it is whole");
        (parts.transport, parts.reader.into_stream(), parts.writer.into_stream())
    }

    pub(super) fn poll_read(&mut self, cx: &Context<'_>, most: usize) -> Poll<io::Result<Vec<u8>>> {
        self.parts().reader.poll_read(cx, most).map_err(io_error)
    }

    pub(super) fn poll_write(&mut self, cx: &Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.parts().writer.poll_write(cx, bytes).map_err(io_error)
    }

    pub(super) fn poll_flush(&mut self, cx: &Context<'_>) -> Poll<io::Result<()>> {
        self.parts().writer.poll_flush(cx).map_err(io_error)
    }

    pub(super) fn poll_close(&mut self, cx: &Context<'_>) -> Poll<io::Result<()>> {
        let parts = self.parts();
        if !parts.is_closing {
            ready!(parts.writer.poll_flush(cx)).map_err(io_error)?;
            parts.transport.close_output()?;
            parts.is_closing = true;
        }
        // TLS has a last record to send, and no room until it has.
        Poll::Ready(match ready!(parts.writer.poll_room(cx)) {
            Ok(_) | Err(StreamError::Closed) => Ok(()),
            Err(error) => Err(io_error(error)),
        })
    }

    fn parts(&mut self) -> &mut Parts<T> {
        self.0.as_mut().expect("it is whole")
    }
}

/// An operating system sends what was written before a close, but WASI would discard it.
impl<T: Transport> Drop for Duplex<T> {
    fn drop(&mut self) {
        let Some(mut parts) = self.0.take() else { return };
        if parts.writer.poll_flush(&Context::from_waker(Waker::noop())).is_ready() {
            return;
        }
        let linger = async move {
            _ = task::timeout(LINGER, poll_fn(|cx| parts.writer.poll_flush(cx))).await;
            drop(parts);
        };
        if IS_WORKER.get() {
            task::block_on(linger);
        } else {
            task::start(APPLICATION, linger);
        }
    }
}

fn io_error(error: StreamError) -> io::Error {
    match error {
        StreamError::Closed => io::ErrorKind::BrokenPipe.into(),
        StreamError::LastOperationFailed(cause) => io::Error::other(cause.to_debug_string()),
    }
}

/// Implements the I/O traits for a newtype around a [`Duplex`].
macro_rules! impl_async_io {
    ($stream:ty) => {
        const _: () = {
            use std::io::Result;
            use std::pin::Pin;
            use std::task::{Context, Poll};

            impl futures_io::AsyncRead for $stream {
                fn poll_read(
                    mut self: Pin<&mut Self>,
                    cx: &mut Context<'_>,
                    buffer: &mut [u8],
                ) -> Poll<Result<usize>> {
                    self.0.poll_read(cx, buffer.len()).map_ok(|bytes| {
                        buffer[..bytes.len()].copy_from_slice(&bytes);
                        bytes.len()
                    })
                }
            }

            #[cfg(feature = "tokio")]
            impl tokio::io::AsyncRead for $stream {
                fn poll_read(
                    mut self: Pin<&mut Self>,
                    cx: &mut Context<'_>,
                    buffer: &mut tokio::io::ReadBuf<'_>,
                ) -> Poll<Result<()>> {
                    self.0.poll_read(cx, buffer.remaining()).map_ok(|it| buffer.put_slice(&it))
                }
            }

            impl_async_io!($stream, futures_io::AsyncWrite, poll_close);
            #[cfg(feature = "tokio")]
            impl_async_io!($stream, tokio::io::AsyncWrite, poll_shutdown);
        };
    };
    ($stream:ty, $write:path, $close:ident) => {
        impl $write for $stream {
            fn poll_write(
                mut self: Pin<&mut Self>,
                cx: &mut Context<'_>,
                bytes: &[u8],
            ) -> Poll<Result<usize>> {
                self.0.poll_write(cx, bytes)
            }

            fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<()>> {
                self.0.poll_flush(cx)
            }

            fn $close(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<()>> {
                self.0.poll_close(cx)
            }
        }
    };
}
pub(super) use impl_async_io;
