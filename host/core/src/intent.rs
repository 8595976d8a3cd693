use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::{ComponentName, IntentFlags};

/// What keeping one more item costs beyond its bytes, so that limits also bound empty ones.
const ITEM_OVERHEAD: usize = 32;

/// A message that names a service or activity to start or bind, and carries its arguments.
///
/// The whole of it must fit the policy's `binder-buffer`, which is 1016 KiB by default.
///
/// ```
/// # use hostel_core::Intent;
/// let intent = Intent::new("music", "Player").with_action("play").with_extra("track", 7);
/// assert_eq!(intent.component.as_deref(), Some("Player"));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Intent {
    /// The target's package. Only a broadcast or a query may do without one.
    pub package: Option<String>,
    /// The name of the service or activity in that package. Without one, the intent filters of the
    /// package's services choose.
    pub component: Option<String>,
    /// What the target is asked to do, such as `play`. The app defines the words.
    pub action: Option<String>,
    /// The URI of the data to act on, such as `https://example.com/a.zip`.
    pub data: Option<String>,
    /// The MIME type of the data, such as `text/html`.
    pub mime_type: Option<String>,
    /// Labels that narrow the choice of service: a filter matches only if it lists them all.
    pub categories: BTreeSet<String>,
    /// Named arguments, such as `track = 7`. They play no part in finding the target.
    pub extras: Bundle,
    /// Options for the host, such as which task an activity joins.
    pub flags: IntentFlags,
    /// The user to run the target in. None means the caller's own.
    pub user: Option<u32>,
}

impl Intent {
    /// An intent for one service or activity. `"package/Name".into()` is the same.
    pub fn new(package: impl Into<String>, component: impl Into<String>) -> Self {
        Self { component: Some(component.into()), ..Self::for_package(package) }
    }

    /// An intent for whichever service of the package its filters choose.
    pub fn for_package(package: impl Into<String>) -> Self {
        Self { package: Some(package.into()), ..Self::default() }
    }

    /// Sets the action.
    #[must_use]
    pub fn with_action(self, action: impl Into<String>) -> Self {
        Self { action: Some(action.into()), ..self }
    }

    /// Sets the data URI.
    #[must_use]
    pub fn with_data(self, uri: impl Into<String>) -> Self {
        Self { data: Some(uri.into()), ..self }
    }

    /// Sets the data's type.
    #[must_use]
    pub fn with_mime_type(self, mime_type: impl Into<String>) -> Self {
        Self { mime_type: Some(mime_type.into()), ..self }
    }

    /// Adds a category.
    #[must_use]
    pub fn with_category(mut self, category: impl Into<String>) -> Self {
        self.categories.insert(category.into());
        self
    }

    /// Adds an extra.
    #[must_use]
    pub fn with_extra(mut self, key: impl Into<String>, value: impl Into<Value>) -> Self {
        self.extras.insert(key.into(), value.into());
        self
    }

    /// Adds flags.
    #[must_use]
    pub fn with_flags(self, flags: IntentFlags) -> Self {
        Self { flags: self.flags | flags, ..self }
    }

    /// Sets the target's user.
    #[must_use]
    pub fn with_user(self, user: u32) -> Self {
        Self { user: Some(user), ..self }
    }

    /// The parts that tell one binding from another: all but extras, flags and user (BIND-1).
    pub(crate) fn filter(&self) -> Filter {
        Filter { texts: self.texts().map(Clone::clone), categories: self.categories.clone() }
    }

    /// Roughly the bytes that it takes to keep, for the limits on size.
    pub(crate) fn weight(&self) -> usize {
        let texts = self.texts().into_iter().flatten().chain(&self.categories);
        size_of::<Self>() + texts_weight(texts) + bundle_weight(&self.extras)
    }

    fn texts(&self) -> [&Option<String>; 5] {
        [&self.package, &self.component, &self.action, &self.data, &self.mime_type]
    }
}

/// `package/Name`, or just `package`.
impl From<&str> for Intent {
    fn from(target: &str) -> Self {
        match target.split_once('/') {
            Some((package, component)) => Self::new(package, component),
            None => Self::for_package(target),
        }
    }
}

impl From<String> for Intent {
    fn from(target: String) -> Self {
        Self::from(&*target)
    }
}

impl From<ComponentName> for Intent {
    fn from(name: ComponentName) -> Self {
        Self::new(name.package(), name.name())
    }
}

/// The parts of an intent that identify a binding. Clients with equal filters share one binder
/// (BIND-1, BIND-3). This is not an [`IntentFilter`](crate::IntentFilter), which a manifest
/// declares.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Filter {
    texts: [Option<String>; 5],
    categories: BTreeSet<String>,
}

/// Named values: an intent's extras, a notification's extras or an activity's saved state.
pub type Bundle = BTreeMap<String, Value>;

/// One value of a [`Bundle`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Value {
    /// True or false.
    Boolean(bool),
    /// A whole number.
    Integer(i64),
    /// A floating-point number. It serialises as a string, such as `"0.5"` or `"NaN"`.
    Real(#[serde(with = "real_as_text")] f64),
    /// A string.
    Text(String),
    /// Raw bytes.
    Bytes(Vec<u8>),
    /// A list of strings.
    Texts(Vec<String>),
}

macro_rules! value_from {
    ($($source:ty => $case:ident),*) => {$(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self::$case(value.into())
            }
        }
    )*};
}

value_from!(
    bool => Boolean, i32 => Integer, u32 => Integer, i64 => Integer, f64 => Real,
    &str => Text, String => Text, &[u8] => Bytes, Vec<u8> => Bytes, Vec<String> => Texts
);

/// A stored start must be read back exactly. JSON has no number for NaN or infinity, and
/// `serde_json` may round other floats when it reads them, so they are stored as text.
mod real_as_text {
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub(super) fn serialize<S: Serializer>(real: &f64, output: S) -> Result<S::Ok, S::Error> {
        output.collect_str(&format_args!("{real:?}"))
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
        String::deserialize(input)?.parse().map_err(D::Error::custom)
    }
}

/// Roughly the bytes that it takes to keep an intent.
pub fn intent_weight(intent: &Intent) -> usize {
    intent.weight()
}

/// Roughly the bytes that it takes to keep a bundle.
pub fn bundle_weight(bundle: &Bundle) -> usize {
    let value_weight = |value: &Value| match value {
        Value::Boolean(_) | Value::Integer(_) | Value::Real(_) => 0,
        Value::Text(text) => text.len(),
        Value::Bytes(bytes) => bytes.len(),
        Value::Texts(texts) => texts_weight(texts),
    };
    texts_weight(bundle.keys()) + bundle.values().map(value_weight).sum::<usize>()
}

pub(crate) fn texts_weight<'a>(texts: impl IntoIterator<Item = &'a String>) -> usize {
    texts.into_iter().map(|text| ITEM_OVERHEAD + text.len()).sum()
}
