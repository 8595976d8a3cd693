//! Copying a home, and bringing it back.

use std::fs;

use hostel::Intent;

use crate::durable::durable;
use crate::support::{Sim, assert_has, explain, named, probe_version};

#[tokio::test]
async fn a_backup_of_a_running_host_has_its_work_data_and_versions() {
    let scratch = tempfile::tempdir().unwrap();
    let [home, source, backup, elsewhere] =
        ["home", "source", "backup", "elsewhere"].map(|name| scratch.path().join(name));
    let sim = Sim::new(durable(&home)).await;
    for version in ["1", "2"] {
        sim.host.install_with(probe_version(version, &source), named("a")).await.unwrap();
    }
    sim.host.set_setting("a", "Main.on-start-command", "return redeliver").unwrap();
    sim.host.start_service(Intent::from("a/Main").with_action("owed")).unwrap();
    sim.dump("a/Main", "write-file /data/note kept").await.unwrap();
    sim.host.back_up(&backup).await.unwrap();
    assert_has(&explain(sim.host.back_up(&backup).await.unwrap_err()), &["already exists"]);

    assert_eq!(hostel::restore(&backup, &elsewhere).unwrap(), None);
    let mut copy = Sim::new(durable(&elsewhere)).await;
    copy.dump("a/Main", "read-file /data/note").await.unwrap();
    assert_has(&copy.log().await, &["action=owed flags=redelivery", "read-file -> kept"]);
    assert_eq!(copy.host.rollback("a").await.unwrap().version.as_deref(), Some("1"));
}

#[tokio::test]
async fn a_restore_refuses_a_running_host_and_deletes_nothing() {
    let scratch = tempfile::tempdir().unwrap();
    let [home, backup] = ["home", "backup"].map(|name| scratch.path().join(name));
    Sim::with_probes(durable(&home), &["early"]).await.host.shutdown().await;
    hostel::back_up(&home, &backup).unwrap();
    let sim = Sim::with_probes(durable(&home), &["late"]).await;
    sim.host.bind("late/Main").unwrap().call(1, "write-file /data/note kept").await.unwrap();
    hostel::restore(&backup, &home).unwrap_err();
    sim.host.shutdown().await;
    assert_has(&explain(hostel::restore(scratch.path(), &home).unwrap_err()), &["no backup"]);

    let aside = hostel::restore(&backup, &home).unwrap().unwrap();
    assert_eq!(fs::read_to_string(aside.join("data/late/0/note")).unwrap(), "kept");
    for (folder, packages) in [(&home, 1), (&aside, 2)] {
        assert_eq!(Sim::new(durable(folder)).await.host.packages().len(), packages);
    }
}
