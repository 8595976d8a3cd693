//! The functions of `wasi:filesystem` that the host has more to do in than wasmtime does.

use wasmtime::component::{Linker, Resource};
use wasmtime_wasi::filesystem::{Descriptor, WasiFilesystemView};
use wasmtime_wasi::p2::bindings::filesystem::types::{
    DescriptorFlags, ErrorCode, HostDescriptor, OpenFlags, PathFlags,
};

use crate::capability::{Sandboxed, open_files};

type Answer<T> = wasmtime::Result<Result<T, ErrorCode>>;
type OpenAt = (Resource<Descriptor>, PathFlags, String, OpenFlags, DescriptorFlags);

pub(super) fn link<T: Sandboxed>(linker: &mut Linker<T>) -> wasmtime::Result<()> {
    let mut interface = linker.instance("wasi:filesystem/types@0.2.12")?;
    interface.func_wrap_async("[method]descriptor.open-at", |mut store, arguments| {
        Box::new(async move { Ok((open_at(store.data_mut(), arguments).await?,)) })
    })
}

async fn open_at(
    guest: &mut impl Sandboxed,
    (folder, lookup, path, open, access): OpenAt,
) -> Answer<Resource<Descriptor>> {
    if open_files::check_room(&*guest.sandbox().process).is_err() {
        return Ok(Err(ErrorCode::Quota));
    }
    let opened = match guest.filesystem().open_at(folder, lookup, path, open, access).await {
        Ok(opened) => opened,
        Err(error) => return error.downcast().map(Err),
    };
    let sandbox = guest.sandbox();
    let file = match sandbox.table.get(&opened)? {
        Descriptor::File(it) => &it.file,
        Descriptor::Dir(it) => &it.dir,
    };
    open_files::count(&*sandbox.process, file);
    Ok(Ok(opened))
}
