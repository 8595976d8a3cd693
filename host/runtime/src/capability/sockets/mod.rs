//! TCP and UDP: to granted hosts and ports, and listening on granted addresses.

mod addresses;
mod lookup;
mod tcp;
#[cfg(feature = "http")]
mod tls;

use std::collections::BTreeMap;

use wasmtime::component::Linker;
use wasmtime_wasi::p2::SocketResult;
use wasmtime_wasi::p2::bindings::sockets::network::ErrorCode;
use wasmtime_wasi::p2::bindings::sockets::udp_create_socket::Host as _;
use wasmtime_wasi::sockets::WasiSocketsCtxView;

use self::addresses::Protocol;
use super::host_pattern::{HostList, HostPattern};
use super::open_files::{self, Slot};
use super::{Sandbox, Sandboxed};

pub(crate) struct Tcp;
pub(crate) struct Udp;
pub(crate) struct Listen;

impl HostList for Tcp {
    fn parse(text: &str) -> Result<HostPattern, String> {
        HostPattern::with_port(text)
    }

    fn link<T: Sandboxed>(linker: &mut Linker<T>) -> wasmtime::Result<()> {
        #[cfg(feature = "http")]
        tls::link(linker)?;
        lookup::link(linker)?;
        tcp::link(linker)
    }
}

impl HostList for Udp {
    fn parse(text: &str) -> Result<HostPattern, String> {
        HostPattern::with_port(text)
    }

    fn link<T: Sandboxed>(linker: &mut Linker<T>) -> wasmtime::Result<()> {
        let mut interface = linker.instance("wasi:sockets/udp-create-socket@0.2.12")?;
        interface.func_wrap_async("create-udp-socket", |mut store, (family,)| {
            Box::new(async move {
                let sandbox = store.data_mut().sandbox();
                let (mut context, _) = match addresses::context(sandbox, Protocol::Udp) {
                    Ok(context) => context,
                    Err(refusal) => return Ok((Err(refusal),)),
                };
                let mut view =
                    WasiSocketsCtxView { ctx: context.sockets(), table: &mut sandbox.table };
                answer(view.create_udp_socket(family).await)
            })
        })
    }
}

impl HostList for Listen {
    fn parse(text: &str) -> Result<HostPattern, String> {
        HostPattern::local(text)
    }
}

#[derive(Default)]
pub(super) struct State {
    /// Each TCP socket's share of `max-open-files`, by its place in the table.
    slots: BTreeMap<u32, Slot>,
    #[cfg(feature = "http")]
    tls: Option<wasmtime_wasi_tls::WasiTlsCtx>,
}

impl Sandbox {
    fn reserve_socket(&mut self) -> Result<Slot, ErrorCode> {
        if !self.has_room_for_connection() {
            return Err(ErrorCode::NewSocketLimit);
        }
        open_files::take_slot(&*self.process).map_err(|_| ErrorCode::NewSocketLimit)
    }
}

/// Wasmtime's result, as what a function of `wasi:sockets` returns.
fn answer<T>(result: SocketResult<T>) -> wasmtime::Result<(Result<T, ErrorCode>,)> {
    Ok((match result {
        Ok(value) => Ok(value),
        Err(error) => Err(error.downcast()?),
    },))
}
