//! The manager's tables agree with each other, and keep no record of what has ended.
//!
//! Indexing a table panics for a record that is gone, so each lookup here is a check as well.

use crate::manager::Manager;
use crate::manager::activity::ActivityState::*;
use crate::manager::inbox::Queued;
use crate::manager::process::{Phase, Process, Role};
use crate::manager::start::Start;
use crate::timer::Timer;
use crate::{BindFlags, Callback, Pid, ProcessState};

pub(super) fn check(manager: &Manager) {
    assert!(manager.stale.is_empty() && manager.uids.stale.is_empty() && !manager.screen.stale);
    for (pid, process) in manager.processes.iter() {
        check_process(manager, pid, process);
        check_main_thread(manager, pid, process);
    }
    check_totals(manager);
    check_packages(manager);
    check_services(manager);
    check_connections(manager);
    check_activities(manager);
    check_timers(manager);
}

/// With every package uninstalled and the system unbound, the manager is as good as new.
pub(super) fn assert_empty(manager: &Manager) {
    assert_eq!(manager.processes.len(), 1);
    let records = [manager.services.len(), manager.activities.len(), manager.screen.tasks.len()];
    assert_eq!(records, [0; 3], "services, activities or tasks are left");
    assert_eq!([manager.connections.len(), manager.dispatchers.len()], [0; 2]);
    assert_eq!(manager.timers.iter().next(), None);
    assert_eq!(manager.notifications(), []);
    assert!(manager.app_ids.is_empty());
    assert!(manager.uids.active.is_empty() && manager.uids.seen.is_empty());
}

fn check_process(manager: &Manager, pid: Pid, process: &Process) {
    assert!(process.phase != Phase::Dying);
    assert!(process.services.iter().all(|&id| manager.services[id].process == Some(pid)));
    assert!(process.activities.iter().all(|&id| manager.activities[id].process == Some(pid)));
    assert!(process.connections.iter().all(|&id| manager.connections[id].client == pid));
    for (&(context, _), &id) in &process.dispatchers {
        assert!(process.role(context).is_ok() && manager.dispatchers[id].client == pid);
    }
    for &id in &process.holders {
        assert!(manager.dispatchers[id].held.values().any(|binder| binder.owner == pid));
    }
    assert!(process.posted.values().all(|message| process.role(message.context).is_ok()));
    if pid == Pid::SYSTEM {
        return;
    }

    for package in [&process.identity.package, &process.identity.code] {
        assert!(manager.packages[package].processes.contains(&pid));
    }
    assert!(manager.users.contains_key(&process.uid.user()));
    if process.uid.is_isolated() {
        assert!(manager.uids.isolated.contains(&process.uid) && process.services.len() <= 1);
    } else {
        assert_eq!(manager.find_process(&process.identity), Some(pid), "PROC-1");
    }
    assert_eq!(manager.lru.place(pid).is_some(), process.is_attached());
    assert_eq!(manager.timers.is_set(Timer::Launch(pid)), !process.is_attached());
    let low_priority = process.is_attached() && process.rank.state >= ProcessState::Home;
    assert_eq!(manager.memory.low_priority.contains(&pid), low_priority);
}

/// ANR-1: a service is executing for exactly the callbacks that it has yet to return from.
fn check_main_thread(manager: &Manager, pid: Pid, process: &Process) {
    let inbox = &process.inbox;
    assert_eq!(inbox.weight, inbox.queue.iter().map(Queued::weight).sum::<u64>());
    for (context, record) in &process.contexts {
        let Role::Service(id) = record.role else { continue };
        let queued = inbox.queue.iter().filter_map(|item| match item {
            Queued::Call(callback) => Some(callback),
            _ => None,
        });
        let calls = queued.chain(&inbox.running);
        let owed =
            calls.filter(|it| matches!(it, Callback::Service(to, _) if to == context)).count();
        assert_eq!(process.executing.get(context).map_or(0, |it| it.nesting as usize), owed);
        match manager.services.get(id) {
            Some(service) => assert_eq!(service.instance, Some(*context)),
            None => assert!(owed > 0, "an instance has outlived its record"),
        }
    }
    assert!(process.executing.keys().all(|context| process.contexts.contains_key(context)));
    assert_eq!(manager.timers.is_set(Timer::Executing(pid)), !process.executing.is_empty());
    assert_eq!(manager.timers.is_set(Timer::Held(pid)), process.hold.is_some());
}

fn check_totals(manager: &Manager) {
    let total =
        |of: fn(&Process) -> usize| manager.processes.iter().map(|it| of(it.1)).sum::<usize>();
    assert_eq!(total(|it| it.memory as usize), manager.memory.used as usize);
    assert_eq!(total(|it| it.connections.len()), manager.connections.len());
    assert_eq!(total(|it| it.dispatchers.len()), manager.dispatchers.len());
    assert_eq!(total(|it| it.uid.is_isolated().into()), manager.uids.isolated.len());
    let listed = manager.lru.most_recent_first().chain(manager.memory.low_priority.iter().copied());
    assert!(listed.chain(manager.screen.previous).all(|pid| manager.processes.contains(pid)));
}

fn check_packages(manager: &Manager) {
    for package in manager.packages.values() {
        assert!(package.processes.iter().all(|&pid| manager.processes.contains(pid)));
        assert!(package.records.iter().all(|(entry, &id)| manager.services[id].key == entry.0));
        assert!(package.restarting.iter().all(|&id| manager.timers.is_set(Timer::Restart(id))));
    }
    let notified = manager.notifications.keys().map(|(uid, _)| uid);
    for &uid in notified.chain(&manager.uids.active).chain(manager.screen.tasks.keys()) {
        assert!(manager.package_of(uid).is_some(), "uid {uid} has outlived its package");
    }
    for throttle in manager.throttles.by_user.values() {
        assert!(throttle.queue.iter().all(|&id| manager.services[id].delayed));
        assert!(throttle.slots.iter().all(|&id| manager.timers.is_set(Timer::StartSlot(id))));
    }
}

fn check_services(manager: &Manager) {
    for (id, service) in manager.services.iter() {
        let entry = (service.key.clone(), service.code.clone());
        for package in [&service.key.name.package, &service.code] {
            assert_eq!(manager.packages[package].records.get(&entry), Some(&id));
        }
        assert!(!manager.packages[&service.code].disabled.contains(&service.info.name));
        if let Some(pid) = service.process {
            let process = &manager.processes[pid];
            assert_eq!(process.services.iter().filter(|&&it| it == id).count(), 1);
            assert_eq!(service.instance.is_some(), process.is_attached());
            assert_eq!(service.info.isolated, process.uid.is_isolated());
            assert!(!service.delayed && !manager.timers.is_set(Timer::Restart(id)));
        }
        if service.delayed {
            assert!(manager.throttles.by_user[&service.key.user].queue.contains(&id));
        }

        let starts = || service.starts.delivered.iter().chain(&service.starts.pending);
        assert!(starts().is_sorted_by(|a, b| a.id < b.id), "START-2");
        assert!(starts().all(|start| start.id <= service.state.last_start_id));
        assert_eq!(service.starts.weight, starts().map(Start::weight).sum::<u64>());

        let connections = || service.connections.iter().map(|&it| &manager.connections[it]);
        assert!(connections().all(|connection| connection.service == Some(id)));
        let keeping = connections().filter(|it| it.flags.contains(BindFlags::AUTO_CREATE));
        assert_eq!(service.auto_create_connections, keeping.count());
        let filed = service.bindings.values().map(|binding| binding.connections.len());
        assert_eq!(service.connections.len(), filed.sum::<usize>());
        let groups = || service.clients.0.values();
        assert!(groups().all(|group| !group.is_empty()));
        assert_eq!(service.connections.len(), groups().map(|group| group.len()).sum::<usize>());
    }
}

fn check_connections(manager: &Manager) {
    for (id, connection) in manager.connections.iter() {
        assert!(manager.dispatchers[connection.dispatcher].connections.contains(&id));
        assert_eq!(
            connection.rank_inputs,
            manager.rank_inputs(connection),
            "it is in the wrong group"
        );
        if let Some((service, rank_inputs)) = connection.service.zip(connection.rank_inputs) {
            assert!(manager.services[service].clients.0[&rank_inputs].contains(&id));
            let binding = &manager.services[service].bindings[&connection.filter];
            assert!(binding.connections.contains(&id));
        }
    }
    for (id, dispatcher) in manager.dispatchers.iter() {
        assert!(dispatcher.connections.iter().all(|&it| manager.connections[it].dispatcher == id));
        let mut owners = dispatcher.held.values().filter_map(|it| manager.processes.get(it.owner));
        assert!(owners.all(|owner| owner.holders.contains(&id)));
    }
}

fn check_activities(manager: &Manager) {
    let screen = &manager.screen;
    for (id, activity) in manager.activities.iter() {
        assert!(manager.packages.contains_key(&activity.name.package));
        let in_task =
            screen.tasks.get(&activity.task).is_some_and(|it| it.activities.contains(&id));
        assert!(in_task || activity.finishing);
        assert_eq!(activity.process.is_none(), activity.state == Absent);
        assert_eq!(activity.instance.is_none(), matches!(activity.state, Absent | Launching));
        assert!(activity.process.is_none_or(|it| manager.processes[it].activities.contains(&id)));
        let current = matches!(activity.state, Launching | Resumed | Pausing);
        assert_eq!(screen.current == Some(id), current, "at most one activity is on top");
        assert_eq!(screen.paused.contains(&id), activity.state == Paused);
        if matches!(activity.state, Pausing | Stopping | Destroying) {
            assert!(manager.timers.is_set(Timer::Activity(id)), "ACT-2: a wait without an end");
        }
        if activity.finishing {
            assert!(matches!(activity.state, Pausing | Paused | Destroying));
        }
    }
    let in_tasks = screen.tasks.values().flat_map(|task| &task.activities);
    let mut listed = in_tasks.chain(&screen.paused).chain(&screen.current);
    assert!(listed.all(|&id| manager.activities.contains(id)));
}

fn check_timers(manager: &Manager) {
    for timer in manager.timers.iter() {
        let has_purpose = match timer {
            Timer::Launch(pid) | Timer::Executing(pid) | Timer::Held(pid) => {
                manager.processes.contains(pid)
            }
            Timer::Message(pid, token) => manager.processes[pid].posted.contains_key(&token),
            Timer::Relaunch(uid) | Timer::TempAllowlist(uid) => manager.package_of(uid).is_some(),
            Timer::Idle(uid) => !manager.uids.is_idle(uid),
            Timer::Restart(id) => {
                manager.packages[manager.services[id].key.name.package()].restarting.contains(&id)
            }
            Timer::Obligation(id) => manager.services[id].foreground.obliged,
            Timer::StartSlot(id) => {
                manager.throttles.by_user[&manager.services[id].key.user].slots.contains(&id)
            }
            Timer::Inactive(id) => manager.services.contains(id),
            Timer::Activity(id) => manager.activities.contains(id),
            Timer::Jobs => !manager.jobs().is_empty(),
            Timer::RunStep(id) | Timer::RunSlice(id) => manager.has_run(id),
            Timer::Delivery(id) => manager.has_delivery(id),
        };
        assert!(has_purpose, "{timer:?} has outlived its purpose");
    }
}
