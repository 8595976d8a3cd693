use std::sync::{Arc, Mutex};

use hostel::{ErrorKind, EventKind, Host, Intent, Policy, ProcessState, SetupError};

use crate::support::{Sim, app, app_dir, assert_has, named};

async fn first_embedding() {
    let host = Host::new().await.unwrap();
    let mut events = host.subscribe();
    host.install(app_dir("hello")).await.unwrap();
    let hello = host.bind("hello/Hello").unwrap();
    assert_eq!(hello.call(1, "world").await.unwrap(), b"Hello, world!");

    host.shutdown().await;
    let mut log = String::new();
    while let Some(event) = events.next().await {
        log += &format!("{event}\n");
    }
    assert_has(
        &log,
        &[
            "hello/Hello on-unbind action=none\nhello/Hello on-destroy\nhello process-death reason=shutdown",
        ],
    );
    assert_eq!(hello.call(1, "again").await.unwrap_err().kind(), ErrorKind::DeadObject);
    assert_eq!(host.start_service("hello/Hello").unwrap_err().kind(), ErrorKind::Unavailable);
    assert_eq!(host.set_setting("hello", "a", "b").unwrap_err().kind(), ErrorKind::Unavailable);
}

#[tokio::test]
async fn it_works_on_a_current_thread_runtime() {
    first_embedding().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn it_works_on_a_multi_thread_runtime() {
    first_embedding().await;
}

#[tokio::test]
async fn two_hosts_share_nothing() {
    let (one, two) = (Host::new().await.unwrap(), Host::new().await.unwrap());
    one.install_with(app("hello"), named("same")).await.unwrap();
    two.install_with(app("probe"), named("same")).await.unwrap();
    let (hello, probe) = (one.bind("same/Hello").unwrap(), two.bind("same/Main").unwrap());
    assert_eq!(hello.call(1, "one").await.unwrap(), b"Hello, one!");

    one.shutdown().await;
    assert_eq!(probe.call(1, "reply two").await.unwrap(), b"two");
}

#[tokio::test]
async fn dropping_the_last_clone_ends_the_host() {
    let home = tempfile::tempdir().unwrap();
    let host = Host::builder().home(home.path()).pooling(false).build().await.unwrap();
    let second = Host::builder().home(home.path()).build_virtual().await;
    assert!(matches!(second, Err(SetupError::HomeInUse { .. })));

    host.install(app_dir("hello")).await.unwrap();
    let connection = host.bind("hello/Hello").unwrap();
    let binder = connection.binder().await.unwrap();
    drop(host.clone());
    assert!(binder.is_alive());
    drop(host);
    assert!(!binder.is_alive());
    Host::builder().home(home.path()).build_virtual().await.unwrap();
}

#[tokio::test]
async fn dropping_a_connection_unbinds_it() {
    let mut sim = Sim::with_probes(Host::builder(), &["a"]).await;
    let connection = sim.host.bind("a/Main").unwrap();
    assert_has(&sim.log().await, &["system on-service-connected service=a/Main"]);
    let process = &sim.host.processes()[0];
    assert_eq!((process.adj, process.state), (100, ProcessState::ImportantForeground));
    assert_eq!(process.reason, "Main is bound by system");
    assert_eq!(sim.host.services()[0].bindings[0].client, "system");

    drop(connection);
    assert_has(&sim.log().await, &["a/Main on-unbind", "a/Main on-destroy"]);
    assert_eq!(sim.host.services(), []);
}

#[tokio::test]
async fn a_connection_follows_a_restart_but_not_a_force_stop() {
    let sim = Sim::with_probes(Host::builder(), &["a"]).await;
    let connection = sim.host.bind("a/Main").unwrap();
    let old = connection.binder().await.unwrap();

    sim.host.kill("a", 0).unwrap();
    old.died().await;
    assert_eq!(connection.current(), None);
    sim.advance(1).await;
    assert_eq!(connection.call(1, "reply back").await.unwrap(), b"back");
    assert_eq!(old.call(1, "").await.unwrap_err().kind(), ErrorKind::DeadObject);

    sim.host.force_stop("a").unwrap();
    assert_eq!(connection.binder().await.unwrap_err().kind(), ErrorKind::DeadObject);
}

#[tokio::test]
async fn a_request_for_what_is_not_there_names_what_is() {
    let sim = Sim::with_probes(Host::builder(), &["music"]).await;
    assert_has(sim.host.bind("musik/Main").unwrap_err().message(), &["did you mean `music`?"]);
    let error = sim.host.start_service("music/Mian").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NotFound);
    assert_has(error.message(), &["did you mean `Main`?"]);

    sim.host.set_setting("music", "Main.on-bind", "return null").unwrap();
    let connection = sim.host.bind("music/Main").unwrap();
    assert_eq!(connection.binder().await.unwrap_err().kind(), ErrorKind::Unsupported);
}

#[tokio::test]
async fn a_death_carries_its_cause_last_output_and_stack() {
    for (action, expected_cause, function) in [
        ("panic boom", "boom", "probe::"),
        ("overflow", "call stack exhausted", "probe::plain::overflow"),
        ("exit 3", "exited", "probe::"),
    ] {
        let mut sim = Sim::with_probes(Host::builder(), &["a", "b"]).await;
        let (doomed, bystander) =
            (sim.host.bind("a/Main").unwrap(), sim.host.bind("b/Main").unwrap());
        let error = doomed.call(1, format!("print first; log second; {action}")).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::DeadObject);

        let death =
            sim.events().await.into_iter().find(|it| it.kind.name() == "process-death").unwrap();
        let EventKind::ProcessDeath { cause, stack, output, .. } = &death.kind else {
            unreachable!()
        };
        assert_has(cause, &[expected_cause]);
        assert_has(&stack.join("\n"), &[function]);
        assert_eq!(output[..2], ["first", "second"]);
        assert_eq!(sim.host.reports().unwrap()[0].event, death);
        assert_eq!(bystander.call(1, "reply fine").await.unwrap(), b"fine");
    }
}

#[tokio::test]
async fn notifications_can_be_listed() {
    let sim = Sim::with_probes(Host::builder(), &["a"]).await;
    sim.host.set_setting("a", "Main.on-start-command", "start-foreground 7").unwrap();
    sim.host.start_foreground_service("a/Main").unwrap();
    sim.clock.settle().await;
    let [posted] = &sim.host.notifications()[..] else { panic!("one is showing") };
    assert_eq!((posted.id, &*posted.notification.channel), (7, "probe"));

    sim.host.stop_service("a/Main").unwrap();
    assert_eq!(sim.host.notifications(), []);
}

#[tokio::test]
async fn a_subscriber_that_falls_behind_is_told_how_far() {
    let mut policy = Policy::default();
    policy.max_queued_events = 2;
    let mut sim = Sim::with_probes(Host::builder().policy(policy), &["a"]).await;
    let slow = sim.host.subscribe();
    sim.host.start_service(Intent::from("a/Main")).unwrap();
    assert_eq!(sim.events().await.len(), 2);
    // Of uid-active, process-start, application-create, on-create and on-start-command.
    assert_eq!(slow.missed(), 3);
}

#[tokio::test]
async fn guest_output_becomes_attributed_tracing_events() {
    struct Recorder(Arc<Mutex<String>>);
    impl tracing::Subscriber for Recorder {
        fn event(&self, event: &tracing::Event<'_>) {
            let mut text = self.0.lock().unwrap();
            *text += &format!("\n{} {}", event.metadata().level(), event.metadata().target());
            event.record(&mut |field: &tracing::field::Field, value: &dyn std::fmt::Debug| {
                *text += &format!(" {field}={value:?}");
            });
        }
        fn enabled(&self, metadata: &tracing::Metadata<'_>) -> bool {
            metadata.target() == "hostel::guest"
        }
        fn new_span(&self, _: &tracing::span::Attributes<'_>) -> tracing::Id {
            tracing::Id::from_u64(1)
        }
        fn record(&self, _: &tracing::Id, _: &tracing::span::Record<'_>) {}
        fn record_follows_from(&self, _: &tracing::Id, _: &tracing::Id) {}
        fn enter(&self, _: &tracing::Id) {}
        fn exit(&self, _: &tracing::Id) {}
    }

    // Global, because tracing caches for all threads whether anyone listens.
    let text = Arc::new(Mutex::new(String::new()));
    tracing::subscriber::set_global_default(Recorder(text.clone())).unwrap();
    let sim = Sim::with_probes(Host::builder(), &["traced"]).await;
    sim.host.bind("traced/Remote").unwrap().call(1, "print out; eprint \u{1b}[2J").await.unwrap();
    assert_has(
        &text.lock().unwrap(),
        &[
            "INFO hostel::guest message=out process=traced:remote source=stdout",
            "WARN hostel::guest message=\\u{1b}[2J process=traced:remote source=stderr",
        ],
    );
}
