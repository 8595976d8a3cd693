use std::net::SocketAddr;

use hostel::{InstallOptions, Package};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use super::{Plugins, router};

async fn get(server: SocketAddr, path: &str) -> (u16, String) {
    let mut stream = TcpStream::connect(server).await.unwrap();
    let request = format!("GET {path} HTTP/1.1\r\nHost: test\r\nConnection: close\r\n\r\n");
    stream.write_all(request.as_bytes()).await.unwrap();
    let mut response = String::new();
    stream.read_to_string(&mut response).await.unwrap();
    let (head, body) = response.split_once("\r\n\r\n").unwrap();
    (head.split(' ').nth(1).unwrap().parse().unwrap(), body.trim_end().into())
}

async fn get_once_restarted(server: SocketAddr, path: &str) -> (u16, String) {
    for _ in 0..20 {
        match get(server, path).await {
            (503, _) => {}
            answer => return answer,
        }
    }
    panic!("the plugin did not come back");
}

#[tokio::test(flavor = "multi_thread")]
async fn it_keeps_serving_while_a_plugin_hangs_or_crashes() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../target/apps/web-plugin");
    let package = Package::from_dir(folder).expect("run `cargo xtask guests` first");
    let mut plugins = Plugins::new().await.unwrap();
    for name in ["good", "bad"] {
        plugins.add(package.clone(), InstallOptions::new().name(name)).await.unwrap();
    }
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let server = listener.local_addr().unwrap();
    tokio::spawn(axum::serve(listener, router(plugins)).into_future());

    let hello = |visitor: u32| (200, format!("Hello, you! You are visitor {visitor}."));
    assert_eq!(get_once_restarted(server, "/bad/you").await, hello(1));
    assert_eq!(get(server, "/missing/you").await.0, 404);

    assert_eq!(get(server, "/bad/crash").await, (502, "the process `bad` has died".into()));
    assert_eq!(get_once_restarted(server, "/good/you").await, hello(1));
    assert_eq!(get_once_restarted(server, "/bad/you").await, hello(2));

    let hanging = tokio::spawn(get(server, "/bad/hang"));
    for visitor in 2..20 {
        assert_eq!(get(server, "/good/you").await, hello(visitor));
    }
    assert_eq!(hanging.await.unwrap().0, 502);
    assert_eq!(get_once_restarted(server, "/bad/you").await, hello(3));
}
