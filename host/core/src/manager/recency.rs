//! The least-recently-used (LRU) order of processes, and the part of an adj that depends on it
//! (LRU, OOM-12, OOM-14, OOM-15).

use std::collections::BTreeMap;

use super::Manager;
use super::process::Process;
use crate::lru::Section;
use crate::rank::{Adj, adj};
use crate::{BindFlags, MemoryPressure, Pid, ProcessState};

const ACTIVITY_LADDER: &[Adj] = &[900, 901, 903, 905, 906];
const EMPTY_LADDER: &[Adj] = &[900, 902, 904, 906];

/// Returns a function that gives each next process an adj from `ladder`, moving to the next value
/// after every third of `count` processes.
fn ladder_steps(ladder: &'static [Adj], count: usize) -> impl FnMut() -> Adj {
    let mut taken = 0;
    move || {
        let rung = taken / (count / 3).max(1);
        taken += 1;
        ladder.get(rung).copied().unwrap_or(adj::LAST_CACHED)
    }
}

impl ProcessState {
    pub(super) fn is_cached_activity(self) -> bool {
        matches!(self, Self::CachedActivity | Self::CachedActivityClient)
    }
}

impl Manager {
    pub(super) fn has_activities(&self, pid: Pid) -> bool {
        !self.processes[pid].activities.is_empty()
    }

    pub(super) fn has_client_activities(&self, pid: Pid) -> bool {
        self.clients(pid).any(|connection| self.has_activities(connection.client))
    }

    /// LRU-1: whether the process has or serves activities, which puts it in the upper section.
    fn belongs_with_activities(&self, pid: Pid) -> bool {
        self.has_activities(pid)
            || self.processes[pid].treat_like_activity
            || self.has_client_activities(pid)
    }

    /// Moves a process that no longer has or serves activities to the head of the lower section.
    pub(super) fn review_section(&mut self, pid: Pid) {
        let upper = self.lru.place(pid).is_some_and(|it| it.section == Section::Upper);
        if upper && !self.belongs_with_activities(pid) {
            self.use_process(pid, false, None);
        }
    }

    pub(super) fn use_process_for_bind(&mut self, server: Pid, client: Pid) {
        let for_activity =
            self.processes[server].treat_like_activity || self.has_client_activities(server);
        self.use_process(server, for_activity, Some(client));
    }

    /// LRU-1 and LRU-2: moves a process that has just been used up the order, and its servers with
    /// it. In the upper section it moves only if `for_activity`. In the lower, a bind does not lift
    /// it past `client`.
    pub(super) fn use_process(&mut self, pid: Pid, for_activity: bool, client: Option<Pid>) {
        let process = &self.processes[pid];
        let place = self.lru.place(pid);
        let upper = self.belongs_with_activities(pid);
        if !process.is_attached() || (upper && !for_activity && place.is_some()) {
            return;
        }
        let top = self.lru.most_recent_first().next();
        let top =
            top.filter(|&top| self.lru.place(top).is_some_and(|it| it.section == Section::Upper));
        let client = client.and_then(|client| Some((client, self.lru.place(client)?)));
        match (upper, top, client) {
            (true, Some(top), _) if !self.has_activities(pid) => self.lru.move_below(pid, top),
            (true, ..) => self.lru.move_to_head(pid, Section::Upper),
            (false, _, Some((client, limit))) if limit.section == Section::Lower => {
                if place.is_none_or(|place| place < limit || place.section == Section::Upper) {
                    self.lru.move_below(pid, client);
                }
            }
            (false, ..) => self.lru.move_to_head(pid, Section::Lower),
        }
        self.processes[pid].last_used = self.now;

        let ceiling = self.lru.place(pid).filter(|it| it.section == Section::Lower);
        for server in self.servers(pid).collect::<Vec<_>>() {
            self.processes[server].last_used = self.now;
            match (self.lru.place(server).filter(|it| it.section == Section::Lower), ceiling) {
                (Some(_), None) => self.lru.move_to_head(server, Section::Lower),
                (Some(place), Some(ceiling)) if place < ceiling => self.lru.move_below(server, pid),
                _ => {}
            }
        }
    }

    /// The adj of every attached process. Only listings and evictions need it, so it is worked out
    /// on demand: keeping it would make every change of order touch every process.
    pub(super) fn final_adjs(&self) -> BTreeMap<Pid, Adj> {
        let count = |wanted: fn(&Process) -> bool| {
            self.lru.most_recent_first().filter(|&pid| wanted(&self.processes[pid])).count()
        };
        let services = count(|it| it.rank.adj == adj::SERVICE_A);
        let activities = count(|it| it.rank.state.is_cached_activity());
        let empties = count(|it| it.rank.adj == adj::CACHED && !it.rank.state.is_cached_activity());
        let mut next_activity = ladder_steps(ACTIVITY_LADDER, activities);
        let mut next_empty =
            ladder_steps(EMPTY_LADDER, empties.min(self.policy.max_empty_processes));
        let under_pressure = self.pressure() != MemoryPressure::Normal;
        let mut a_list = 0;

        let mut place = |process: &Process| match process.rank.adj {
            adj::CACHED if process.rank.state.is_cached_activity() => next_activity(),
            adj::CACHED => next_empty(),
            adj::SERVICE_A if a_list > services / 3 => adj::SERVICE_B,
            adj::SERVICE_A if under_pressure && process.memory >= self.policy.large_process => {
                adj::SERVICE_B
            }
            adj => {
                a_list += usize::from(adj == adj::SERVICE_A);
                adj
            }
        };
        let processes = self.lru.most_recent_first().map(|pid| (pid, &self.processes[pid]));
        processes.map(|(pid, process)| (pid, self.demoted(process, place(process)))).collect()
    }

    /// OOM-12: a process that binds with `ABOVE_CLIENT` gets an adj one step worse, so that it is
    /// killed before its server.
    pub(super) fn demoted(&self, process: &Process, adj: Adj) -> Adj {
        let mut connections = process.connections.iter().map(|&it| &self.connections[it]);
        match adj {
            _ if !connections.any(|it| it.flags.contains(BindFlags::ABOVE_CLIENT)) => adj,
            adj::FOREGROUND..adj::VISIBLE => adj::VISIBLE,
            adj::VISIBLE..adj::PERCEPTIBLE => adj::PERCEPTIBLE,
            adj::PERCEPTIBLE..adj::FIRST_CACHED => adj::FIRST_CACHED,
            adj::FIRST_CACHED..adj::LAST_CACHED => adj + 1,
            _ => adj,
        }
    }
}
