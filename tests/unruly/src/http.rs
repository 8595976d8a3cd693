//! Orders for `wasi:http`.

use wasip2::http::outgoing_handler;
use wasip2::http::types::{
    Fields, FutureIncomingResponse, Method, OutgoingRequest, RequestOptions, Scheme,
};

use crate::orders::number;
use crate::{Outcome, failure, log};

/// `get URL [MILLISECONDS]` and `post URL` answer with the response's body.
pub(crate) fn obey(verb: &str, word: &str, tail: &str) -> Outcome {
    let padding = || "x".repeat(number(word));
    match verb {
        "get" => return read(send(&Method::Get, word, tail)?),
        "post" => return read(send(&Method::Post, word, tail)?),
        "request" => {
            for _ in 0..number::<u32>(tail) {
                std::mem::forget(send(&Method::Get, word, "")?);
            }
        }
        "long-method" => {
            let request = OutgoingRequest::new(Fields::new());
            request.set_method(&Method::Other(padding())).map_err(failure)?;
        }
        _ => {
            OutgoingRequest::new(Fields::new()).set_authority(Some(&padding())).map_err(failure)?
        }
    }
    Ok("ok".into())
}

/// The URL may be only an authority. `patience` is in milliseconds, or empty.
pub(crate) fn send(method: &Method, url: &str, patience: &str) -> Outcome<FutureIncomingResponse> {
    let (scheme, authority) = match url.strip_prefix("https://") {
        Some(authority) => (Scheme::Https, authority),
        None => (Scheme::Http, url),
    };
    let request = OutgoingRequest::new(Fields::new());
    request.set_method(method).map_err(failure)?;
    request.set_scheme(Some(&scheme)).map_err(failure)?;
    request.set_authority(Some(authority)).map_err(failure)?;
    request.set_path_with_query(Some("/")).map_err(failure)?;
    let options = RequestOptions::new();
    let nanoseconds = (!patience.is_empty()).then(|| number::<u64>(patience) * 1_000_000);
    options.set_first_byte_timeout(nanoseconds).map_err(failure)?;
    options.set_between_bytes_timeout(nanoseconds).map_err(failure)?;
    outgoing_handler::handle(request, Some(options)).map_err(failure)
}

fn read(response: FutureIncomingResponse) -> Outcome {
    log("waiting for a response");
    response.subscribe().block();
    let response = response.get().expect("it is ready").expect("it is taken once");
    let body = response.map_err(failure)?.consume().map_err(failure)?;
    std::io::read_to_string(body.stream().map_err(failure)?).map_err(failure)
}
