//! What only the embedder does: navigation, packages, users, limits, and ending the host.

use crate::manager::audit::cast::{self, USERS};
use crate::manager::audit::dice::Dice;
use crate::manager::audit::host::{Host, request};
use crate::manager::audit::promises::assert_stopped;
use crate::{BackgroundOp, MemoryPressure};

pub(super) fn navigate(host: &mut Host<'_>, dice: &mut Dice) {
    if dice.one_in(2) {
        request!(host.home());
    } else {
        request!(host.back());
    }
    host.audit();
}

pub(super) fn remove_task(host: &mut Host<'_>, dice: &mut Dice) {
    let (package, user) = (host.cast.package(dice), host.cast.user(dice));
    let outcome = request!(host.remove_task(package, user));
    host.audit_outcome(outcome);
}

/// Installs a package, or replaces it with one whose manifest may differ in every way.
pub(super) fn install(host: &mut Host<'_>, dice: &mut Dice) {
    let name = host.cast.package(dice);
    install_as(host, name, dice);
}

pub(super) fn install_as(host: &mut Host<'_>, name: &'static str, dice: &mut Dice) {
    let same = host.installed.get(name).filter(|_| dice.one_in(2)).map(|it| it.0.clone());
    let manifest = same.unwrap_or_else(|| host.cast.manifest(name, dice));
    let Ok(app_id) = host.manager.app_id_for(name) else { return assert!(!host.manager.is_open()) };
    let outcome = request!(host.install(manifest.clone(), app_id));
    if host.audit_outcome(outcome).is_some() {
        host.installed.insert(name, (manifest, app_id));
    }
}

pub(super) fn uninstall(host: &mut Host<'_>, dice: &mut Dice) {
    let name = host.cast.package(dice);
    let outcome = request!(host.uninstall(name));
    assert_eq!(outcome.is_ok(), host.installed.remove(name).is_some());
    // `tables::check` fails on anything that names a package that is not installed.
    host.audit_outcome(outcome);
}

pub(super) fn force_stop(host: &mut Host<'_>, dice: &mut Dice) {
    let name = host.cast.package(dice);
    let outcome = request!(host.force_stop(name));
    host.audit_outcome(outcome);
    assert_stopped(&host.manager, |package, _| package == name);
}

pub(super) fn kill_background(host: &mut Host<'_>, dice: &mut Dice) {
    let name = host.cast.package(dice);
    let outcome = request!(host.kill_background(name));
    host.audit_outcome(outcome);
}

pub(super) fn set_enabled(host: &mut Host<'_>, dice: &mut Dice) {
    let service = host.cast.service(dice);
    let enabled = dice.one_in(2);
    let outcome = request!(host.set_enabled(&service, enabled));
    host.audit_outcome(outcome);
}

pub(super) fn start_or_stop_user(host: &mut Host<'_>, dice: &mut Dice) {
    let user = dice.pick(USERS);
    if dice.one_in(3) {
        let outcome = request!(host.stop_user(user));
        if host.audit_outcome(outcome).is_some() {
            assert_stopped(&host.manager, |_, other| other == user);
        }
    } else {
        let parent = dice.one_in(2).then(|| host.cast.user(dice));
        let outcome = request!(host.start_user(user, parent));
        host.audit_outcome(outcome);
    }
}

pub(super) fn change_background_limits(host: &mut Host<'_>, dice: &mut Dice) {
    let (name, user) = (host.cast.package(dice), host.cast.user(dice));
    let op = dice.pick(&[BackgroundOp::Allow, BackgroundOp::Ignore, BackgroundOp::Deny]);
    let (allowlisted, time) = (dice.one_in(2), cast::duration(dice));
    let outcome = match dice.below(5) {
        0 => request!(host.set_allowlisted(name, allowlisted)),
        1 => request!(host.set_background_op(name, op)),
        2 => request!(host.allow_temporarily(name, user, time)),
        _ => request!(host.make_idle(name, user)),
    };
    host.audit_outcome(outcome);
}

pub(super) fn change_memory_limits(host: &mut Host<'_>, dice: &mut Dice) {
    use MemoryPressure::*;
    if dice.one_in(2) {
        let pressure = dice.pick(&[Normal, Normal, Moderate, Low, Critical]);
        request!(host.set_memory_pressure(pressure));
    } else {
        let budget = dice.pick(&[None, None, Some(0), Some(100), Some(300), Some(u64::MAX)]);
        request!(host.set_memory_budget(budget));
    }
    host.audit();
}

pub(super) fn inspect(host: &mut Host<'_>, dice: &mut Dice) {
    let (manager, service, user) = (&host.manager, host.cast.service(dice), host.cast.user(dice));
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
pub(super) fn shut_down(host: &mut Host<'_>, dice: &mut Dice) {
    if host.manager.is_open() {
        request!(host.begin_shutdown());
    } else if !host.manager.is_closing() && !dice.one_in(4) {
        request!(host.destroy_all());
    } else {
        request!(host.kill_all());
        host.audit();
        assert_eq!(host.guests.len(), 1, "a process has outlived the host");
        assert_stopped(&host.manager, |_, _| true);
        return restart_host(host, dice);
    }
    host.audit();
}

/// The host dies without warning, and another takes over its store.
pub(super) fn restart_host(host: &mut Host<'_>, dice: &mut Dice) {
    host.narrate(format_args!("a new host starts"));
    let users: Vec<_> = host.manager.users.keys().copied().filter(|_| !dice.one_in(8)).collect();
    let stored = host.ledger.reopen();
    host.boot();
    for (name, (manifest, _)) in &mut host.installed {
        if dice.one_in(8) {
            *manifest = host.cast.manifest(name, dice);
        }
    }
    for (_, _, starts) in &stored {
        starts.iter().for_each(|_| host.count("resumed start"));
    }
    let installed = host.installed.clone();
    host.narrate(format_args!("it finds {installed:?} and {stored:?}"));
    host.step(|manager| {
        for (manifest, app_id) in installed.into_values() {
            manager.install(manifest, app_id).unwrap();
        }
        users.into_iter().for_each(|user| manager.start_user(user, None).unwrap());
        for (key, state, starts) in stored {
            manager.resume_service(key, state, starts);
        }
    });
    host.audit();
}
