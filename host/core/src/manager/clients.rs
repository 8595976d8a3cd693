//! A service's connections, grouped by their effect on the rank of its process.
//!
//! Whenever a client's rank changes, the server's is worked out again. Looking at every connection
//! would make that as slow as the service has clients, so only two of each group are looked at.

use std::collections::{BTreeMap, BTreeSet};

use super::Manager;
use super::bind::Connection;
use crate::id::{ActivityId, ConnectionId, ServiceId};
use crate::rank::Rank;
use crate::{BindFlags, Pid};

/// Everything about a connection that can affect the rank of the service's process. Connections
/// with equal inputs form one group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct RankInputs {
    flags: u32,
    rank: Rank,
    has_activities: bool,
    /// The activity that bound, if it did so with `ADJUST_WITH_ACTIVITY`.
    activity: Option<ActivityId>,
    /// The client, if it is of the service's own app. A process inherits nothing from its own
    /// bindings, so such a client must not stand for others.
    same_app_client: Option<Pid>,
}

#[derive(Default)]
pub(super) struct Clients(pub(super) BTreeMap<RankInputs, BTreeSet<ConnectionId>>);

impl Clients {
    /// The oldest two connections of each group. One is not enough, because a second `NOT_VISIBLE`
    /// binding can lower the adj further than the first did (OOM-7). A third cannot.
    fn representatives(&self) -> impl Iterator<Item = ConnectionId> {
        self.0.values().flat_map(|group| group.iter().take(2).copied())
    }

    fn regroup(
        &mut self,
        connection: ConnectionId,
        old: Option<RankInputs>,
        new: Option<RankInputs>,
    ) {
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
    /// The key of the group that a connection belongs in now. None if it is dead.
    pub(super) fn rank_inputs(&self, connection: &Connection) -> Option<RankInputs> {
        let (client, flags) = (&self.processes[connection.client], connection.flags);
        let same_app = client.identity.app == self.services[connection.service?].uid;
        Some(RankInputs {
            flags: flags.bits(),
            rank: client.rank,
            has_activities: !client.activities.is_empty(),
            activity: connection
                .activity
                .filter(|_| flags.contains(BindFlags::ADJUST_WITH_ACTIVITY)),
            same_app_client: same_app.then_some(connection.client),
        })
    }

    /// Moves a connection to its right group. Call it after adding one to `service` or removing it.
    pub(super) fn regroup(&mut self, service: ServiceId, connection: ConnectionId) {
        let new = self.rank_inputs(&self.connections[connection]);
        let old = std::mem::replace(&mut self.connections[connection].rank_inputs, new);
        if old != new {
            self.services[service].clients.regroup(connection, old, new);
        }
    }

    /// Regroups all of a client's connections. Call it when its rank or its activities change.
    pub(super) fn regroup_bindings_of(&mut self, client: Pid) {
        let connections = std::mem::take(&mut self.processes[client].connections);
        for &connection in &connections {
            if let Some(service) = self.connections[connection].service {
                self.regroup(service, connection);
            }
        }
        self.processes[client].connections = connections;
    }

    /// The connections from other processes to this one's services: at most two of each group.
    pub(super) fn clients(&self, server: Pid) -> impl Iterator<Item = &Connection> {
        let services = self.processes[server].services.iter();
        let ids = services.flat_map(|&id| self.services[id].clients.representatives());
        ids.map(|id| &self.connections[id]).filter(move |connection| connection.client != server)
    }

    /// As [`clients`](Self::clients), for one service and oldest first.
    pub(super) fn clients_of(
        &self,
        id: ServiceId,
        server: Pid,
    ) -> impl Iterator<Item = &Connection> {
        let mut ids: Vec<_> = self.services[id].clients.representatives().collect();
        ids.sort_unstable();
        let connections = ids.into_iter().map(|id| &self.connections[id]);
        connections.filter(move |connection| connection.client != server)
    }
}
