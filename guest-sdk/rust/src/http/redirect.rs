//! Following redirects, as browsers do.

use super::exchange::{self, Deadline};
use super::request::{Body, Request};
use super::{Method, Response, StatusCode, Url, failure, header};
use crate::{ErrorKind, Result};

pub(super) async fn follow(
    mut request: Request,
    max: u32,
    mut limit: Deadline,
) -> Result<Response> {
    for _ in 0..=max {
        let response = exchange::send(&mut request, limit).await?;
        let is_followed = max > 0
            && location(&response).is_some_and(|to| redirect(&mut request, response.status(), to));
        if !is_followed {
            return Ok(response);
        }
        limit = response.into_deadline();
    }
    let cause = format!("it was redirected more than {max} times");
    Err(failure::at(&request.url, ErrorKind::LimitExceeded, cause))
}

fn location(response: &Response) -> Option<Url> {
    let location = response.headers().get(header::LOCATION)?;
    response.url().join(str::from_utf8(location.as_bytes()).ok()?).ok()
}

/// Makes `request` the one that a redirect asks for. False if there is none, or it cannot be sent.
fn redirect(request: &mut Request, status: StatusCode, to: Url) -> bool {
    let becomes_get = match status.as_u16() {
        301 | 302 => request.method == Method::POST,
        303 => request.method != Method::HEAD,
        307 | 308 => false,
        _ => return false,
    };
    if becomes_get {
        (request.method, request.body) = (Method::GET, Body::None);
        for name in [header::CONTENT_TYPE, header::CONTENT_LENGTH, header::CONTENT_ENCODING] {
            request.headers.remove(name);
        }
    }
    if to.origin() != request.url.origin() {
        for name in [header::AUTHORIZATION, header::COOKIE] {
            request.headers.remove(name);
        }
    }
    request.url = to;
    !matches!(request.body, Body::Stream(_))
}
