//! Putting a stream of the host's own in front of one of wasmtime's.

use wasmtime::component::{Resource, ResourceTable};
use wasmtime_wasi::p2::pipe::{ClosedInputStream, ClosedOutputStream};
use wasmtime_wasi::p2::{DynInputStream, DynOutputStream, InputStream, OutputStream};

pub(super) fn wrap_input<S: InputStream>(
    table: &mut ResourceTable,
    stream: &Resource<DynInputStream>,
    wrap: impl FnOnce(DynInputStream) -> S,
) -> wasmtime::Result<()> {
    let entry = table.get_mut(stream)?;
    *entry = Box::new(wrap(std::mem::replace(entry, Box::new(ClosedInputStream))));
    Ok(())
}

pub(super) fn wrap_output<S: OutputStream>(
    table: &mut ResourceTable,
    stream: &Resource<DynOutputStream>,
    wrap: impl FnOnce(DynOutputStream) -> S,
) -> wasmtime::Result<()> {
    let entry = table.get_mut(stream)?;
    *entry = Box::new(wrap(std::mem::replace(entry, Box::new(ClosedOutputStream))));
    Ok(())
}
