//! Disabling and replacing, at awkward moments.

use hostel_core::{BindFlags, Intent, Pid};

use crate::harness::{Harness, app};

fn disable(host: &mut Harness, service: &str) {
    host.apply(|it| it.set_enabled(&service.parse().unwrap(), false)).unwrap();
    host.run();
}

// PKG-3 and BIND-13: a disabled service is brought down, and its bindings are removed as leaks.
#[test]
fn disabling_a_service_ends_another_that_only_it_had_bound() {
    let mut host = Harness::new([app("a")]);
    host.start(Pid::SYSTEM, "a/One");
    host.run();
    host.bind_from(host.instance("a/One"), "a/Two", BindFlags::AUTO_CREATE);
    disable(&mut host, "a/One");
    host.expect(&["a/One connection-leaked service=a/Two", "a/Two on-destroy"]);
    assert_eq!(host.manager.services(), []);
}

// PKG-3: a disabled service gets no `on-destroy`.
#[test]
fn a_service_that_only_its_own_binding_keeps_can_be_disabled() {
    let mut host = Harness::new([app("a")]);
    host.start(Pid::SYSTEM, "a/One");
    host.run();
    host.bind_from(host.instance("a/One"), "a/One", BindFlags::AUTO_CREATE);
    host.stop("a/One");
    disable(&mut host, "a/One");
    assert_eq!((host.manager.services(), host.count("on-destroy")), (vec![], 0));
}

// PKG-3 and STOP-2: a stopped service's start is reported as dropped if its process dies first.
#[test]
fn a_replacement_reports_the_start_of_a_service_that_was_stopped_while_launching() {
    let mut host = Harness::new([app("a")]);
    host.start(Pid::SYSTEM, Intent::from("a/One").with_action("work"));
    host.bind(Pid::SYSTEM, "a/One", BindFlags::empty());
    host.stop("a/One");
    host.install(app("a"));
    host.expect(&["a process-death", "a/One start-dropped id=1 action=work"]);
    assert_eq!(host.manager.services(), []);
}
