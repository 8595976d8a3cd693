//! The daemon's recent events, for `logs`, `events` and `top`.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use super::protocol::{EventQuery, Record};

/// Roughly the memory that the history may take.
const CAPACITY: usize = 32 << 20;
/// The numbers up to this are kept for the records of earlier daemons, which take time to read.
pub(super) const LAST_EARLIER: u64 = 1 << 32;

/// The events of each package. When the history is full, the package that takes the most room loses
/// its oldest event, so that a noisy app does not push out a quiet one's.
#[derive(Default)]
pub(super) struct History {
    packages: BTreeMap<Arc<str>, PackageLog>,
    weight: usize,
    /// Events are numbered from 1.
    last_number: u64,
    awaits_earlier: bool,
}

#[derive(Default)]
struct PackageLog {
    entries: VecDeque<Entry>,
    weight: usize,
    last_evicted: u64,
}

struct Entry {
    number: u64,
    weight: usize,
    record: Arc<Record>,
}

pub(super) struct Page {
    pub(super) records: Vec<Arc<Record>>,
    /// Where the next page starts.
    pub(super) end: u64,
    /// Some of the events asked for are gone.
    pub(super) has_gap: bool,
}

impl History {
    /// An empty history, which is not whole until it has been given the earlier daemons'.
    pub(super) fn awaiting_earlier() -> Self {
        Self { last_number: LAST_EARLIER, awaits_earlier: true, ..Self::default() }
    }

    pub(super) fn is_whole(&self) -> bool {
        !self.awaits_earlier
    }

    pub(super) fn prepend(&mut self, earlier: Self) {
        for (package, PackageLog { mut entries, weight, .. }) in earlier.packages {
            let log = self.packages.entry(package).or_default();
            entries.append(&mut log.entries);
            log.entries = entries;
            log.weight += weight;
        }
        self.weight += earlier.weight;
        self.awaits_earlier = false;
        self.make_room();
    }

    pub(super) fn push(&mut self, record: Record) {
        let weight = size_of::<Record>() + serde_json::to_vec(&record).map_or(0, |json| json.len());
        self.last_number += 1;
        let log = self.packages.entry(record.event.subject.package.clone()).or_default();
        log.entries.push_back(Entry { number: self.last_number, weight, record: record.into() });
        log.weight += weight;
        self.weight += weight;
        self.make_room();
    }

    fn make_room(&mut self) {
        while self.weight > CAPACITY
            && let Some(log) = self.packages.values_mut().max_by_key(|log| log.weight)
            && let Some(oldest) = log.entries.pop_front()
        {
            log.last_evicted = oldest.number;
            log.weight -= oldest.weight;
            self.weight -= oldest.weight;
        }
    }

    pub(super) fn knows(&self, package: &str) -> bool {
        self.packages.contains_key(package)
    }

    /// The last `limit` events after number `start` that the query wants, oldest first.
    pub(super) fn page(&self, query: &EventQuery, start: u64, limit: usize) -> Page {
        let is_wanted = |package: &str| query.package.as_deref().is_none_or(|it| it == package);
        let logs = || self.packages.iter().filter(|it| is_wanted(it.0)).map(|it| it.1);
        let mut entries: Vec<_> = logs()
            .flat_map(|log| {
                let new = log.entries.iter().rev().take_while(|entry| entry.number > start);
                new.filter(|entry| query.wants(&entry.record)).take(limit)
            })
            .collect();
        entries.sort_by_key(|entry| entry.number);
        let latest = &entries[entries.len().saturating_sub(limit)..];
        Page {
            records: latest.iter().map(|entry| entry.record.clone()).collect(),
            end: self.last_number,
            has_gap: logs().any(|log| log.last_evicted > start),
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn line(package: &str, message: &str) -> Record {
        let record = json!({
            "at": "", "time_ms": 0, "package": package, "user": 0,
            "event": "log", "level": "info", "source": "log", "message": message,
        });
        serde_json::from_value(record).unwrap()
    }

    #[test]
    fn a_flood_is_bounded_and_evicts_only_its_own_package() {
        let mut history = History::default();
        history.push(line("quiet", "hello"));
        for _ in 0..40 {
            history.push(line("loud", &"x".repeat(1 << 20)));
        }
        let page_of = |package: &str| {
            let query = EventQuery { package: Some(package.into()), ..EventQuery::default() };
            let page = history.page(&query, 0, usize::MAX);
            (page.records.len(), page.has_gap)
        };
        assert_eq!(page_of("quiet"), (1, false));
        assert_eq!(page_of("loud"), (31, true));
    }
}
