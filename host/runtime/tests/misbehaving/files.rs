//! `/tmp`, paths that are not granted, and SQLite's lock folders.

use std::fs;
use std::path::Path;

use hostel::ErrorKind::ServiceSpecific;
use hostel::Host;

use crate::scene::{Scene, assert_refused, order, patiently, policy};
use crate::support::assert_has;

async fn scene_in(home: &Path) -> Scene {
    Scene::build(Host::builder().policy(policy(&[])).home(home), &["a"]).await
}

/// Whether any process's `/tmp` has a file of this name.
fn is_on_disk(home: &Path, name: &str) -> bool {
    let folders = fs::read_dir(home.join("tmp.hostel")).into_iter().flatten().flatten();
    folders.into_iter().any(|folder| folder.path().join(name).exists())
}

#[tokio::test(flavor = "multi_thread")]
async fn tmp_belongs_to_one_process_and_its_workers_and_ends_with_it() {
    let home = tempfile::tempdir().unwrap();
    let mut scene = scene_in(home.path()).await;
    scene.order("a", "work write /tmp/note private").await.unwrap();
    scene.wait_for("the worker finished").await;
    assert_eq!(scene.order("a", "read /tmp/note").await.unwrap(), "private");

    let (_remote, remote) = scene.connect("a/Remote").await;
    assert_refused(order(&remote, "read /tmp/note").await, ServiceSpecific, &["NotFound"]);
    let (_isolated, isolated) = scene.connect("a/Isolated").await;
    assert_refused(order(&isolated, "write /tmp/note x").await, ServiceSpecific, &[]);

    assert!(is_on_disk(home.path(), "note"));
    scene.host.kill("a", 0).unwrap();
    patiently("the folder to go", async {
        while is_on_disk(home.path(), "note") {
            tokio::task::yield_now().await;
        }
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_host_deletes_the_temporary_files_that_a_killed_one_left() {
    let home = tempfile::tempdir().unwrap();
    fs::create_dir_all(home.path().join("tmp.hostel/left/note")).unwrap();
    let _scene = scene_in(home.path()).await;
    assert!(!is_on_disk(home.path(), "note"));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_grant_takes_the_place_of_tmp() {
    let (folder, mut scene) = (tempfile::tempdir().unwrap(), Scene::new(&[], &[]).await);
    scene.add("a", |it| it.folder("/tmp", folder.path())).await;
    scene.order("a", "write /tmp/note kept").await.unwrap();
    scene.host.shutdown().await;
    assert_eq!(fs::read_to_string(folder.path().join("note")).unwrap(), "kept");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_refused_path_is_an_error_whose_remedy_is_logged() {
    let (folder, mut scene) = (tempfile::tempdir().unwrap(), Scene::new(&[], &[]).await);
    scene.add("a", |it| it.folder("/shown", folder.path())).await;
    for (text, error, remedy) in [
        ("read /granted/file", "NotFound", "`--folder /granted=DIR`"),
        ("make-folder /var/cache", "NotFound", "`--folder /var=DIR`"),
        ("write results.txt x", "NotFound", "use /data or /tmp"),
        ("write more.txt x", "NotFound", "`/more.txt`"),
        ("read /assets/model", "NotFound", "the app's `assets` folder"),
        ("write /shown/file x", "PermissionDenied", "`write = true`"),
    ] {
        assert_refused(scene.order("a", text).await, ServiceSpecific, &[error]);
        assert_has(&scene.wait_for("source=host").await.to_string(), &[remedy]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_databases_lock_excludes_the_living_and_not_the_dead() {
    let (lock, unlock) = ("make-folder /data/notes.db.lock", "remove-folder /data/notes.db.lock");
    let scene = Scene::new(&[], &["a"]).await;
    let (_connection, remote) = scene.connect("a/Remote").await;
    scene.order("a", "write /data/notes.db SQLite format 3\0...").await.unwrap();

    scene.order("a", lock).await.unwrap();
    assert_refused(order(&remote, lock).await, ServiceSpecific, &["AlreadyExists"]);
    assert_refused(scene.order("a", lock).await, ServiceSpecific, &["AlreadyExists"]);
    scene.order("a", unlock).await.unwrap();

    order(&remote, lock).await.unwrap();
    scene.host.kill("a:remote", 0).unwrap();
    patiently("the lock", async { while scene.order("a", lock).await.is_err() {} }).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn only_a_databases_lock_is_taken_over_from_an_earlier_host() {
    let home = tempfile::tempdir().unwrap();
    let data = home.path().join("data/a/0");
    for (name, contents) in [("notes.db", "SQLite format 3\0"), ("notes.txt", "plain text")] {
        fs::create_dir_all(data.join(format!("{name}.lock"))).unwrap();
        fs::write(data.join(name), contents).unwrap();
    }
    let scene = scene_in(home.path()).await;
    scene.order("a", "make-folder /data/notes.db.lock").await.unwrap();
    let other = scene.order("a", "make-folder /data/notes.txt.lock").await;
    assert_refused(other, ServiceSpecific, &["AlreadyExists"]);
}
