//! Typed values by key.

use std::collections::BTreeMap;

use crate::host::types as wit;

/// One value in a [`Bundle`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// True or false.
    Boolean(bool),
    /// A whole number.
    Integer(i64),
    /// A floating-point number.
    Real(f64),
    /// A string.
    Text(String),
    /// Raw bytes.
    Bytes(Vec<u8>),
    /// A list of strings.
    Texts(Vec<String>),
}

macro_rules! value_from {
    ($($source:ty => $case:ident),* $(,)?) => {$(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self::$case(value.into())
            }
        }
    )*};
}

value_from! {
    bool => Boolean,
    i32 => Integer,
    u32 => Integer,
    i64 => Integer,
    f64 => Real,
    &str => Text,
    String => Text,
    &[u8] => Bytes,
    Vec<u8> => Bytes,
    Vec<String> => Texts,
}

/// Typed values by key: an intent's extras, an activity's saved state, a worker's result.
///
/// A getter gives `None` if the key is missing or holds another type.
///
/// ```
/// # use hostel_guest::Bundle;
/// let bundle = Bundle::new().with("name", "Ada").with("age", 36);
/// assert_eq!(bundle.integer("age"), Some(36));
/// assert_eq!(bundle.text("age"), None);
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bundle(BTreeMap<String, Value>);

impl Bundle {
    /// An empty bundle.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds or replaces a value.
    #[must_use]
    pub fn with(mut self, key: impl Into<String>, value: impl Into<Value>) -> Self {
        self.insert(key, value);
        self
    }

    /// Adds a value, and returns the one that it replaced.
    pub fn insert(&mut self, key: impl Into<String>, value: impl Into<Value>) -> Option<Value> {
        self.0.insert(key.into(), value.into())
    }

    /// Takes a value out.
    pub fn remove(&mut self, key: &str) -> Option<Value> {
        self.0.remove(key)
    }

    /// The value under `key`, of whatever type.
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.0.get(key)
    }

    /// The boolean under `key`.
    pub fn boolean(&self, key: &str) -> Option<bool> {
        if let Value::Boolean(value) = self.get(key)? { Some(*value) } else { None }
    }

    /// The whole number under `key`.
    pub fn integer(&self, key: &str) -> Option<i64> {
        if let Value::Integer(value) = self.get(key)? { Some(*value) } else { None }
    }

    /// The floating-point number under `key`.
    pub fn real(&self, key: &str) -> Option<f64> {
        if let Value::Real(value) = self.get(key)? { Some(*value) } else { None }
    }

    /// The string under `key`.
    pub fn text(&self, key: &str) -> Option<&str> {
        if let Value::Text(value) = self.get(key)? { Some(value) } else { None }
    }

    /// The bytes under `key`.
    pub fn bytes(&self, key: &str) -> Option<&[u8]> {
        if let Value::Bytes(value) = self.get(key)? { Some(value) } else { None }
    }

    /// The strings under `key`.
    pub fn texts(&self, key: &str) -> Option<&[String]> {
        if let Value::Texts(value) = self.get(key)? { Some(value) } else { None }
    }

    /// The entries, in the order of their keys.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0.iter().map(|(key, value)| (key.as_str(), value))
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl From<wit::Bundle> for Bundle {
    fn from(entries: wit::Bundle) -> Self {
        let mut bundle = Self::new();
        for (key, value) in entries {
            let value = match value {
                wit::Value::Boolean(value) => Value::Boolean(value),
                wit::Value::Integer(value) => Value::Integer(value),
                wit::Value::Real(value) => Value::Real(value),
                wit::Value::Text(value) => Value::Text(value),
                wit::Value::Bytes(value) => Value::Bytes(value),
                wit::Value::Texts(value) => Value::Texts(value),
            };
            bundle.insert(key, value);
        }
        bundle
    }
}

impl From<Bundle> for wit::Bundle {
    fn from(bundle: Bundle) -> Self {
        let lower = |value| match value {
            Value::Boolean(value) => wit::Value::Boolean(value),
            Value::Integer(value) => wit::Value::Integer(value),
            Value::Real(value) => wit::Value::Real(value),
            Value::Text(value) => wit::Value::Text(value),
            Value::Bytes(value) => wit::Value::Bytes(value),
            Value::Texts(value) => wit::Value::Texts(value),
        };
        bundle.0.into_iter().map(|(key, value)| (key, lower(value))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_type_survives_the_trip_through_wit() {
        let bundle = Bundle::new()
            .with("boolean", true)
            .with("integer", -1)
            .with("real", 0.5)
            .with("text", "é")
            .with("bytes", vec![0u8, 255])
            .with("texts", vec![String::from("a")]);
        assert_eq!(Bundle::from(wit::Bundle::from(bundle.clone())), bundle);
    }

    #[test]
    fn the_later_of_two_entries_counts() {
        let entries = [1, 2].map(|n| (String::from("key"), wit::Value::Integer(n)));
        assert_eq!(Bundle::from(entries.to_vec()).integer("key"), Some(2));
    }
}
