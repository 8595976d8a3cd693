//! Outgoing HTTP(S), to the hosts that the package was granted.

use std::sync::Arc;

use hostel_core::{LogLevel, LogSource};
use wasmtime_wasi_http::{
    Error, RequestOptions, WasiBody, WasiHttpCtx, WasiHttpCtxView, WasiHttpHooks, WasiHttpView,
};

use super::Guest;
use crate::process::Process;

type Io = Box<dyn Future<Output = Result<(), Error>> + Send>;

pub(super) struct Http {
    context: WasiHttpCtx,
    gate: Gate,
}

struct Gate(Arc<Process>);

impl Http {
    pub(super) fn new(process: Arc<Process>) -> Self {
        Self { context: WasiHttpCtx::new(), gate: Gate(process) }
    }
}

impl WasiHttpView for Guest {
    fn http(&mut self) -> WasiHttpCtxView<'_> {
        let Http { context, gate } = &mut self.http;
        WasiHttpCtxView { ctx: context, hooks: gate, table: &mut self.wasi_table }
    }
}

impl Gate {
    fn admits(&self, uri: &http::Uri) -> bool {
        let Some(authority) = uri.authority().filter(|it| !it.as_str().contains('@')) else {
            return false;
        };
        let port =
            authority.port_u16().unwrap_or(if uri.scheme_str() == Some("http") { 80 } else { 443 });
        let granted = &self.0.package.sandbox.http;
        !self.0.uid.is_isolated() && granted.iter().any(|it| it.admits(authority.host(), port))
    }
}

impl WasiHttpHooks for Gate {
    fn send_request(
        &mut self,
        request: http::Request<WasiBody>,
        options: Option<RequestOptions>,
        io: Io,
    ) -> Box<dyn Future<Output = Result<(http::Response<WasiBody>, Io), Error>> + Send> {
        if self.admits(request.uri()) {
            return wasmtime_wasi_http::default_hooks().send_request(request, options, io);
        }
        let host = request.uri().authority().map_or("", |it| it.as_str());
        let message = format!(
            "HTTP to `{host}` was refused; it must be asked for in the manifest and granted at install"
        );
        self.0.log(LogLevel::Warn, LogSource::Host, message);
        Box::new(async { Err(Error::HttpRequestDenied) })
    }
}
