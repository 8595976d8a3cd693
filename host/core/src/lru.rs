use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::Pid;

/// The two parts of the least-recently-used order. `Upper` holds the processes that have or serve
/// activities, and all of it counts as more recent than `Lower` (LRU-1).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Section {
    Lower,
    Upper,
}

/// A position in the order; greater is more recent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub(crate) section: Section,
    key: u128,
}

/// Processes in the order of their last use. Each has a numeric key, so comparing two takes no walk
/// through a list. The keys have gaps, so moving one between two others renumbers nothing.
#[derive(Default)]
pub(crate) struct Lru {
    order: BTreeMap<Place, Pid>,
    places: FxHashMap<Pid, Place>,
    head: u128,
}

impl Lru {
    /// The distance between keys that are added at the head.
    const HEAD_GAP: u128 = 1 << 64;
    /// The most that an inserted key lies above the one below it. It is far less than half of
    /// `HEAD_GAP`, so that many processes fit just below one client.
    const INNER_GAP: u128 = 1 << 32;

    pub(crate) fn place(&self, pid: Pid) -> Option<Place> {
        self.places.get(&pid).copied()
    }

    pub(crate) fn most_recent_first(&self) -> impl Iterator<Item = Pid> {
        self.order.values().rev().copied()
    }

    pub(crate) fn remove(&mut self, pid: Pid) {
        if let Some(place) = self.places.remove(&pid) {
            self.order.remove(&place);
        }
    }

    pub(crate) fn move_to_head(&mut self, pid: Pid, section: Section) {
        self.remove(pid);
        self.head += Self::HEAD_GAP;
        self.insert(pid, Place { section, key: self.head });
    }

    /// Puts `pid` just below `other`, in its section.
    pub(crate) fn move_below(&mut self, pid: Pid, other: Pid) {
        let Some(above) = self.place(other).filter(|_| pid != other) else { return };
        self.remove(pid);
        let below = self.order.range(..above).next_back().map(|(place, _)| *place);
        let floor = below.filter(|it| it.section == above.section).map_or(0, |it| it.key);
        match (above.key - floor) / 2 {
            0 => {
                self.spread_out();
                self.move_below(pid, other);
            }
            half => self.insert(pid, Place { key: floor + half.min(Self::INNER_GAP), ..above }),
        }
    }

    fn insert(&mut self, pid: Pid, place: Place) {
        self.order.insert(place, pid);
        self.places.insert(pid, place);
    }

    fn spread_out(&mut self) {
        for (place, pid) in std::mem::take(self).order {
            self.move_to_head(pid, place.section);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn order_holds_when_the_gaps_run_out() {
        let mut lru = Lru::default();
        lru.move_to_head(Pid::from(1), Section::Lower);
        for pid in 2..200 {
            lru.move_below(Pid::from(pid), Pid::from(pid - 1));
        }
        assert!(lru.most_recent_first().eq((1..200).map(Pid::from)));
    }
}
