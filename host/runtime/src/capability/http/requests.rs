//! A guest's side of `wasi:http`: which requests it may make.

use std::pin::Pin;
use std::sync::Arc;

use wasmtime::component::{Linker, Resource};
use wasmtime_wasi_http::p2::bindings::http::types::{HostOutgoingRequest, Method, OutgoingRequest};
use wasmtime_wasi_http::p2::bindings::http::{outgoing_handler, types};
use wasmtime_wasi_http::{
    Error, RequestOptions, WasiBody, WasiHttp, WasiHttpCtx, WasiHttpCtxView, WasiHttpHooks,
};

use crate::capability::{ProcessView, Sandbox, Sandboxed, open_files};

/// The longest method or authority. A host name has at most 253 bytes.
const MAX_WORD: usize = 1024;
/// What one write to a request's body may hold.
const BODY_CHUNK: usize = 64 << 10;

type Io = Box<dyn Future<Output = Result<(), Error>> + Send>;

pub(crate) struct State {
    context: WasiHttpCtx,
    gate: Gate,
}

struct Gate(Arc<dyn ProcessView>);

impl State {
    pub(crate) fn new(process: Arc<dyn ProcessView>) -> Self {
        Self { context: WasiHttpCtx::new(), gate: Gate(process) }
    }
}

/// Wasmtime bounds the other parts of a request, and would keep these two at any length.
pub(super) fn link<T: Sandboxed>(linker: &mut Linker<T>) -> wasmtime::Result<()> {
    type Setting<T> = (Resource<OutgoingRequest>, T);
    outgoing_handler::add_to_linker::<_, WasiHttp>(linker, |it| it.sandbox().http())?;
    types::add_to_linker::<_, WasiHttp>(linker, &Default::default(), |it| it.sandbox().http())?;
    let mut interface = linker.instance("wasi:http/types@0.2.12")?;
    interface.func_wrap(
        "[method]outgoing-request.set-method",
        |mut store, (request, method): Setting<Method>| match method {
            Method::Other(name) if name.len() > MAX_WORD => Ok((Err(()),)),
            method => Ok((store.data_mut().sandbox().http().set_method(request, method)?,)),
        },
    )?;
    interface.func_wrap(
        "[method]outgoing-request.set-authority",
        |mut store, (request, authority): Setting<Option<String>>| match authority {
            Some(name) if name.len() > MAX_WORD => Ok((Err(()),)),
            authority => {
                Ok((store.data_mut().sandbox().http().set_authority(request, authority)?,))
            }
        },
    )
}

impl Sandbox {
    pub(crate) fn http(&mut self) -> WasiHttpCtxView<'_> {
        let State { context, gate } = &mut self.http;
        WasiHttpCtxView { ctx: context, hooks: gate, table: &mut self.table }
    }
}

/// None unless the authority is a host and perhaps a port. All of it goes to the resolver, so what
/// is checked must be all of it.
fn endpoint(uri: &http::Uri) -> Option<(&str, u16)> {
    let authority = uri.authority()?;
    let port = match authority.as_str().strip_prefix(authority.host())? {
        "" if uri.scheme_str() == Some("http") => 80,
        "" => 443,
        rest => rest.strip_prefix(':')?.parse().ok()?,
    };
    Some((authority.host(), port))
}

impl Gate {
    fn admits(&self, uri: &http::Uri) -> bool {
        let Some((host, port)) = endpoint(uri) else { return false };
        self.0
            .access()
            .is_some_and(|access| access.granted.http.iter().any(|it| it.admits(host, port)))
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
            let Ok(socket) = open_files::take_slot(&*self.0) else {
                return Box::new(async { Err(Error::ConnectionLimitReached) });
            };
            let sending = wasmtime_wasi_http::default_hooks().send_request(request, options, io);
            return Box::new(async move {
                let (response, io) = Pin::from(sending).await?;
                let io = async move {
                    let _open = socket;
                    Pin::from(io).await
                };
                Ok((response, Box::new(io) as Io))
            });
        }
        let host = request.uri().authority().map_or("", |it| it.as_str());
        let message = format!(
            "HTTP to `{host}` was refused; it must be asked for in the manifest and granted at install"
        );
        self.0.warn(message);
        Box::new(async { Err(Error::HttpRequestDenied) })
    }

    fn p2_outgoing_body_chunk_size(&mut self) -> usize {
        BODY_CHUNK
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_authority_is_a_host_and_a_port_and_nothing_else() {
        for (uri, expected) in [
            ("http://a.example/", Some(("a.example", 80))),
            ("https://a.example/", Some(("a.example", 443))),
            ("http://[::1]:81/", Some(("[::1]", 81))),
            ("http://a.example:80.b.example/", None),
            ("http://a.example:99999/", None),
            ("http://a.example@a.example/", None),
            ("http://a.example:80@a.example/", None),
        ] {
            assert_eq!(super::endpoint(&uri.parse().unwrap()), expected, "{uri}");
        }
    }
}
