//! What only the embedder does: navigation, packages, users, limits, and ending the host.

use crate::manager::property_test::generator::{self, USERS};
use crate::manager::property_test::host::{Host, request};
use crate::manager::property_test::invariants::assert_stopped;
use crate::manager::property_test::rng::Rng;
use crate::{BackgroundOp, MemoryPressure};

pub(super) fn navigate(host: &mut Host<'_>, rng: &mut Rng) {
    if rng.one_in(2) {
        request!(host.home());
    } else {
        request!(host.back());
    }
    host.check();
}

pub(super) fn remove_task(host: &mut Host<'_>, rng: &mut Rng) {
    let (package, user) = (host.generator.package(rng), host.generator.user(rng));
    let outcome = request!(host.remove_task(package, user));
    host.check_outcome(outcome);
}

/// Installs a package, or replaces it with one whose manifest may differ in every way.
pub(super) fn install(host: &mut Host<'_>, rng: &mut Rng) {
    let name = host.generator.package(rng);
    install_as(host, name, rng);
}

pub(super) fn install_as(host: &mut Host<'_>, name: &'static str, rng: &mut Rng) {
    let same = host.installed.get(name).filter(|_| rng.one_in(2)).map(|it| it.0.clone());
    let manifest = same.unwrap_or_else(|| host.generator.manifest(name, rng));
    let Ok(app_id) = host.manager.app_id_for(name) else { return assert!(!host.manager.is_open()) };
    let outcome = request!(host.install(manifest.clone(), app_id));
    if host.check_outcome(outcome).is_some() {
        host.installed.insert(name, (manifest, app_id));
    }
}

pub(super) fn uninstall(host: &mut Host<'_>, rng: &mut Rng) {
    let name = host.generator.package(rng);
    let outcome = request!(host.uninstall(name));
    assert_eq!(outcome.is_ok(), host.installed.remove(name).is_some());
    // `tables::check` fails on anything that names a package that is not installed.
    host.check_outcome(outcome);
}

pub(super) fn force_stop(host: &mut Host<'_>, rng: &mut Rng) {
    let name = host.generator.package(rng);
    let outcome = request!(host.force_stop(name));
    host.check_outcome(outcome);
    assert_stopped(&host.manager, |package, _| package == name);
}

pub(super) fn kill_background(host: &mut Host<'_>, rng: &mut Rng) {
    let name = host.generator.package(rng);
    let outcome = request!(host.kill_background(name));
    host.check_outcome(outcome);
}

pub(super) fn set_enabled(host: &mut Host<'_>, rng: &mut Rng) {
    let service = host.generator.service(rng);
    let enabled = rng.one_in(2);
    let outcome = request!(host.set_enabled(&service, enabled));
    host.check_outcome(outcome);
}

pub(super) fn start_or_stop_user(host: &mut Host<'_>, rng: &mut Rng) {
    let user = rng.pick(USERS);
    if rng.one_in(3) {
        let outcome = request!(host.stop_user(user));
        if host.check_outcome(outcome).is_some() {
            assert_stopped(&host.manager, |_, other| other == user);
        }
    } else {
        let parent = rng.one_in(2).then(|| host.generator.user(rng));
        let outcome = request!(host.start_user(user, parent));
        host.check_outcome(outcome);
    }
}

pub(super) fn change_background_limits(host: &mut Host<'_>, rng: &mut Rng) {
    let (name, user) = (host.generator.package(rng), host.generator.user(rng));
    let op = rng.pick(&[BackgroundOp::Allow, BackgroundOp::Ignore, BackgroundOp::Deny]);
    let (allowlisted, time) = (rng.one_in(2), generator::duration(rng));
    let outcome = match rng.below(5) {
        0 => request!(host.set_allowlisted(name, allowlisted)),
        1 => request!(host.set_background_op(name, op)),
        2 => request!(host.allow_temporarily(name, user, time)),
        _ => request!(host.make_idle(name, user)),
    };
    host.check_outcome(outcome);
}

pub(super) fn change_memory_limits(host: &mut Host<'_>, rng: &mut Rng) {
    use MemoryPressure::*;
    if rng.one_in(2) {
        let pressure = rng.pick(&[Normal, Normal, Moderate, Low, Critical]);
        request!(host.set_memory_pressure(pressure));
    } else {
        let budget = rng.pick(&[None, None, Some(0), Some(100), Some(300), Some(u64::MAX)]);
        request!(host.set_memory_budget(budget));
    }
    host.check();
}

pub(super) fn inspect(host: &mut Host<'_>, rng: &mut Rng) {
    let (manager, service, user) =
        (&host.manager, host.generator.service(rng), host.generator.user(rng));
    let processes = manager.processes();
    assert_eq!(processes.len() + 1, host.guests.len());
    assert!(processes.iter().all(|process| (-800..=906).contains(&process.adj)));
    let services = manager.services().into_iter().filter_map(|it| it.pid);
    let mut pids = services.chain(manager.activities().into_iter().filter_map(|it| it.pid));
    assert!(pids.all(|pid| host.guests[&pid].attached));
    assert_eq!(manager.packages().len(), host.installed.len());

    let package = service.package();
    assert_eq!(manager.is_idle(package, user).is_ok(), host.installed.contains_key(package));
    assert_eq!(manager.package_status(package).is_ok(), host.installed.contains_key(package));
    let named = processes.iter().filter(|it| it.name == package && it.uid.user() == user);
    let found = manager.processes_named(package, user).unwrap_or_default();
    assert!(named.map(|process| process.pid).eq(found));
    if let Ok((pid, _, context)) = manager.find_instance(&service, user) {
        assert_eq!(manager.context_name(pid, context), Some(&service));
    }
}

/// Takes the next step of a shutdown. The last may come at any time, and a new host follows it.
pub(super) fn shut_down(host: &mut Host<'_>, rng: &mut Rng) {
    if host.manager.is_open() {
        request!(host.begin_shutdown());
    } else if !host.manager.is_closing() && !rng.one_in(4) {
        request!(host.destroy_all());
    } else {
        request!(host.kill_all());
        host.check();
        assert_eq!(host.guests.len(), 1, "a process has outlived the host");
        assert_stopped(&host.manager, |_, _| true);
        return restart_host(host, rng);
    }
    host.check();
}

/// The host dies without warning, and another takes over its store.
pub(super) fn restart_host(host: &mut Host<'_>, rng: &mut Rng) {
    host.trace(format_args!("a new host starts"));
    let users: Vec<_> = host.manager.users.keys().copied().filter(|_| !rng.one_in(8)).collect();
    let stored = host.ledger.reopen();
    host.start_afresh();
    for (name, (manifest, _)) in &mut host.installed {
        if rng.one_in(8) {
            *manifest = host.generator.manifest(name, rng);
        }
    }
    for (_, _, starts) in &stored {
        starts.iter().for_each(|_| host.count("resumed start"));
    }
    let (installed, jobs, wall_time) =
        (host.installed.clone(), host.ledger.jobs.clone(), host.wall_offset);
    host.trace(format_args!("it finds {installed:?} and {stored:?}"));
    host.step(|manager| {
        manager.set_wall_clock(wall_time);
        for (manifest, app_id) in installed.into_values() {
            manager.install(manifest, app_id).unwrap();
        }
        users.into_iter().for_each(|user| manager.start_user(user, None).unwrap());
        for (key, state, starts) in stored {
            manager.resume_service(key, state, starts);
        }
        for ((package, user, _), job) in jobs {
            manager.resume_job(&package, user, job);
        }
        manager.boot();
    });
    host.check();
}
