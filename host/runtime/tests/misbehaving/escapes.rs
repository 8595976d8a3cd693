//! Reaching for what belongs to someone else.

use std::fs;
use std::os::unix::fs::symlink;

use hostel::ErrorKind::{Security, ServiceSpecific};
use hostel::{Host, InstallError, Intent, Manifest, Package};
use tempfile::{TempDir, tempdir};

use crate::scene::{Scene, assert_refused, order, policy};
use crate::support::{assert_has, explain};

async fn scene_with_a_secret() -> (Scene, TempDir) {
    let home = tempdir().unwrap();
    let scene = Scene::build(Host::builder().policy(policy(&[])).home(home.path()), &["a"]).await;
    scene.order("bystander", "write /data/secret 42").await.unwrap();
    (scene, home)
}

#[tokio::test(flavor = "multi_thread")]
async fn neither_dots_nor_links_lead_to_another_packages_files() {
    let (scene, home) = scene_with_a_secret().await;
    scene.order("a", "symlink /data/relative ../../bystander/0").await.unwrap();
    let own = home.path().join("data/a/0");
    symlink(home.path().join("data/bystander/0"), own.join("absolute")).unwrap();

    for way in ["../../bystander/0", "relative", "absolute"] {
        assert_eq!(fs::read_to_string(own.join(way).join("secret")).unwrap(), "42");
        let read = scene.order("a", &format!("read-raw /data/{way}/secret")).await;
        assert_refused(read, ServiceSpecific, &["not-permitted"]);
        let written = scene.order("a", &format!("write /data/{way}/secret 0")).await;
        assert_refused(written, ServiceSpecific, &[]);
    }

    scene.host.uninstall("a").await.unwrap();
    assert!(!own.exists());
    assert_eq!(scene.order("bystander", "read /data/secret").await.unwrap(), "42");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_granted_folder_cannot_be_swapped_for_a_link() {
    let (mut scene, home) = scene_with_a_secret().await;
    let shared = tempdir().unwrap();
    let inner = shared.path().join("inner");
    fs::create_dir(&inner).unwrap();
    scene.add("outer", |it| it.folder("/granted", shared.path())).await;
    scene.add("inner", |it| it.folder("/granted", &inner)).await;

    let target = format!("../{}/data/bystander/0", home.path().file_name().unwrap().display());
    scene.order("outer", "remove-folder /granted/inner").await.unwrap();
    scene.order("outer", &format!("symlink /granted/inner {target}")).await.unwrap();
    assert_eq!(fs::read_to_string(inner.join("secret")).unwrap(), "42");
    // Its next process opens the folder afresh, by this order at the latest.
    scene.host.kill("inner", 0).unwrap();
    let read = Intent::from("inner/Main").with_action("read").with_data("read /granted/secret");
    scene.host.start_service(read).unwrap();
    scene.wait_for("has become a link").await;
}

#[test]
fn a_manifest_cannot_point_outside_its_package() {
    let outside = tempdir().unwrap();
    let dir = outside.path().join("package");
    fs::create_dir(&dir).unwrap();
    let elsewhere = outside.path().join("app.wasm");
    fs::write(&elsewhere, "").unwrap();
    for (text, problem) in [
        ("package = '../a'", "not a valid name"),
        ("package = '..'", "not a valid name"),
        ("package = 'a/b'", "not a valid name"),
        ("package = 'system'", "the embedder"),
        ("package = 'a'\ncomponent = '../app.wasm'", "inside the package"),
        (&format!("package = 'a'\ncomponent = {elsewhere:?}"), "inside the package"),
        ("package = 'a'\n[[service]]\nname = '../b/Main'", "not a valid name"),
        ("package = 'a'\n[[service]]\nname = 'Main'\nprocess = 'b'", "belongs to its package"),
        ("package = 'a'\n[asks]\nfolders = [{ path = '/a/../data' }]", "plain absolute path"),
    ] {
        fs::write(dir.join("hostel.toml"), text).unwrap();
        let error = Manifest::load(&dir).unwrap_err();
        assert!(matches!(error, InstallError::Manifest { .. }), "{error}");
        assert_has(&error.to_string(), &[problem]);
    }

    fs::write(dir.join("hostel.toml"), "package = 'a'").unwrap();
    symlink("../app.wasm", dir.join("app.wasm")).unwrap();
    assert_has(&explain(Package::from_dir(&dir).unwrap_err()), &["leads outside"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_isolated_process_gets_nothing_that_its_package_has() {
    let (mut scene, granted) = (Scene::new(&[], &[]).await, tempdir().unwrap());
    scene.add("a", |it| it.folder("/granted", granted.path())).await;
    let (_connection, isolated) = scene.connect("a/Isolated").await;
    for request in ["start bystander", "stop bystander", "bind bystander", "bind a", "launch a"] {
        assert_refused(order(&isolated, request).await, Security, &["isolated"]);
    }
    for path in ["/data/file", "/granted/file"] {
        scene.order("a", &format!("write {path} 1")).await.unwrap();
        assert_refused(order(&isolated, &format!("read {path}")).await, ServiceSpecific, &[]);
    }
    // Nor by way of a worker.
    order(&isolated, "work start bystander").await.unwrap();
    scene.wait_for("the worker failed: an isolated process").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn an_invented_stale_or_foreign_context_is_refused() {
    let scene = Scene::new(&[], &["a"]).await;
    let (connection, remote) = scene.connect("a/Remote").await;
    let ended = order(&remote, "context").await.unwrap();
    let foreign = scene.order("bystander", "context").await.unwrap();
    let mut events = scene.host.subscribe();
    drop(connection);
    crate::support::wait_for(&mut events, "a/Remote on-destroy").await;

    for id in [ended, foreign, u64::MAX.to_string()] {
        assert_eq!(order(&remote, &format!("use-context {id}")).await.unwrap(), "", "with {id}");
    }
    let own = scene.order("a", "context").await.unwrap();
    assert_has(&scene.order("a", &format!("use-context {own}")).await.unwrap(), &["spawn cancel"]);
}
