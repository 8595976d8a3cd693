//! File streams that finish each read and write on the spot, for a clock that asks for that.
//!
//! Wasmtime's hand all but their blocking operations to another thread, even if told not to.
//! Which of two guests went on first would then differ from run to run.

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::FutureExt;
use wasmtime::component::{Linker, Resource};
use wasmtime_wasi::filesystem::WasiFilesystemView;
use wasmtime_wasi::p2::bindings::filesystem::types::{ErrorCode, HostDescriptor};
use wasmtime_wasi::p2::{
    DynInputStream, DynOutputStream, FsResult, InputStream, OutputStream, Pollable, StreamError,
    StreamResult,
};

use super::descriptors::answer;
use crate::capability::streams::{wrap_input, wrap_output};
use crate::capability::{Sandbox, Sandboxed};

type Output = Resource<DynOutputStream>;

pub(super) fn link<T: Sandboxed>(linker: &mut Linker<T>) -> wasmtime::Result<()> {
    let mut interface = linker.instance("wasi:filesystem/types@0.2.12")?;
    interface.func_wrap("[method]descriptor.read-via-stream", |mut store, (file, offset)| {
        let stream = store.data_mut().filesystem().read_via_stream(file, offset);
        let sandbox = store.data_mut().sandbox();
        if let (Ok(stream), true) = (&stream, sandbox.process.clock().blocks_in_place()) {
            wrap_input(&mut sandbox.table, stream, InPlace)?;
        }
        answer(stream)
    })?;
    interface.func_wrap("[method]descriptor.write-via-stream", |mut store, (file, offset)| {
        let stream = store.data_mut().filesystem().write_via_stream(file, offset);
        give_output(store.data_mut().sandbox(), stream)
    })?;
    interface.func_wrap("[method]descriptor.append-via-stream", |mut store, (file,)| {
        let stream = store.data_mut().filesystem().append_via_stream(file);
        give_output(store.data_mut().sandbox(), stream)
    })
}

fn give_output(
    sandbox: &mut Sandbox,
    stream: FsResult<Output>,
) -> wasmtime::Result<(Result<Output, ErrorCode>,)> {
    if let (Ok(stream), true) = (&stream, sandbox.process.clock().blocks_in_place()) {
        wrap_output(&mut sandbox.table, stream, InPlace)?;
    }
    answer(stream)
}

/// Its file may block the thread, so the blocking operations never really wait.
struct InPlace<S>(S);

fn at_once<T>(operation: impl Future<Output = StreamResult<T>>) -> StreamResult<T> {
    operation.now_or_never().unwrap_or_else(|| Err(StreamError::trap("a file operation waited")))
}

#[async_trait]
impl<S: Send + 'static> Pollable for InPlace<S> {
    async fn ready(&mut self) {}
}

#[async_trait]
impl InputStream for InPlace<DynInputStream> {
    fn read(&mut self, size: usize) -> StreamResult<Bytes> {
        // Wasmtime would take an empty read for the end of the file.
        if size == 0 { self.0.read(0) } else { at_once(self.0.blocking_read(size)) }
    }

    async fn blocking_read(&mut self, size: usize) -> StreamResult<Bytes> {
        self.read(size)
    }
}

#[async_trait]
impl OutputStream for InPlace<DynOutputStream> {
    fn write(&mut self, bytes: Bytes) -> StreamResult<()> {
        at_once(self.0.blocking_write_and_flush(bytes))
    }

    fn flush(&mut self) -> StreamResult<()> {
        self.0.flush()
    }

    fn check_write(&mut self) -> StreamResult<usize> {
        self.0.check_write()
    }

    async fn blocking_write_and_flush(&mut self, bytes: Bytes) -> StreamResult<()> {
        self.write(bytes)
    }
}
