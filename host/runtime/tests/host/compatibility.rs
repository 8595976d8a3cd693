//! What was built or stored for 0.1.0 works in every later release. The fixtures are never edited.

use hostel::Host;

use crate::support::{Sim, app_dir, assert_has};

#[tokio::test]
async fn a_guest_built_against_wit_0_1_0_runs() {
    let mut sim = Sim::new(Host::builder()).await;
    sim.host.install(app_dir("frozen")).await.unwrap();
    sim.host.launch_entry("frozen").unwrap();
    sim.advance(1).await;
    assert_has(
        &sim.log().await,
        &[
            "ping from frozen",
            "frozen/Main notification-posted id=1 channel=work title=Working",
            "progress with 1 extra",
            "finished: true",
            "stopped: true",
        ],
    );
}

#[cfg(feature = "durable")]
#[tokio::test]
async fn a_version_1_store_opens_whole() {
    use hostel::{BackgroundOp, EventKind, Intent, IntentFlags};

    let home = tempfile::tempdir().unwrap();
    crate::support::copy_of("probe", &home.path().join("packages/a-stored.hostel"));
    let db = rusqlite::Connection::open(home.path().join("state.db")).unwrap();
    db.execute_batch(include_str!("store-v1.sql")).unwrap();
    db.close().unwrap();

    let mut sim = Sim::new(crate::durable::durable(home.path())).await;
    let package = sim.host.package("a").unwrap();
    assert_eq!(u32::from(package.uid), 10_007);
    assert_eq!(
        (package.permissions, package.disabled),
        (vec!["probe.guarded".into()], vec!["Hidden".into()])
    );
    assert_eq!((package.allowlisted, package.background_op), (true, BackgroundOp::Ignore));
    let reports: Vec<_> =
        sim.host.reports().unwrap().iter().map(|it| it.event.to_string()).collect();
    assert_eq!(
        reports,
        [
            "a process-death reason=crash cause=boom",
            "a anr reason=executing callback=Main.on-create waiting-for=b",
            "a/Main start-dropped id=3 action=lost reason=delivery-limit",
        ]
    );

    let events = sim.events().await;
    let log: String = events.iter().map(|event| format!("{event}\n")).collect();
    assert_has(
        &log,
        &[
            "a/Main on-start-command id=4 action=work flags=redelivery",
            "env -> secret",
            "a/Second@10 on-start-command id=2 action=null",
        ],
    );
    let stored = Intent::from("a/Main")
        .with_action("work")
        .with_data("https://a.example/")
        .with_mime_type("text/plain")
        .with_category("c")
        .with_flags(IntentFlags::FROM_BACKGROUND)
        .with_extra("boolean", true)
        .with_extra("integer", -1)
        .with_extra("real", 0.5)
        .with_extra("text", "é")
        .with_extra("bytes", vec![0_u8, 255])
        .with_extra("texts", vec!["x".to_owned()]);
    assert!(events.iter().any(|it| matches!(&it.kind, EventKind::OnStartCommand { intent: Some(intent), .. } if **intent == stored)));
}
