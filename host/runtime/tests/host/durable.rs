//! Dropping a host kills its guests without a word, which for the store is as good as a crash. The
//! CLI's tests kill a real one.

use std::fs;
use std::path::Path;

use hostel::{Durability, ErrorKind, EventKind, Host, HostBuilder, Intent, SetupError, Value};

use crate::support::{Sim, app, assert_has, copy_of, explain, named};

pub(crate) fn durable(home: &Path) -> HostBuilder {
    Host::builder().home(home).durable(Durability::HostCrash)
}

#[tokio::test]
async fn packages_grants_settings_and_starts_survive() {
    for durability in [Durability::HostCrash, Durability::PowerLoss] {
        let (home, source) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        copy_of("probe", source.path());
        fs::create_dir(source.path().join("assets")).unwrap();
        fs::write(source.path().join("assets/word"), "kept").unwrap();
        let intent = Intent::from("a/Main")
            .with_action("two")
            .with_extra("nan", f64::NAN)
            .with_extra("bytes", &[0, 255][..]);

        let sim = Sim::with_probes(durable(home.path()).durable(durability), &["first"]).await;
        let package = hostel::Package::from_dir(source.path()).unwrap();
        sim.host.install_with(package, named("a").grant("x").env("TOKEN", "t")).await.unwrap();
        sim.host.uninstall("first").await.unwrap();
        sim.host.set_setting("a", "Main.on-start-command", "return redeliver").unwrap();
        sim.host.set_allowlisted("a", true).unwrap();
        sim.host.set_enabled(&"a/Hidden".parse().unwrap(), false).unwrap();
        sim.host.start_user(10).unwrap();
        sim.host.start_service(Intent::from("a/Second").with_user(10)).unwrap();
        sim.host.start_service(Intent::from("a/Main").with_action("one")).unwrap();
        sim.host.start_service(intent).unwrap();
        sim.dump("a/Main", "stop-self 1").await.unwrap();
        sim.host.start_service(Intent::from("a/Remote").with_action("undelivered")).unwrap();
        let packages = sim.host.packages();
        drop((sim, source));

        let mut sim = Sim::new(durable(home.path())).await;
        assert_eq!(sim.host.packages(), packages);
        sim.dump("a/Main", "env TOKEN; read-file /assets/word").await.unwrap();
        let events = sim.events().await;
        let log: String = events.iter().map(|event| format!("{event}\n")).collect();
        assert_has(
            &log,
            &[
                "a/Main on-start-command id=2 action=two flags=redelivery",
                "a/Remote on-start-command id=1 action=undelivered flags=none",
                "a/Second@10 on-start-command id=2 action=null",
                "env -> t",
                "read-file -> kept",
            ],
        );
        assert!(!log.contains("action=one"), "{log}");
        let extras = events.iter().find_map(|event| match &event.kind {
            EventKind::OnStartCommand { id: 2, intent: Some(intent), .. } => Some(&intent.extras),
            _ => None,
        });
        assert!(matches!(extras.unwrap()["nan"], Value::Real(real) if real.is_nan()));
        assert_eq!(extras.unwrap()["bytes"], Value::Bytes(vec![0, 255]));
    }
}

#[tokio::test]
async fn a_shutdown_runs_on_destroy_and_keeps_what_should_resume() {
    let home = tempfile::tempdir().unwrap();
    let mut sim = Sim::with_probes(durable(home.path()), &["a"]).await;
    sim.host.set_setting("a", "Second.on-start-command", "return not-sticky").unwrap();
    for service in ["a/Main", "a/Second", "a/Remote"] {
        sim.host.start_service(service).unwrap();
    }
    sim.host.stop_service("a/Remote").unwrap();
    sim.host.shutdown().await;
    assert_has(&sim.log().await, &["a/Main on-start-command", "a/Main on-destroy"]);

    let mut sim = Sim::new(durable(home.path())).await;
    let running: Vec<_> =
        sim.host.services().iter().map(|service| service.name.to_string()).collect();
    assert_eq!(running, ["a/Main"]);
    // It counts as started by the system.
    sim.advance(59).await;
    assert!(!sim.log().await.contains("on-destroy"));
    sim.advance(1).await;
    assert_has(&sim.log().await, &["a/Main idle-stop"]);
}

#[tokio::test]
async fn a_start_that_never_returns_is_dropped_in_the_end_and_that_is_on_record() {
    let home = tempfile::tempdir().unwrap();
    let sim = Sim::with_probes(durable(home.path()), &["a"]).await;
    sim.host.set_setting("a", "Main.on-start-command", "sleep 1h").unwrap();
    sim.host.start_service(Intent::from("a/Main").with_action("poison")).unwrap();
    sim.clock.settle().await;
    drop(sim);

    for expected in
        ["flags=retry", "flags=retry", "start-dropped id=1 action=poison reason=delivery-limit"]
    {
        assert_has(&Sim::new(durable(home.path())).await.log().await, &[expected]);
    }
    let sim = Sim::new(durable(home.path())).await;
    let [report] = &sim.host.reports().unwrap()[..] else { panic!("one start was dropped") };
    assert_has(&report.event.to_string(), &["a/Main start-dropped id=1 action=poison"]);
}

#[tokio::test]
async fn a_newer_or_damaged_store_is_refused_and_left_untouched() {
    let sql = |statement: &'static str| {
        move |path: &Path| {
            rusqlite::Connection::open(path).unwrap().execute_batch(statement).unwrap()
        }
    };
    let overwrite = |from: usize| {
        move |path: &Path| {
            let mut bytes = fs::read(path).unwrap();
            bytes[from..].fill(0xa5);
            fs::write(path, bytes).unwrap();
        }
    };
    type Harm<'a> = &'a dyn Fn(&Path);
    let cases: [(Harm<'_>, _); 6] = [
        (&sql("PRAGMA user_version = 3"), "upgrade Hostel"),
        (&sql("PRAGMA application_id = 1"), "not a Hostel store"),
        (&sql("UPDATE packages SET options = '{'"), "Hostel did not write"),
        (&sql("DROP TABLE starts"), "Hostel did not write"),
        (&overwrite(0), "damaged"),
        (&overwrite(4096), "damaged"),
    ];
    for (harm, problem) in cases {
        let home = tempfile::tempdir().unwrap();
        Sim::with_probes(durable(home.path()), &["a"]).await.host.shutdown().await;
        let path = home.path().join("state.db");
        harm(&path);
        let before = fs::read(&path).unwrap();

        let error = durable(home.path()).build_virtual().await.unwrap_err();
        assert!(matches!(error, SetupError::Store { .. }));
        assert_has(&explain(error), &["state.db", problem]);
        assert_eq!(fs::read(&path).unwrap(), before);
        assert_eq!(fs::read_dir(home.path().join("packages")).unwrap().count(), 1);
    }
}

#[tokio::test]
async fn nothing_is_deleted_that_a_missing_or_older_store_does_not_name() {
    let home = tempfile::tempdir().unwrap();
    let (store, older) = (home.path().join("state.db"), home.path().join("older.db"));
    Sim::with_probes(durable(home.path()), &["a"]).await.host.shutdown().await;
    fs::copy(&store, &older).unwrap();
    let sim = Sim::with_probes(durable(home.path()), &["b"]).await;
    sim.host.bind("b/Main").unwrap().call(1, "write-file /data/note kept").await.unwrap();
    sim.host.shutdown().await;

    let count = |folder| fs::read_dir(home.path().join(folder)).unwrap().count();
    fs::rename(&older, &store).unwrap();
    Sim::new(durable(home.path())).await.host.shutdown().await;
    assert_eq!(count("packages"), 2);
    fs::remove_file(&store).unwrap();
    let mut sim = Sim::with_probes(durable(home.path()), &["b"]).await;
    assert_eq!(count("packages"), 3);
    sim.host.bind("b/Main").unwrap().call(1, "read-file /data/note").await.unwrap();
    assert_has(&sim.log().await, &["read-file -> kept"]);
}

#[tokio::test]
async fn another_writer_gets_requests_refused_and_loses_no_stop() {
    let home = tempfile::tempdir().unwrap();
    let sim = Sim::with_probes(durable(home.path()), &["a"]).await;
    sim.host.start_service("a/Main").unwrap();
    sim.clock.settle().await;

    let other = rusqlite::Connection::open(home.path().join("state.db")).unwrap();
    other.execute_batch("BEGIN IMMEDIATE").unwrap();
    let refusal = sim.host.start_service("a/Second").unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::Unavailable);
    assert_has(refusal.message(), &["another program is writing"]);
    assert_has(sim.host.stop_service("a/Main").unwrap_err().message(), &["restart would undo"]);

    other.execute_batch("ROLLBACK").unwrap();
    sim.advance(1).await;
    drop((sim, other));
    assert!(Sim::new(durable(home.path())).await.host.services().is_empty());
}

#[tokio::test]
async fn a_package_that_no_longer_loads_keeps_its_work_and_stops_no_other() {
    let home = tempfile::tempdir().unwrap();
    let sim = Sim::with_probes(durable(home.path()), &["broken", "sound"]).await;
    sim.host.start_service(Intent::from("broken/Main").with_action("owed")).unwrap();
    sim.host.start_service("sound/Main").unwrap();
    let uid = sim.host.package("broken").unwrap().uid;
    drop(sim);
    let mut folders =
        fs::read_dir(home.path().join("packages")).unwrap().map(|entry| entry.unwrap());
    let folder =
        folders.find(|entry| entry.file_name().to_string_lossy().starts_with("broken")).unwrap();
    fs::write(folder.path().join("app.wasm"), "damaged").unwrap();

    let mut sim = Sim::new(durable(home.path())).await;
    assert_has(
        &sim.log().await,
        &["broken log level=error", "not a WebAssembly component", "sound/Main on-start-command"],
    );
    assert!(sim.host.package("broken").unwrap().unloadable);
    assert_has(&explain(sim.host.bind("broken/Main").unwrap_err()), &["cannot be loaded"]);
    assert_eq!(sim.host.install_with(app("probe"), named("broken")).await.unwrap().uid, uid);
    assert_has(&sim.log().await, &["broken/Main on-start-command id=1 action=owed"]);
}
