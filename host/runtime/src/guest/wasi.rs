//! WASI, with nothing in it but what the package was granted, and the host's clock and log.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use hostel_core::Time;
use wasmtime::component::{HasSelf, Linker, Resource};
use wasmtime_wasi::cli::{IsTerminal, StdoutStream};
use wasmtime_wasi::filesystem::{Descriptor, WasiFilesystemCtxView};
use wasmtime_wasi::p2::bindings::clocks::{monotonic_clock, wall_clock};
use wasmtime_wasi::p2::bindings::filesystem::preopens;
use wasmtime_wasi::p2::bindings::io::{poll, streams};
use wasmtime_wasi::p2::{DynPollable, OutputStream, Pollable, StreamResult, subscribe};
use wasmtime_wasi::{FsPerms, WasiCtx, WasiCtxView, WasiView};

use super::{Guest, note_stack};
use crate::clock::Clock;
use crate::home::create_private_dir;
use crate::process::{Process, Stream};

/// The most that one call to `wasi:random` may ask for. It cannot be interrupted.
const MAX_RANDOM_BYTES: u64 = 1 << 20;

pub(super) fn context(process: &Arc<Process>) -> WasiCtx {
    let mut builder = WasiCtx::builder();
    builder
        .stdout(Output(process.clone(), Stream::Stdout))
        .stderr(Output(process.clone(), Stream::Stderr))
        .max_random_size(MAX_RANDOM_BYTES)
        .allow_tcp(false)
        .allow_udp(false)
        .allow_ip_name_lookup(false);
    if !process.uid.is_isolated() {
        for (name, value) in &process.package.sandbox.env {
            builder.env(name, value);
        }
    }
    builder.build()
}

pub(super) fn link(linker: &mut Linker<Guest>) -> wasmtime::Result<()> {
    wasmtime_wasi::p2::add_to_linker_async(linker)?;
    monotonic_clock::add_to_linker::<_, HasSelf<Guest>>(linker, |guest| guest)?;
    wall_clock::add_to_linker::<_, HasSelf<Guest>>(linker, |guest| guest)?;
    preopens::add_to_linker::<_, HasSelf<Guest>>(linker, |guest| guest)?;
    link_waits(linker)
}

/// Wraps the functions that a guest can wait in for long, so that an ANR report has its stack.
fn link_waits(linker: &mut Linker<Guest>) -> wasmtime::Result<()> {
    let mut interface = linker.instance("wasi:io/poll@0.2.12")?;
    interface.func_wrap_async("poll", |mut store, (pollables,)| {
        Box::new(async move {
            note_stack(&mut store);
            Ok((poll::Host::poll(&mut store.data_mut().wasi_table, pollables).await?,))
        })
    })?;
    interface.func_wrap_async("[method]pollable.block", |mut store, (pollable,)| {
        Box::new(async move {
            note_stack(&mut store);
            poll::HostPollable::block(&mut store.data_mut().wasi_table, pollable).await
        })
    })?;
    let mut interface = linker.instance("wasi:io/streams@0.2.12")?;
    interface.func_wrap_async(
        "[method]input-stream.blocking-read",
        |mut store, (stream, length)| {
            Box::new(async move {
                note_stack(&mut store);
                let table = &mut store.data_mut().wasi_table;
                Ok((match streams::HostInputStream::blocking_read(table, stream, length).await {
                    Ok(bytes) => Ok(bytes),
                    Err(error) => Err(streams::Host::convert_stream_error(table, error)?),
                },))
            })
        },
    )
}

impl WasiView for Guest {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        WasiCtxView { ctx: &mut self.wasi, table: &mut self.wasi_table }
    }
}

/// Folders are opened when a guest first asks, so that one that uses no files costs no descriptor.
impl preopens::Host for Guest {
    fn get_directories(&mut self) -> wasmtime::Result<Vec<(Resource<Descriptor>, String)>> {
        let Process { package, uid, supervisor, .. } = &*self.process;
        if uid.is_isolated() {
            return Ok(Vec::new());
        }
        let data = supervisor.home.data_of(&package.name).join(uid.user().to_string());
        // A dead process must not bring back the folder of a package that has been uninstalled.
        wasmtime::ensure!(self.process.is_alive(), self.process.dead_object());
        create_private_dir(&data)?;

        let mut builder = WasiCtx::builder();
        // A simulation has no other work to get on with, and repeats better without other threads.
        builder.allow_blocking_current_thread(supervisor.clock.is_virtual());
        builder.preopened_dir(data, "/data", FsPerms::ReadWrite)?;
        if let Some(assets) = package.files.as_ref().and_then(|files| files.assets()) {
            builder.preopened_dir(assets, "/assets", FsPerms::ReadOnly)?;
        }
        for folder in &package.sandbox.folders {
            let perms = if folder.write { FsPerms::ReadWrite } else { FsPerms::ReadOnly };
            builder.preopened_dir(&folder.host, &folder.guest, perms).map_err(|error| {
                wasmtime::format_err!(
                    "cannot open the granted folder {}: {error}",
                    folder.host.display()
                )
            })?;
        }
        let mut folders = builder.build();
        WasiFilesystemCtxView { ctx: folders.filesystem(), table: &mut self.wasi_table }
            .get_directories()
    }
}

impl Guest {
    fn alarm(&mut self, deadline: Time) -> wasmtime::Result<Resource<DynPollable>> {
        let alarm = self.wasi_table.push(Alarm(self.process.supervisor.clock.clone(), deadline))?;
        subscribe(&mut self.wasi_table, alarm)
    }
}

impl monotonic_clock::Host for Guest {
    fn now(&mut self) -> wasmtime::Result<u64> {
        Ok(self.process.supervisor.clock.now().as_nanos().try_into().unwrap_or(u64::MAX))
    }

    fn resolution(&mut self) -> wasmtime::Result<u64> {
        Ok(1)
    }

    fn subscribe_instant(&mut self, nanos: u64) -> wasmtime::Result<Resource<DynPollable>> {
        self.alarm(Duration::from_nanos(nanos))
    }

    fn subscribe_duration(&mut self, nanos: u64) -> wasmtime::Result<Resource<DynPollable>> {
        self.alarm(self.process.supervisor.clock.now().saturating_add(Duration::from_nanos(nanos)))
    }
}

impl wall_clock::Host for Guest {
    fn now(&mut self) -> wasmtime::Result<wall_clock::Datetime> {
        let now = self.process.supervisor.clock.since_unix_epoch();
        Ok(wall_clock::Datetime { seconds: now.as_secs(), nanoseconds: now.subsec_nanos() })
    }

    fn resolution(&mut self) -> wasmtime::Result<wall_clock::Datetime> {
        Ok(wall_clock::Datetime { seconds: 0, nanoseconds: 1 })
    }
}

struct Alarm(Clock, Time);

#[async_trait::async_trait]
impl Pollable for Alarm {
    async fn ready(&mut self) {
        if self.0.now() < self.1 {
            self.0.sleep_until(self.1).await;
        }
    }
}

/// Standard output or error, which never makes a guest wait.
#[derive(Clone)]
struct Output(Arc<Process>, Stream);

impl IsTerminal for Output {
    fn is_terminal(&self) -> bool {
        false
    }
}

impl StdoutStream for Output {
    fn p2_stream(&self) -> Box<dyn OutputStream> {
        Box::new(self.clone())
    }

    /// Only WASI 0.3 asks for this, and it is not linked.
    fn async_stream(&self) -> Box<dyn tokio::io::AsyncWrite + Send + Sync> {
        Box::new(tokio::io::sink())
    }
}

#[async_trait::async_trait]
impl Pollable for Output {
    async fn ready(&mut self) {}
}

impl OutputStream for Output {
    fn write(&mut self, bytes: Bytes) -> StreamResult<()> {
        if bytes.len() > self.check_write()? {
            return Err(wasmtime_wasi::p2::StreamError::trap(
                "it wrote more than `check-write` allowed",
            ));
        }
        self.0.write(self.1, &bytes);
        Ok(())
    }

    fn flush(&mut self) -> StreamResult<()> {
        Ok(())
    }

    fn check_write(&mut self) -> StreamResult<usize> {
        Ok(16 << 10)
    }
}
