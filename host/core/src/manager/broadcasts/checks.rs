//! What the property test asks of broadcasts after every step.

use super::Manager;
use crate::Pid;
use crate::id::DeliveryId;
use crate::timer::Timer;

impl Manager {
    /// Every ordered broadcast ends: each is with exactly one receiver, whose turn is timed or
    /// comes after one that is.
    pub(in crate::manager) fn check_broadcasts(&self) {
        let broadcasts = &self.broadcasts;
        assert!(broadcasts.steps.is_empty());
        let unfinished = || broadcasts.deliveries.iter().filter(|(_, it)| !it.has_finished);
        for (chain, _) in broadcasts.chains.iter() {
            let holders = unfinished().filter(|(_, it)| it.offer.chain == Some(chain));
            assert_eq!(holders.count(), 1, "CAST-7: an ordered broadcast is stranded, or doubled");
        }

        let mut listed = (0, 0);
        for (pid, process) in self.processes.iter() {
            let it = &process.receiving;
            assert!(it.queue.is_empty() || it.current.is_some(), "CAST-9: a queue is stranded");
            assert!(it.current.is_none_or(|id| it.under_way.contains(&id)));
            for &id in &it.under_way {
                let timed = &broadcasts.deliveries[id];
                let is_awaited = !timed.has_finished || it.current == Some(id);
                let will_end = self.timers.is_set(Timer::Delivery(id))
                    || (timed.has_timed_out && process.not_responding);
                assert!(
                    !is_awaited || will_end || pid == Pid::SYSTEM,
                    "CAST-9: a delivery is not timed"
                );
            }
            assert!(
                it.queue
                    .iter()
                    .chain(&it.under_way)
                    .all(|&id| broadcasts.deliveries[id].pid == pid)
            );
            assert!(it.weight == 0 || !it.under_way.is_empty());
            assert!(it.registrations.keys().all(|&(context, _)| process.role(context).is_ok()));
            listed =
                (listed.0 + it.queue.len() + it.under_way.len(), listed.1 + it.registrations.len());
        }
        assert_eq!(listed, (broadcasts.deliveries.len(), broadcasts.registrations.len()));
    }

    /// Whether each of the process's unfinished deliveries that has left the queue is foreground.
    pub(in crate::manager) fn unfinished_deliveries(&self, pid: Pid) -> Vec<bool> {
        let queue = &self.processes[pid].receiving.queue;
        let all = self.broadcasts.deliveries.iter();
        let own = all.filter(|(id, it)| it.pid == pid && !it.has_finished && !queue.contains(id));
        own.map(|(_, it)| it.offer.sent.foreground).collect()
    }

    pub(in crate::manager) fn has_delivery(&self, id: DeliveryId) -> bool {
        self.broadcasts.deliveries.contains(id)
    }
}
