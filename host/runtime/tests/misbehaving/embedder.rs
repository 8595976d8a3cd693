//! The embedder's own code, when it panics.

use hostel::DeathReason::{Anr, Crash};
use hostel::ErrorKind::DeadObject;
use hostel::wasmtime::component::HasSelf;
use hostel::{Call, Error, Host, HostInterface, NativePackage, NativeService, Parcel};

use crate::hangs::SHORT_DEADLINE;
use crate::scene::{Scene, assert_refused, order, policy};
use crate::support::demo::test::demo::notes;
use crate::support::{app, dump, named};

struct Fragile;

impl NativeService for Fragile {
    async fn on_transact(&mut self, call: Call) -> Result<Parcel, Error> {
        match &*call.request.data {
            b"later" => tokio::task::yield_now().await,
            b"now" => {}
            _ => return Ok(call.request),
        }
        panic!("as asked")
    }
}

impl notes::Host for Fragile {
    fn note(&mut self, _: String) -> u32 {
        panic!("as asked")
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_native_service_that_panics_crashes_alone() {
    for when in ["now", "later"] {
        let native = NativePackage::new("native").service("Main", |_| Fragile);
        let builder = Host::builder().policy(policy(&[])).publish(native);
        let mut scene = Scene::build(builder, &["a"]).await;
        scene.introduce("a", "native").await;
        let outcome = scene.order("a", &format!("bytes native {when}")).await;
        assert_refused(outcome, DeadObject, &["`native`"]);
        scene.expect_death("native", Crash, &["panicked: as asked"]).await;

        scene.wait_for("a/Main on-service-connected").await;
        assert_eq!(scene.order("a", "bytes native echo").await.unwrap(), "echo");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_host_function_that_panics_crashes_its_caller_alone() {
    let link = notes::add_to_linker::<_, HasSelf<_>>;
    let notes = HostInterface::new("test:demo/notes", |_| Fragile, link);
    let mut scene = Scene::build(Host::builder().policy(policy(&[])).interface(notes), &[]).await;
    scene.host.install_with(app("typed-client"), named("a")).await.unwrap();
    scene.host.start_service("a/Client").unwrap();
    scene.wait_for("a/Client on-start-command").await;

    assert_refused(dump(&scene.host, "a/Client", "note boom").await, DeadObject, &[]);
    scene.expect_death("a", Crash, &["panicked: as asked"]).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn an_anr_handler_that_panics_leaves_the_timers_running() {
    let builder = Host::builder().policy(policy(&[SHORT_DEADLINE])).on_anr(|_| panic!("as asked"));
    let mut scene = Scene::build(builder, &["a"]).await;
    let (connection, binder) = scene.connect("a/Main").await;
    assert_refused(order(&binder, "sleep").await, DeadObject, &[]);
    scene.expect_death("a", Anr, &[]).await;
    // The restart is a timer's doing.
    let reply = crate::scene::patiently("the restart", connection.call(1, "ping")).await;
    assert_eq!(reply.unwrap(), b"pong");
}
