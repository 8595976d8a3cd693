//! Files' streams. Writes keep to the quota, and on a virtual clock nothing uses another thread.
//!
//! Wasmtime's streams hand all but their blocking operations to another thread, even if told not to.
//! Which of two guests went on first would then differ from run to run. So these use only the
//! blocking operations, which in a simulation are done on the spot.

use std::fs::File;
use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::FutureExt;
use wasmtime::component::{Linker, Resource};
use wasmtime_wasi::filesystem::{Descriptor, WasiFilesystemView};
use wasmtime_wasi::p2::bindings::filesystem::types::{ErrorCode, Host as _, HostDescriptor};
use wasmtime_wasi::p2::{
    DynInputStream, DynOutputStream, FsError, FsResult, InputStream, IoError, OutputStream,
    Pollable, StreamError, StreamResult,
};
use wasmtime_wasi::runtime::{self, AbortOnDropJoinHandle};

use super::descriptors::{answer, file_of};
use super::disk::{self, OverQuota};
use crate::capability::streams::{wrap_input, wrap_output};
use crate::capability::{ProcessView, Sandboxed};

pub(super) fn link<T: Sandboxed>(linker: &mut Linker<T>) -> wasmtime::Result<()> {
    let mut interface = linker.instance("wasi:filesystem/types@0.2.12")?;
    interface.func_wrap("[method]descriptor.read-via-stream", |mut store, (file, offset)| {
        let stream = store.data_mut().filesystem().read_via_stream(file, offset);
        let sandbox = store.data_mut().sandbox();
        if let (Ok(stream), true) = (&stream, sandbox.process.clock().blocks_in_place()) {
            wrap_input(&mut sandbox.table, stream, InPlaceReader)?;
        }
        answer(stream)
    })?;
    interface.func_wrap("[method]descriptor.write-via-stream", |mut store, (file, offset)| {
        answer(open_writer(store.data_mut(), file, Some(offset)))
    })?;
    interface.func_wrap("[method]descriptor.append-via-stream", |mut store, (file,)| {
        answer(open_writer(store.data_mut(), file, None))
    })?;
    interface.func_wrap("filesystem-error-code", |mut store, (error,): (Resource<IoError>,)| {
        if store.data_mut().sandbox().table.get(&error)?.is::<OverQuota>() {
            return Ok((Some(ErrorCode::Quota),));
        }
        Ok((store.data_mut().filesystem().filesystem_error_code(error)?,))
    })
}

/// Its file may block the thread, so a blocking read never really waits.
struct InPlaceReader(DynInputStream);

#[async_trait]
impl Pollable for InPlaceReader {
    async fn ready(&mut self) {}
}

#[async_trait]
impl InputStream for InPlaceReader {
    fn read(&mut self, size: usize) -> StreamResult<Bytes> {
        // Wasmtime would take an empty read for the end of the file.
        if size == 0 {
            return self.0.read(0);
        }
        self.0.blocking_read(size).now_or_never().unwrap_or(Err(StreamError::trap("a read waited")))
    }

    async fn blocking_read(&mut self, size: usize) -> StreamResult<Bytes> {
        self.read(size)
    }
}

/// Without a position, it appends.
fn open_writer(
    guest: &mut impl Sandboxed,
    descriptor: Resource<Descriptor>,
    position: Option<u64>,
) -> FsResult<Resource<DynOutputStream>> {
    let (file, process) = (file_of(guest.sandbox(), &descriptor)?, guest.sandbox().process.clone());
    let stream = match position {
        Some(position) => guest.filesystem().write_via_stream(descriptor, position)?,
        None => guest.filesystem().append_via_stream(descriptor)?,
    };
    let wrap = |stream| Writer::Idle(Target { stream, file, position, process });
    wrap_output(&mut guest.sandbox().table, &stream, wrap).map_err(FsError::trap)?;
    Ok(stream)
}

struct Target {
    stream: DynOutputStream,
    file: Arc<File>,
    position: Option<u64>,
    process: Arc<dyn ProcessView>,
}

impl Target {
    async fn write(mut self, bytes: Bytes) -> StreamResult<Self> {
        let (position, length) = (self.position, bytes.len() as u64);
        let end = move |old_end| position.unwrap_or(old_end).saturating_add(length);
        let change = disk::begin_change(&*self.process, &self.file, |file| disk::growth(file, end));
        let refuse =
            |it: OverQuota| StreamError::LastOperationFailed(it.logged(&*self.process).into());
        let _change = change.await.map_err(refuse)?;
        self.stream.blocking_write_and_flush(bytes).await?;
        self.position = position.map(end);
        Ok(self)
    }
}

enum Writer {
    Idle(Target),
    Writing(AbortOnDropJoinHandle<StreamResult<Target>>),
    /// The error is given once, and then the stream is closed.
    Failed(StreamError),
}

impl Writer {
    fn take(&mut self) -> Self {
        std::mem::replace(self, Self::Failed(StreamError::Closed))
    }

    fn check(&mut self) -> StreamResult<()> {
        let Self::Failed(error) = self else { return Ok(()) };
        Err(std::mem::replace(error, StreamError::Closed))
    }
}

#[async_trait]
impl Pollable for Writer {
    async fn ready(&mut self) {
        if let Self::Writing(task) = self {
            *self = task.await.map_or_else(Self::Failed, Self::Idle);
        }
    }
}

#[async_trait]
impl OutputStream for Writer {
    fn write(&mut self, bytes: Bytes) -> StreamResult<()> {
        self.check()?;
        let Self::Idle(target) = self.take() else {
            return Err(StreamError::trap("it wrote more than `check-write` allowed"));
        };
        let mut writing = Box::pin(target.write(bytes));
        *self = match writing.as_mut().now_or_never() {
            Some(written) => Self::Idle(written?),
            None => Self::Writing(runtime::spawn(writing)),
        };
        Ok(())
    }

    fn flush(&mut self) -> StreamResult<()> {
        self.check()
    }

    fn check_write(&mut self) -> StreamResult<usize> {
        self.check()?;
        if let Self::Idle(target) = self { target.stream.check_write() } else { Ok(0) }
    }

    async fn blocking_write_and_flush(&mut self, bytes: Bytes) -> StreamResult<()> {
        self.ready().await;
        self.check()?;
        let Self::Idle(target) = self.take() else { return Err(StreamError::Closed) };
        *self = Self::Idle(target.write(bytes).await?);
        Ok(())
    }

    /// A guest that drops the stream has been told that its write was accepted.
    async fn cancel(&mut self) {
        self.ready().await;
    }
}
