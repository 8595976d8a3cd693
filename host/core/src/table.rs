use std::hash::Hash;
use std::ops::{Index, IndexMut};

use rustc_hash::FxHashMap;

/// Records under ids that count up from 1. Iteration is oldest first.
///
/// Indexing panics if the record is gone, so it is for ids that another record holds, which the
/// manager keeps valid. An id that came from outside goes through [`get`](Self::get).
pub(crate) struct Table<K, V> {
    // Boxed, so that the map moves pointers rather than records.
    rows: FxHashMap<K, Box<V>>,
    issued: u64,
}

impl<K: Copy + Ord + Hash + From<u64>, V> Table<K, V> {
    pub(crate) fn insert(&mut self, row: V) -> K {
        self.issued += 1;
        let id = K::from(self.issued);
        self.rows.insert(id, Box::new(row));
        id
    }

    pub(crate) fn remove(&mut self, id: K) -> Option<Box<V>> {
        self.rows.remove(&id)
    }

    pub(crate) fn get(&self, id: K) -> Option<&V> {
        self.rows.get(&id).map(|row| &**row)
    }

    pub(crate) fn get_mut(&mut self, id: K) -> Option<&mut V> {
        self.rows.get_mut(&id).map(|row| &mut **row)
    }

    pub(crate) fn contains(&self, id: K) -> bool {
        self.rows.contains_key(&id)
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (K, &V)> {
        let mut rows: Vec<_> = self.rows.iter().map(|(id, row)| (*id, &**row)).collect();
        rows.sort_unstable_by_key(|(id, _)| *id);
        rows.into_iter()
    }

    /// The ids of the matching records, oldest first. The caller may change the table while it goes
    /// through them.
    pub(crate) fn ids_where(&self, wanted: impl Fn(&V) -> bool) -> Vec<K> {
        let rows = self.rows.iter().filter(|(_, row)| wanted(row));
        let mut ids: Vec<_> = rows.map(|(id, _)| *id).collect();
        ids.sort_unstable();
        ids
    }

    /// Whether `holds` is true of every record. Unlike [`iter`](Self::iter), it does not sort.
    pub(crate) fn all(&self, holds: impl Fn(&V) -> bool) -> bool {
        self.rows.values().all(|row| holds(row))
    }
}

impl<K, V> Default for Table<K, V> {
    fn default() -> Self {
        Self { rows: FxHashMap::default(), issued: 0 }
    }
}

impl<K: Copy + Ord + Hash + From<u64>, V> Index<K> for Table<K, V> {
    type Output = V;

    #[track_caller]
    fn index(&self, id: K) -> &V {
        self.get(id).expect("a record refers to one that is gone")
    }
}

impl<K: Copy + Ord + Hash + From<u64>, V> IndexMut<K> for Table<K, V> {
    #[track_caller]
    fn index_mut(&mut self, id: K) -> &mut V {
        self.get_mut(id).expect("a record refers to one that is gone")
    }
}
