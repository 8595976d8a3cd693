use serde::Deserialize;

use crate::Intent;

/// Which intents a service or receiver gets when they do not name it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct IntentFilter {
    /// The intent's action, if it has one, must be among these.
    pub actions: Vec<String>,
    /// The intent's categories must all be among these.
    pub categories: Vec<String>,
    /// The scheme of the intent's data must be among these.
    pub schemes: Vec<String>,
    /// The intent's type must be among these, which may end in `/*`.
    pub types: Vec<String>,
    /// The highest wins among filters that match.
    pub priority: i32,
}

/// For the intents that have this action, and no data, type or category.
impl From<&str> for IntentFilter {
    fn from(action: &str) -> Self {
        Self { actions: vec![action.into()], ..Self::default() }
    }
}

/// The highest priority among the filters that match, if any does.
pub(crate) fn best_priority(filters: &[IntentFilter], intent: &Intent) -> Option<i32> {
    filters.iter().filter(|it| it.matches(intent)).map(|it| it.priority).max()
}

impl IntentFilter {
    /// Roughly the bytes that it takes to keep.
    pub(crate) fn weight(&self) -> usize {
        let lists = [&self.actions, &self.categories, &self.schemes, &self.types];
        size_of::<Self>() + crate::intent::texts_weight(lists.into_iter().flatten())
    }

    pub(crate) fn matches(&self, intent: &Intent) -> bool {
        let action = match &intent.action {
            Some(action) => self.actions.contains(action),
            None => !self.actions.is_empty(),
        };
        let scheme =
            match intent.data.as_deref().map(|uri| uri.split_once(':').map_or("", |it| it.0)) {
                None => self.schemes.is_empty(),
                // As on Android, a filter with types and no schemes accepts data that is local.
                Some("" | "content" | "file") if self.schemes.is_empty() => !self.types.is_empty(),
                Some(scheme) => self.schemes.iter().any(|it| it == scheme),
            };
        let mime_type = match &intent.mime_type {
            Some(given) => self.types.iter().any(|it| types_match(it, given)),
            None => self.types.is_empty(),
        };
        action
            && scheme
            && mime_type
            && intent.categories.iter().all(|it| self.categories.contains(it))
    }
}

fn types_match(a: &str, b: &str) -> bool {
    let parts_match = |a, b| a == b || a == "*" || b == "*";
    match (a.split_once('/'), b.split_once('/')) {
        (Some(a), Some(b)) => parts_match(a.0, b.0) && parts_match(a.1, b.1),
        _ => a == b,
    }
}
