//! The HTTP client.

use std::time::Duration;

use futures::future::try_join_all;
use futures::{StreamExt, TryStreamExt, stream};
use hostel_guest::http::{self, Bytes, Client, ClientBuilder, HeaderMap, Method};
use hostel_guest::http::{RequestBuilder, Response, header};
use hostel_guest::prelude::*;
use hostel_guest::task;
use serde_json::{Value, json};

use crate::pattern;

pub(crate) async fn run(check: &[&str]) -> Result<String> {
    let client = Client::new();
    match *check {
        ["get", url] => describe(http::get(url).await?).await,
        ["strict", url] => http::get(url).await?.error_for_status()?.text().await,
        ["json", url] => Ok(http::get(url).await?.json::<Value>().await?.to_string()),
        ["unfollowed", url] => {
            describe(Client::builder().max_redirects(0).build()?.get(url).send().await?).await
        }
        ["within", url] => {
            let response = client.get(url).timeout(Duration::from_secs(2)).send().await?;
            log::info!("the headers have come");
            response.text().await
        }
        ["head", url] => {
            let response = client.head(url).send().await?;
            Ok(format!("{:?} {:?}", response.content_length(), response.bytes().await?))
        }
        ["cookies", url] => {
            let response = http::get(url).await?;
            Ok(format!("{:?}", Vec::from_iter(response.headers().get_all(header::SET_COOKIE))))
        }
        ["download", url] => {
            let chunks: Vec<_> = http::get(url).await?.bytes_stream().try_collect().await?;
            let body = chunks.concat();
            Ok(format!("{} {} {}", body.len(), body == pattern(body.len()), chunks.len() > 1))
        }
        ["first-chunk", url] => Ok(format!("{:?}", http::get(url).await?.chunk().await?)),
        ["many", url] => many(url).await,
        ["methods", url] => {
            let get = client.request(Method::GET, url);
            let requests = [client.put(url), client.patch(url), client.delete(url), get];
            Ok(try_join_all(requests.map(|it| echo(it, &[]))).await?.join(", "))
        }
        ["post", url] => {
            let request = client.post(url).bearer_auth("key").json(&json!({ "a": "é" }));
            echo(request, &["authorization", "content-type", "content-length"]).await
        }
        ["form", url] => {
            let request = client.post(url).query(&[("page", 2)]).form(&[("q", "a&b c")]);
            echo(request.basic_auth("ada", Some("pw")), &["authorization", "content-type"]).await
        }
        ["settings", url] => settings(url).await,
        ["header", url, name, value] => echo(client.get(url).header(name, value), &[name]).await,
        ["upload", url] => {
            let sent = "0123456789".repeat(300_000);
            let echoed: Value = client.post(url).body(sent.clone()).send().await?.json().await?;
            Ok((echoed["body"] == sent).to_string())
        }
        ["stream", url, last] => {
            let last = if last == "broken" { Err(Error::other("no more")) } else { Ok("c") };
            let chunks = stream::iter([Ok("a"), Ok(""), Ok("b"), last]).then(|chunk| async {
                task::yield_now().await;
                chunk.map(Bytes::from)
            });
            echo(client.post(url).body_stream(chunks), &["transfer-encoding"]).await
        }
        _ => panic!("there is no check {check:?}"),
    }
}

async fn describe(response: Response) -> Result<String> {
    let (status, path) = (response.status().as_u16(), response.url().path().to_owned());
    Ok(format!("{status} {path} [{}]", response.text().await?))
}

/// What the server saw: the method, the path, these headers and the body.
async fn echo(request: RequestBuilder, headers: &[&str]) -> Result<String> {
    let seen: Value = request.send().await?.error_for_status()?.json().await?;
    let headers = headers.iter().map(|name| &seen["headers"][name]);
    let parts = [&seen["method"], &seen["path"]].into_iter().chain(headers).chain([&seen["body"]]);
    Ok(Vec::from_iter(parts.map(|part| part.as_str().unwrap_or("none"))).join("|"))
}

async fn settings(url: &str) -> Result<String> {
    let map = |name: &'static str, value: &'static str| {
        HeaderMap::from_iter([(name.parse().expect("a name"), value.parse().expect("a value"))])
    };
    let builder: ClientBuilder = Client::builder().timeout(Duration::from_secs(5));
    let builder = builder.default_headers(map("x-a", "1")).default_headers(map("x-b", "1"));
    let request = builder.user_agent("tester").build()?.get(url).headers(map("x-b", "2"));
    echo(request, &["user-agent", "x-a", "x-b"]).await
}

/// More requests at once than a process may have resources.
async fn many(url: &str) -> Result<String> {
    let bodies =
        try_join_all((0..300).map(|_| async { http::get(url).await?.text().await })).await?;
    Ok(bodies.iter().filter(|body| *body == "origin").count().to_string())
}
