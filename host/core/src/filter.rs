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

/// How closely a filter describes an intent's data; later is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fit {
    NoData,
    Scheme,
    Type,
}

impl IntentFilter {
    pub(crate) fn fit(&self, intent: &Intent) -> Option<Fit> {
        let action_fits = match &intent.action {
            Some(action) => self.actions.contains(action),
            None => !self.actions.is_empty(),
        };
        let categories_fit = intent.categories.iter().all(|it| self.categories.contains(it));
        (action_fits && categories_fit).then(|| self.data_fit(intent))?
    }

    fn data_fit(&self, intent: &Intent) -> Option<Fit> {
        let scheme = intent.data.as_deref().map(|uri| uri.split_once(':').map_or("", |it| it.0));
        let scheme_fits = match scheme {
            None => self.schemes.is_empty(),
            // A filter that names only types is taken to read them from local data.
            Some("" | "content" | "file") if self.schemes.is_empty() => !self.types.is_empty(),
            Some(scheme) => self.schemes.iter().any(|it| it == scheme),
        };
        if !scheme_fits {
            return None;
        }
        match &intent.mime_type {
            Some(given) => self.types.iter().any(|it| types_meet(it, given)).then_some(Fit::Type),
            None if !self.types.is_empty() => None,
            None if scheme.is_some() => Some(Fit::Scheme),
            None => Some(Fit::NoData),
        }
    }
}

fn types_meet(a: &str, b: &str) -> bool {
    let parts_meet = |a, b| a == b || a == "*" || b == "*";
    match (a.split_once('/'), b.split_once('/')) {
        (Some(a), Some(b)) => parts_meet(a.0, b.0) && parts_meet(a.1, b.1),
        _ => a == b,
    }
}
