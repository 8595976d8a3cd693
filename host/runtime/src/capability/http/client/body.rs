//! A response's body, which holds its connection until it has been read.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use hyper::body::{Body, Frame, Incoming, SizeHint};
use tokio::time::Sleep;
use wasmtime_wasi::runtime::with_ambient_tokio_runtime;
use wasmtime_wasi_http::Error;

use super::connect::Connection;
use super::failure::Failure;
use super::{Exchange, SILENCE};

/// Dropping it before its end closes the connection.
pub(super) struct ResponseBody {
    incoming: Incoming,
    /// None once the body has ended.
    under_way: Option<(Connection, Exchange)>,
    /// Runs only while the guest waits: a slow reader is not a silent server.
    silence: Option<Pin<Box<Sleep>>>,
}

impl ResponseBody {
    pub(super) fn new(incoming: Incoming, connection: Connection, exchange: Exchange) -> Self {
        let mut body = Self { incoming, under_way: Some((connection, exchange)), silence: None };
        if body.incoming.is_end_stream() {
            body.finish();
        }
        body
    }

    fn finish(&mut self) {
        if let Some((connection, exchange)) = self.under_way.take() {
            exchange.keep_for_reuse(connection);
        }
    }

    fn fail(&mut self, failure: Failure) -> Error {
        match self.under_way.take() {
            Some((_, exchange)) => exchange.report(failure),
            None => failure.code,
        }
    }

    fn poll_silence(&mut self, context: &mut Context<'_>) -> Poll<Failure> {
        let Some((_, exchange)) = &self.under_way else { return Poll::Pending };
        let patience = exchange.options.between_bytes_timeout.unwrap_or(SILENCE);
        // A guest may run on its caller's executor.
        let start = || with_ambient_tokio_runtime(|| Box::pin(tokio::time::sleep(patience)));
        ready!(self.silence.get_or_insert_with(start).as_mut().poll(context));
        let cause = format!("the response stopped for {patience:?}");
        Poll::Ready(Failure::new(Error::ConnectionReadTimeout, cause))
    }
}

impl Body for ResponseBody {
    type Data = Bytes;
    type Error = Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Error>>> {
        let frame = match Pin::new(&mut self.incoming).poll_frame(context) {
            Poll::Ready(frame) => frame.transpose().map_err(Failure::from),
            Poll::Pending => Err(ready!(self.poll_silence(context))),
        };
        self.silence = None;
        let frame = frame.map_err(|failure| self.fail(failure))?;
        if frame.as_ref().is_none_or(Frame::is_trailers) || self.incoming.is_end_stream() {
            self.finish();
        }
        Poll::Ready(frame.map(Ok))
    }

    fn is_end_stream(&self) -> bool {
        self.incoming.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.incoming.size_hint()
    }
}
