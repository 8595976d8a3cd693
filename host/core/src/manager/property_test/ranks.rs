//! OOM-2 to OOM-13 the slow way: every process from scratch, over and over until nothing changes.
//!
//! This follows `docs/rules.md` in its plain numbers, and shares no code with `priority`.

use std::collections::{BTreeMap, BTreeSet};

use super::Tally;
use crate::manager::Manager;
use crate::manager::activity::ActivityState::{self, *};
use crate::manager::process::Process;
use crate::manager::service::Service;
use crate::timer::Timer;
use crate::{BindFlags as Flags, Pid};

const CACHED: i32 = 1000;

#[derive(Clone, Copy, Debug, PartialEq)]
struct PlainRank {
    adj: i32,
    state: u8,
    foreground: bool,
}

const EMPTY: PlainRank = PlainRank { adj: CACHED, state: 17, foreground: false };
const SYSTEM: PlainRank = PlainRank { adj: -900, state: 0, foreground: true };

type Ranks = BTreeMap<Pid, PlainRank>;

impl PlainRank {
    fn give(&mut self, adj: i32, state: u8) {
        (self.adj, self.state) = (self.adj.min(adj), self.state.min(state));
    }
}

pub(super) fn check(manager: &Manager, tally: &mut Tally) {
    // The end of OOM-5's 30 minutes reaches the ranks only when its timer fires.
    let overdue = |timer| manager.timers.deadline(timer).is_some_and(|due| due <= manager.now);
    if manager.timers.iter().any(|timer| matches!(timer, Timer::Inactive(_)) && overdue(timer)) {
        return;
    }
    for (pid, expected) in recompute(manager) {
        let rank = manager.processes[pid].rank;
        let actual =
            PlainRank { adj: rank.adj, state: rank.state as u8, foreground: rank.foreground };
        assert_eq!(actual, expected, "OOM-1: the rank of process {pid} is out of date");
        *tally.entry(rank.state.name()).or_default() += 1;
    }
    if has_cycle(manager) {
        *tally.entry("binding cycle").or_default() += 1;
    }
}

/// OOM-13: every rank starts at the worst, so a cycle gets only what comes from outside it. OOM-9's
/// move to state 3 is left to a second pass, when it is known who has a top client. Otherwise a
/// cycle could keep for good a 3 that was only an intermediate value.
fn recompute(manager: &Manager) -> Ranks {
    let attached = manager.processes.iter().filter(|(_, process)| process.is_attached());
    let mut ranks: Ranks = attached.map(|(pid, _)| (pid, EMPTY)).collect();
    for busy_under_top in [2, 3] {
        for round in 0.. {
            assert!(round < 100, "the rules have no fixed point here");
            let next = ranks.keys().map(|&pid| (pid, rank(manager, pid, &ranks, busy_under_top)));
            let next: Ranks = next.collect();
            if std::mem::replace(&mut ranks, next) == ranks {
                break;
            }
        }
    }
    ranks
}

fn rank(manager: &Manager, pid: Pid, ranks: &Ranks, busy_under_top: u8) -> PlainRank {
    let process = &manager.processes[pid];
    if pid == Pid::SYSTEM {
        return SYSTEM;
    }
    if process.persistent {
        let shown = process.activities.iter().any(|&id| is_shown(manager.activities[id].state));
        return PlainRank { adj: -800, state: shown.into(), foreground: true };
    }

    let mut it = own_rank(manager, pid, process);
    let ui_marked = process.has_shown_ui && !process.home;
    let (mut top_client, mut client_activities) = (false, false);
    for service in process.services.iter().map(|&id| &manager.services[id]) {
        // OOM-5: a started service gives state 11, and adj 500 while it is recent and shows no UI.
        let recent = manager.now - service.last_activity < manager.policy.service_inactivity;
        if service.state.started {
            it.give(if recent && !ui_marked { 500 } else { CACHED }, 11);
        }
        for connection in service.connections.iter().map(|&id| &manager.connections[id]) {
            if connection.client == pid {
                continue;
            }
            let flags = connection.flags;
            client_activities |= !manager.processes[connection.client].activities.is_empty();
            // OOM-6: a client passes on its adj and state, unless they are cached or the flags
            // forbid it.
            if !flags.contains(Flags::WAIVE_PRIORITY) {
                let mut client = ranks.get(&connection.client).copied().unwrap_or(EMPTY);
                if client.state >= 15 {
                    client.state = 17;
                }
                if flags.contains(Flags::ALLOW_OOM_MANAGEMENT) && ui_marked {
                    (client.adj, client.state) = (CACHED, 17);
                } else if flags.contains(Flags::ALLOW_OOM_MANAGEMENT) && !recent {
                    client.adj = CACHED;
                }
                take_adj(&mut it, client.adj, flags, ui_marked);
                top_client |= take_state(&mut it, client, flags);
            }
            // OOM-10: `adjust-with-activity` gives adj 0 while the activity that bound is visible.
            let activity = connection.activity.and_then(|id| manager.activities.get(id));
            if flags.contains(Flags::ADJUST_WITH_ACTIVITY)
                && activity.is_some_and(|activity| is_shown(activity.state))
            {
                it.give(0, 17);
                it.foreground |= !flags.contains(Flags::NOT_FOREGROUND);
            }
        }
    }
    it.state = match it.state {
        // OOM-9: a top client gives state 2, or 3 to a process that has other work.
        3 | 6 | 7 | 8 | 11 if top_client => busy_under_top,
        _ if top_client => 2,
        // OOM-11: an empty process that serves activities is cached with them.
        17 if client_activities => 16,
        17 if process.treat_like_activity => 15,
        state => state,
    };
    it
}

/// OOM-2 to OOM-4: the rank that a process earns by itself, before any binding.
fn own_rank(manager: &Manager, pid: Pid, process: &Process) -> PlainRank {
    let mut it = EMPTY;
    if !process.executing.is_empty() {
        it.give(0, 11);
        it.foreground = process.executing.values().any(|service| service.foreground);
    }
    for foreground in manager.unfinished_deliveries(pid) {
        it.give(0, 12);
        it.foreground |= foreground;
    }
    for activity in process.activities.iter().map(|&id| &manager.activities[id]) {
        match activity.state {
            Resumed => it.give(0, 2),
            Pausing | Paused => it.give(200, 2),
            Stopping | Destroying => it.give(200, if activity.finishing { 17 } else { 14 }),
            Stopped => it.give(CACHED, 15),
            Absent | Launching => panic!("an attached process has an activity without an instance"),
        }
        it.foreground |= is_shown(activity.state);
    }
    if process.services.iter().any(|&id| ranks_as_foreground(&manager.services[id])) {
        if it.adj > 200 || it.state > 4 {
            (it.adj, it.state) = (200, 4);
        }
        it.foreground = true;
    }
    if process.home {
        it.give(600, 13);
    }
    if manager.screen.previous == Some(pid) && !process.activities.is_empty() {
        it.give(700, 14);
    }
    it
}

/// OOM-7: takes the client's adj, but no better than 100 unless the flags say otherwise.
fn take_adj(it: &mut PlainRank, client: i32, flags: Flags, ui_marked: bool) {
    if it.adj <= client || (ui_marked && client > 200) {
        return;
    }
    let adj = if flags.contains(Flags::ABOVE_CLIENT) || flags.contains(Flags::IMPORTANT) {
        client.max(-700)
    } else if flags.contains(Flags::NOT_VISIBLE) && client < 200 && it.adj > 200 {
        200
    } else {
        client.max(100)
    };
    it.give(adj, 17);
}

/// OOM-8: takes the client's state, as the flags allow. Returns true instead if the client is top,
/// which OOM-9 deals with.
fn take_state(it: &mut PlainRank, client: PlainRank, flags: Flags) -> bool {
    if flags.contains(Flags::IMPORTANT_BACKGROUND) {
        it.give(CACHED, client.state.max(7));
    } else if flags.contains(Flags::NOT_FOREGROUND) {
        it.give(CACHED, client.state.max(8));
    } else {
        it.foreground |= client.foreground;
        let asked = Flags::FOREGROUND_SERVICE | Flags::FOREGROUND_SERVICE_WHILE_AWAKE;
        match client.state {
            2 => return true,
            3.. => it.give(CACHED, client.state),
            _ => it.give(CACHED, if flags.intersects(asked) { 3 } else { 6 }),
        }
    }
    false
}

fn is_shown(state: ActivityState) -> bool {
    matches!(state, Resumed | Pausing | Paused)
}

/// FG-1 and FG-5: it is in the foreground, or was created under the obligation to enter it.
fn ranks_as_foreground(service: &Service) -> bool {
    service.foreground.active || service.foreground.created_obliged
}

/// Whether the bindings form a cycle. Bindings to a process that binds nothing are removed, over
/// and over, and any that remain lead into a cycle.
fn has_cycle(manager: &Manager) -> bool {
    let edges = manager.connections.iter().filter_map(|(_, connection)| {
        let server = manager.services[connection.service?].process?;
        (server != connection.client).then_some((connection.client, server))
    });
    let mut edges: Vec<_> = edges.collect();
    loop {
        let (count, clients) = (edges.len(), edges.iter().map(|it| it.0).collect::<BTreeSet<_>>());
        edges.retain(|(_, server)| clients.contains(server));
        if edges.len() == count {
            return count > 0;
        }
    }
}
