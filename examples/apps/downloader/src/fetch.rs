//! A blocking GET over `wasi:http`.

use hostel_guest::prelude::*;
use http::Uri;
use wasip2::http::outgoing_handler;
use wasip2::http::types::{
    ErrorCode, Fields, IncomingBody, IncomingResponse, OutgoingRequest, Scheme,
};
use wasip2::io::streams::InputStream;

/// Fields drop in order, and WASI wants each resource dropped before the one that it came from.
pub(crate) struct Response {
    pub(crate) status: u16,
    pub(crate) body: InputStream,
    _body: IncomingBody,
    response: IncomingResponse,
}

pub(crate) fn get(url: &Uri, headers: &[(&str, &str)]) -> Result<Response> {
    let unusable = |()| Error::new(ErrorKind::InvalidArgument, format!("`{url}` is no HTTP URL"));
    let scheme = match url.scheme_str() {
        Some("http") => Scheme::Http,
        Some("https") => Scheme::Https,
        _ => return Err(unusable(())),
    };
    let fields = Fields::new();
    for (name, value) in headers {
        fields.append(name, value.as_bytes()).map_err(Error::other)?;
    }
    let request = OutgoingRequest::new(fields);
    request.set_scheme(Some(&scheme)).map_err(unusable)?;
    request.set_authority(url.authority().map(|host| host.as_str())).map_err(unusable)?;
    request
        .set_path_with_query(url.path_and_query().map(|path| path.as_str()))
        .map_err(unusable)?;

    let failed = |code| match code {
        ErrorCode::HttpRequestDenied => {
            let host = url.authority().map_or("", |host| host.as_str());
            Error::new(ErrorKind::Security, format!("install with `--http {host}` to reach {url}"))
        }
        code => Error::other(format!("cannot get {url}: {code}")),
    };
    let pending = outgoing_handler::handle(request, None).map_err(failed)?;
    pending.subscribe().block();
    let response =
        pending.get().expect("it is ready").expect("it is taken once").map_err(failed)?;

    let body = response.consume().expect("the body is taken once");
    let stream = body.stream().expect("the stream is taken once");
    Ok(Response { status: response.status(), body: stream, _body: body, response })
}

impl Response {
    pub(crate) fn header(&self, name: &str) -> Option<String> {
        String::from_utf8(self.response.headers().get(name).pop()?).ok()
    }

    pub(crate) fn length(&self) -> Option<u64> {
        self.header("content-length")?.parse().ok()
    }

    pub(crate) fn range_start(&self) -> Option<u64> {
        self.header("content-range")?.strip_prefix("bytes ")?.split_once('-')?.0.parse().ok()
    }

    /// What to send as `If-Range`, so that two versions of a file are never spliced.
    pub(crate) fn version(&self) -> Option<String> {
        let strong_tag = self.header("etag").filter(|tag| !tag.starts_with("W/"));
        strong_tag.or_else(|| self.header("last-modified"))
    }
}
