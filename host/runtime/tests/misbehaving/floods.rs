//! Asking for more until the host says no, at the default limits.

use hostel::DeathReason::LowMemory;
use hostel::ErrorKind::{self, LimitExceeded, ServiceSpecific, TooLarge};
use hostel::Host;

use crate::gauges::{alone, descriptors, rise, within};
use crate::scene::{Scene, assert_refused, order, patiently, policy};
use crate::{raw, servers};

/// What a flood may add to resident memory, in MiB: a backlog, and the allocator's slack.
const SLACK: u64 = 48;

/// `flooder` is connected to `victim`, which is asleep.
async fn scene() -> Scene {
    let mut scene = Scene::new(&[], &["flooder", "victim"]).await;
    scene.introduce("flooder", "victim").await;
    scene.binder("victim").send(1, "sleep").unwrap();
    scene.wait_for("message=asleep").await;
    scene
}

async fn is_refused(what: &str, kind: ErrorKind, limit: &str) {
    let scene = scene().await;
    let outcome = within(SLACK, scene.order("flooder", &format!("flood {what} victim"))).await;
    assert_refused(outcome, kind, &[limit]);
}

/// For the requests whose types have no room for an error.
async fn is_fatal(what: &str, limit: &str) {
    let mut scene = scene().await;
    within(SLACK, scene.expect_crash("flooder", &format!("flood {what} victim"), &[limit])).await;
}

async fn runs_out_of_files(what: &str, error: &str) {
    let mut scene = Scene::new(&[("max-open-files", "100")], &[]).await;
    scene.add("flooder", |it| it.tcp("127.0.0.1:*")).await;
    scene.order("flooder", "write /data/file 1").await.unwrap();
    let before = descriptors();
    let outcome = within(SLACK, scene.order("flooder", &format!("flood {what}"))).await;
    assert_refused(outcome, ServiceSpecific, &[error]);
    scene.wait_for("`max-open-files`").await;
    assert!(descriptors() <= before + 100);
    scene.host.shutdown().await;
    assert!(descriptors() <= before);
}

alone! {
    async fn starts() {
        is_refused("starts", LimitExceeded, "`max-backlog`").await;
    }

    async fn binds() {
        is_refused("binds", LimitExceeded, "`max-connections`").await;
    }

    async fn timers() {
        is_refused("timers", LimitExceeded, "`max-posted-messages`").await;
    }

    async fn workers() {
        is_refused("workers", LimitExceeded, "`max-workers`").await;
    }

    async fn results_of_cancelled_workers() {
        is_refused("unheard-workers", LimitExceeded, "`max-workers`").await;
    }

    async fn binders() {
        is_fatal("binders", "`max-handles`").await;
    }

    async fn binders_whose_release_is_not_heard() {
        is_fatal("released-binders", "`max-handles`").await;
    }

    async fn handles_to_one_binder() {
        is_fatal("duplicates", "`max-handles`").await;
    }

    async fn death_links() {
        is_refused("death-links", LimitExceeded, "`max-handles`").await;
    }

    async fn one_way_calls() {
        is_refused("one-way-calls", TooLarge, "send less at once").await;
    }

    async fn calls_that_are_not_waited_for() {
        is_refused("abandoned-calls", TooLarge, "send less at once").await;
    }

    async fn notifications() {
        is_refused("notifications", LimitExceeded, "`max-notifications`").await;
    }

    async fn resources_of_the_guests_own() {
        let mut scene = Scene::new(&[], &[]).await;
        let component = r#"
            (type $thing (resource (rep i32)))
            (core func $new (canon resource.new $thing))
            (core module $m
                (import "host" "new" (func $new (param i32) (result i32)))
                (func $start (loop (drop (call $new (i32.const 0))) (br 0)))
                (start $start))
            (core instance (instantiate $m (with "host" (instance (export "new" (func $new))))))"#;
        raw::install(&scene, component).await.unwrap();
        within(SLACK, raw::expect_failed_launch(&mut scene, LowMemory, "`max-handles`")).await;
    }

    async fn output() {
        let mut scene = Scene::new(&[("max-log-rate", "100")], &["flooder"]).await;
        within(SLACK, scene.order("flooder", "print 100 on one line")).await.unwrap();
        within(SLACK, scene.order("flooder", "print 100 lines")).await.unwrap();
        assert!(scene.wait_for("source=stdout").await.to_string().len() < 9000);
        scene.wait_for("(`max-log-rate`); dropping the rest").await;
    }

    async fn watches() {
        is_refused("watches", LimitExceeded, "`max-open-resources`").await;
    }

    async fn tcp_sockets() {
        runs_out_of_files("tcp", "new-socket-limit").await;
    }

    async fn udp_sockets() {
        runs_out_of_files("udp", "new-socket-limit").await;
    }

    async fn connections_that_outlive_their_sockets() {
        // Not accepted, so that every descriptor is the guest's.
        let server = tokio::net::TcpSocket::new_v4().unwrap();
        server.bind("127.0.0.1:0".parse().unwrap()).unwrap();
        let server = server.listen(1024).unwrap();
        let flood = format!("handshakes {}", server.local_addr().unwrap());
        runs_out_of_files(&flood, "new-socket-limit").await;
    }

    async fn database_locks() {
        runs_out_of_files("database-locks", "Quota").await;
    }

    async fn name_lookups() {
        let mut scene = Scene::new(&[], &[]).await;
        scene.add("flooder", |it| it.tcp("localhost:1")).await;
        let flood = scene.expect_crash("flooder", "flood lookups localhost", &["`max-open-resources`"]);
        within(SLACK, flood).await;
    }

    async fn idle_http_connections() {
        let mut scene = Scene::new(&[], &[]).await;
        scene.add("flooder", |it| it.http("127.0.0.1:*")).await;
        let open = std::sync::Arc::new(());
        for _ in 0..50 {
            let open = std::sync::Arc::downgrade(&open);
            let server = servers::serve(move |stream, number| {
                let open = open.upgrade();
                async move { (servers::web(stream, number).await, open).0 }
            });
            scene.order("flooder", &format!("get {}", server.await)).await.unwrap();
        }
        patiently("all but 16 to close", async {
            while std::sync::Arc::strong_count(&open) - 1 != 16 {
                tokio::task::yield_now().await;
            }
        })
        .await;
    }

    async fn open_files() {
        let mut scene = Scene::new(&[("max-open-resources", "256")], &["flooder"]).await;
        let before = descriptors();
        within(SLACK, scene.expect_crash("flooder", "flood files", &["`max-open-resources`"])).await;
        scene.host.shutdown().await;
        assert!(descriptors() <= before);
    }

    async fn open_files_across_processes() {
        let mut scene = Scene::new(&[("max-open-files", "100")], &["flooder"]).await;
        // The host opens one folder of its own when any guest first uses files.
        scene.order("bystander", "write /data/file 1").await.unwrap();
        let before = descriptors();
        let (_connection, remote) = scene.connect("flooder/Remote").await;
        order(&remote, "write /data/other 1").await.unwrap();

        assert_refused(scene.order("flooder", "flood files").await, ServiceSpecific, &["quota"]);
        scene.wait_for("`max-open-files`").await;
        assert_refused(order(&remote, "read /data/other").await, ServiceSpecific, &["Quota"]);
        assert!(descriptors() <= before + 100);
        scene.order("bystander", "write /data/file 1").await.unwrap();

        scene.host.kill("flooder", 0).unwrap();
        patiently("the files to close", async {
            while order(&remote, "read /data/other").await.is_err() {}
        })
        .await;
    }

    async fn folders_within_folders() {
        let home = tempfile::tempdir().unwrap();
        let builder = Host::builder().policy(policy(&[])).home(home.path());
        let scene = Scene::build(builder, &["flooder"]).await;
        scene.order("flooder", "nest 2000").await.unwrap();

        let (uninstalled, opened) = rise(descriptors, scene.host.uninstall("flooder")).await;
        uninstalled.unwrap();
        assert!(opened < 10, "deleting them took {opened} descriptors");
        assert!(!home.path().join("data/flooder").exists());
        scene.check_bystander().await;
    }

    async fn events_for_a_subscriber_that_never_reads() {
        let limits = [("max-log-rate", "1000000"), ("max-queued-event-bytes", "4MiB")];
        let scene = Scene::new(&limits, &["flooder"]).await;
        let mut slow = scene.host.subscribe();
        within(SLACK, scene.order("flooder", "print 100 lines")).await.unwrap();

        let kept = std::iter::from_fn(|| slow.try_next()).count() as u64;
        assert!(slow.missed() > 0);
        assert!(kept + slow.missed() >= 100 * 256, "every line is either kept or counted");
    }

    async fn growth_of_several_memories_and_tables() {
        let mut scene = Scene::new(&[("max-process-memory", "32MiB")], &[]).await;
        raw::install(&scene, crate::memory::GROWS_EVERYTHING).await.unwrap();
        let death = raw::expect_failed_launch(&mut scene, LowMemory, "`max-process-memory`");
        within(32 + 16, death).await;
    }
}
