//! A service's clients, in groups that affect it alike.
//!
//! Whenever a client's rank changes, that of its host is worked out again. Walking every binding
//! for that would make each request to a service cost as much as the service has clients.

use std::collections::{BTreeMap, BTreeSet};

use super::Manager;
use super::bind::Connection;
use crate::id::{ActivityId, ConnectionId, ServiceId};
use crate::rank::Rank;
use crate::{BindFlags, Pid};

/// All that a rank depends on in a binding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Sway {
    flags: u32,
    rank: Rank,
    has_activities: bool,
    /// The activity whose visibility counts.
    activity: Option<ActivityId>,
    /// The client, if the service could be in that very process.
    neighbour: Option<Pid>,
}

#[derive(Default)]
pub(super) struct Clients(pub(super) BTreeMap<Sway, BTreeSet<ConnectionId>>);

impl Clients {
    /// The oldest two of each group. By OOM-7, a second `NOT_VISIBLE` binding can give more than
    /// the first did, but a third cannot.
    fn representatives(&self) -> impl Iterator<Item = ConnectionId> {
        self.0.values().flat_map(|group| group.iter().take(2).copied())
    }

    fn regroup(&mut self, connection: ConnectionId, old: Option<Sway>, new: Option<Sway>) {
        if let Some(old) = old
            && let Some(group) = self.0.get_mut(&old)
            && group.remove(&connection)
            && group.is_empty()
        {
            self.0.remove(&old);
        }
        if let Some(new) = new {
            self.0.entry(new).or_default().insert(connection);
        }
    }
}

impl Manager {
    /// None for a connection that is dead.
    pub(super) fn sway(&self, connection: &Connection) -> Option<Sway> {
        let (client, flags) = (&self.processes[connection.client], connection.flags);
        let is_neighbour = client.identity.app == self.services[connection.service?].uid;
        Some(Sway {
            flags: flags.bits(),
            rank: client.rank,
            has_activities: !client.activities.is_empty(),
            activity: connection
                .activity
                .filter(|_| flags.contains(BindFlags::ADJUST_WITH_ACTIVITY)),
            neighbour: is_neighbour.then_some(connection.client),
        })
    }

    /// Call it when a connection has been added to `service`, or taken off it.
    pub(super) fn regroup(&mut self, service: ServiceId, connection: ConnectionId) {
        let new = self.sway(&self.connections[connection]);
        let old = std::mem::replace(&mut self.connections[connection].sway, new);
        if old != new {
            self.services[service].clients.regroup(connection, old, new);
        }
    }

    /// Call it when a process's rank or list of activities has changed.
    pub(super) fn regroup_bindings_of(&mut self, client: Pid) {
        let connections = std::mem::take(&mut self.processes[client].connections);
        for &connection in &connections {
            if let Some(service) = self.connections[connection].service {
                self.regroup(service, connection);
            }
        }
        self.processes[client].connections = connections;
    }

    /// Bindings that stand for all that other processes have to this one's services.
    pub(super) fn clients(&self, host: Pid) -> impl Iterator<Item = &Connection> {
        let services = self.processes[host].services.iter();
        let ids = services.flat_map(|&id| self.services[id].clients.representatives());
        ids.map(|id| &self.connections[id]).filter(move |connection| connection.client != host)
    }

    /// The same for one service, oldest first.
    pub(super) fn clients_of(&self, id: ServiceId, host: Pid) -> impl Iterator<Item = &Connection> {
        let mut ids: Vec<_> = self.services[id].clients.representatives().collect();
        ids.sort_unstable();
        let connections = ids.into_iter().map(|id| &self.connections[id]);
        connections.filter(move |connection| connection.client != host)
    }
}
