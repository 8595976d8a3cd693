use std::sync::{Arc, Mutex};

use hostel::wasmtime::component::HasSelf;
use hostel::{ErrorKind, Host, HostInterface};

use crate::support::demo::test::demo::notes;
use crate::support::{Sim, app, assert_has, explain, named};

type Journal = Arc<Mutex<Vec<String>>>;

struct Notes {
    author: String,
    count: u32,
    journal: Journal,
}

impl notes::Host for Notes {
    fn note(&mut self, text: String) -> u32 {
        assert_ne!(text, "panic", "as asked");
        self.journal.lock().unwrap().push(format!("{}: {text}", self.author));
        self.count += 1;
        self.count
    }
}

fn notes(journal: &Journal) -> HostInterface {
    let journal = journal.clone();
    HostInterface::new(
        "test:demo/notes",
        move |caller| Notes { author: caller.package().into(), count: 0, journal: journal.clone() },
        notes::add_to_linker::<_, HasSelf<_>>,
    )
}

#[tokio::test]
async fn each_process_has_its_own_state_and_identity() {
    let journal = Journal::default();
    let mut sim = Sim::new(Host::builder().interface(notes(&journal))).await;
    for name in ["a", "b"] {
        sim.host.install_with(app("typed-client"), named(name)).await.unwrap();
        sim.host.start_service(format!("{name}/Client")).unwrap();
    }
    assert_eq!(sim.dump("a/Client", "note one").await.unwrap(), "1");
    assert_eq!(sim.dump("a/Client", "note two").await.unwrap(), "2");
    assert_eq!(sim.dump("b/Client", "note three").await.unwrap(), "1");
    assert_eq!(*journal.lock().unwrap(), ["a: one", "a: two", "b: three"]);

    assert_eq!(sim.dump("a/Client", "note panic").await.unwrap_err().kind(), ErrorKind::DeadObject);
    assert_has(&sim.log().await, &["a process-death reason=crash", "native code panicked"]);
    sim.advance(1).await;
    assert_eq!(sim.dump("a/Client", "note anew").await.unwrap(), "1");
    assert_eq!(sim.dump("b/Client", "note still").await.unwrap(), "2");
}

#[tokio::test]
async fn a_permission_guards_an_interface_even_from_the_packages_isolated_processes() {
    let journal = Journal::default();
    let mut sim =
        Sim::new(Host::builder().interface(notes(&journal).permission("notes.write"))).await;
    let refusal = sim.host.install_with(app("typed-client"), named("a")).await.unwrap_err();
    assert_has(&explain(refusal), &["test:demo/notes", "`notes.write`"]);

    sim.host.install_with(app("typed-client"), named("a").grant("notes.write")).await.unwrap();
    sim.host.start_service("a/Client").unwrap();
    sim.host.start_service("a/Isolated").unwrap();
    sim.dump("a/Client", "note allowed").await.unwrap();
    sim.dump("a/Isolated", "").await.unwrap_err();
    assert_has(&sim.log().await, &["a:Isolated process-death reason=crash", "test:demo/notes"]);
    assert_eq!(*journal.lock().unwrap(), ["a: allowed"]);
}
