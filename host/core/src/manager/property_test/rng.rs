//! A deterministic source of random choices, seeded by one number.

use std::hash::{DefaultHasher, Hasher};

pub(super) struct Rng(DefaultHasher);

impl Rng {
    pub(super) fn new(number: u64) -> Self {
        let mut hasher = DefaultHasher::new();
        hasher.write_u64(number);
        Self(hasher)
    }

    pub(super) fn below(&mut self, limit: usize) -> usize {
        self.0.write_u8(0);
        (self.0.finish() % limit as u64) as usize
    }

    pub(super) fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub(super) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// None if there are no choices.
    pub(super) fn any<T>(&mut self, choices: impl IntoIterator<Item = T>) -> Option<T> {
        let mut choices: Vec<_> = choices.into_iter().collect();
        let place = self.below(choices.len().max(1));
        (!choices.is_empty()).then(|| choices.swap_remove(place))
    }
}
