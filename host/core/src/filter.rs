use serde::Deserialize;

use crate::Intent;

/// Which intents a service answers when they name only its package.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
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

impl IntentFilter {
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
