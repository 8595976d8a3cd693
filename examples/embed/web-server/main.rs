//! A web server that hands `/PLUGIN/PATH` to a plugin, and keeps serving while one hangs or crashes.

mod plugins;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use anyhow::Result;
use axum::Router;
use axum::body::Bytes;
use axum::extract::{Path, State};
use axum::http::{Method, StatusCode};
use axum::routing::any;
use hostel::ErrorKind;
use tokio::net::TcpListener;

use self::plugins::{Plugins, Request};

#[tokio::main]
async fn main() -> Result<()> {
    let mut plugins = Plugins::new().await?;
    for folder in std::env::args_os().skip(1) {
        let name = plugins.add(hostel::Package::from_dir(folder)?, Default::default()).await?;
        println!("try http://127.0.0.1:3000/{name}/world");
    }
    let mut events = plugins.host.subscribe();
    tokio::spawn(async move {
        while let Some(event) = events.next().await {
            println!("{event}");
        }
    });

    let host = plugins.host.clone();
    let listener = TcpListener::bind("127.0.0.1:3000").await?;
    let interrupted = async { drop(tokio::signal::ctrl_c().await) };
    axum::serve(listener, router(plugins)).with_graceful_shutdown(interrupted).await?;
    host.shutdown().await;
    Ok(())
}

fn router(plugins: Plugins) -> Router {
    Router::new().route("/{plugin}/{*path}", any(dispatch)).with_state(Arc::new(plugins))
}

async fn dispatch(
    State(plugins): State<Arc<Plugins>>,
    Path((plugin, path)): Path<(String, String)>,
    method: Method,
    body: Bytes,
) -> (StatusCode, String) {
    let request = Request { method: method.to_string(), path, body: body.into() };
    match plugins.handle(&plugin, request).await {
        Ok(response) => {
            (response.status.try_into().unwrap_or(StatusCode::BAD_GATEWAY), response.body)
        }
        Err(error) => {
            let status = match error.kind() {
                ErrorKind::NotFound => StatusCode::NOT_FOUND,
                ErrorKind::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
                _ => StatusCode::BAD_GATEWAY,
            };
            (status, format!("{error}\n"))
        }
    }
}
