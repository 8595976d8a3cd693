//! HTTP to a loopback server that accepts connections, and never answers.

use hostel::DeathReason::{Anr, ForceStop};
use hostel::ErrorKind::{DeadObject, ServiceSpecific};
use tokio::io::AsyncReadExt;
use tokio::net::{TcpListener, TcpStream};

use crate::hangs::SHORT_DEADLINE;
use crate::scene::{Scene, assert_refused, order, patiently};
use crate::servers::listener;

/// `a` is granted the server, whose address is the last of these.
async fn scene(settings: &[(&str, &str)]) -> (Scene, TcpListener, String) {
    let (server, address) = listener().await;
    let mut scene = Scene::new(settings, &[]).await;
    scene.add("a", |it| it.http(&address)).await;
    (scene, server, address)
}

async fn accept(server: &TcpListener) -> TcpStream {
    patiently("a connection", server.accept()).await.unwrap().0
}

async fn expect_closed(mut stream: TcpStream) {
    // A reset is as good as an orderly end.
    let _ = patiently("the connection to close", stream.read_to_end(&mut Vec::new())).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn waiting_for_a_silent_server_is_an_anr_that_closes_the_connection() {
    let (mut scene, server, address) = scene(&[SHORT_DEADLINE]).await;
    assert_refused(scene.order("a", &format!("get {address}")).await, DeadObject, &[]);
    scene.expect_death("a", Anr, &[]).await;
    expect_closed(accept(&server).await).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_force_stop_ends_a_workers_request() {
    let (mut scene, server, address) = scene(&[]).await;
    scene.order("a", &format!("work get {address}")).await.unwrap();
    let stream = accept(&server).await;
    scene.host.force_stop("a").unwrap();
    scene.expect_death("a", ForceStop, &[]).await;
    expect_closed(stream).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn connections_count_as_open_files_until_they_close() {
    let (mut scene, server, address) = scene(&[("max-open-files", "5")]).await;
    // `/data` and `/tmp` count too, and C libraries differ in when they open them.
    scene.order("a", "write /data/a").await.unwrap();
    scene.order("a", &format!("request {address} 3")).await.unwrap();
    let stream = accept(&server).await;
    let outcome = scene.order("a", &format!("get {address}")).await;
    assert_refused(outcome, ServiceSpecific, &["ConnectionLimitReached"]);
    scene.wait_for("`max-open-files`").await;

    drop(stream);
    patiently("room for a file", async {
        while scene.order("a", "write /data/a").await.is_err() {}
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_request_cannot_park_data_in_the_host() {
    let scene = Scene::new(&[], &["a"]).await;
    for part in ["long-method", "long-authority"] {
        scene.order("a", &format!("{part} 100")).await.unwrap();
        assert_refused(scene.order("a", &format!("{part} 1000000")).await, ServiceSpecific, &[]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_grant_opens_no_socket_and_serves_no_one_else() {
    let (scene, server, address) = scene(&[]).await;
    let (_connection, isolated) = scene.connect("a/Isolated").await;
    let get = format!("get {address}");
    for outcome in [order(&isolated, &get).await, scene.order("bystander", &get).await] {
        assert_refused(outcome, ServiceSpecific, &["HttpRequestDenied"]);
    }
    let outcome = scene.order("a", &format!("echo {address} hello")).await;
    assert_refused(outcome, ServiceSpecific, &["access-denied"]);
    let unheard = server.into_std().unwrap().accept().unwrap_err();
    assert_eq!(unheard.kind(), std::io::ErrorKind::WouldBlock);
}
