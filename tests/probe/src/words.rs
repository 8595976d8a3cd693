//! Reads the arguments of one action.

use std::str::FromStr;
use std::time::Duration;

use hostel_guest::{BindFlags, Intent, IntentFlags, StopForegroundFlags};

/// Why an action could not be understood.
#[derive(Debug, PartialEq)]
pub(crate) struct Malformed(pub(crate) String);

type Parsed<T> = Result<T, Malformed>;

/// The words of an action that have not been read yet.
pub(crate) struct Words<'a>(&'a str);

impl<'a> Words<'a> {
    pub(crate) fn new(action: &'a str) -> Self {
        Self(action.trim())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn optional(&mut self) -> Option<&'a str> {
        let (word, rest) = self.0.split_once(char::is_whitespace).unwrap_or((self.0, ""));
        self.0 = rest.trim_start();
        Some(word).filter(|word| !word.is_empty())
    }

    pub(crate) fn word(&mut self, what: &str) -> Parsed<&'a str> {
        self.optional().ok_or_else(|| Malformed(format!("{what} is missing")))
    }

    /// All that is left, as it was written.
    pub(crate) fn text(&mut self) -> &'a str {
        std::mem::take(&mut self.0)
    }

    /// All that is left, as a script in which `then` stood for `;`.
    pub(crate) fn actions(&mut self) -> String {
        let words = self.text().split(' ').map(|word| if word == "then" { ";" } else { word });
        words.collect::<Vec<_>>().join(" ")
    }

    pub(crate) fn end(&self) -> Parsed<()> {
        if self.is_empty() { Ok(()) } else { Err(Malformed(format!("`{}` is left over", self.0))) }
    }

    pub(crate) fn number<N: FromStr>(&mut self) -> Parsed<N> {
        number(self.word("a number")?)
    }

    pub(crate) fn duration(&mut self) -> Parsed<Duration> {
        let units = [("ms", 1), ("s", 1000), ("m", 60_000), ("h", 3_600_000), ("d", 86_400_000)];
        self.quantity("a duration such as 1500ms", &units).map(Duration::from_millis)
    }

    pub(crate) fn size(&mut self) -> Parsed<usize> {
        let binary = [("", 1), ("B", 1), ("KiB", 1 << 10), ("MiB", 1 << 20), ("GiB", 1 << 30)];
        let bytes = self.quantity("a size such as 64MiB", &binary)?;
        Ok(bytes.try_into().unwrap_or(usize::MAX))
    }

    fn quantity(&mut self, what: &str, units: &[(&str, u64)]) -> Parsed<u64> {
        let word = self.word(what)?;
        let digits = word.trim_end_matches(char::is_alphabetic);
        let unit = units.iter().find(|(unit, _)| *unit == &word[digits.len()..]);
        let amount = unit.and_then(|(_, scale)| digits.parse::<u64>().ok()?.checked_mul(*scale));
        amount.ok_or_else(|| expected(what, word))
    }

    /// An intent, and those of the remaining words that are not part of it.
    pub(crate) fn intent_and_rest(&mut self) -> Parsed<(Intent, Vec<&'a str>)> {
        let mut intent = Intent::default();
        // With no target at all, the refusal is the host's to make.
        if self.0.split_whitespace().next().is_some_and(|word| !word.contains('=')) {
            let target = self.word("a target")?;
            intent = match target.split_once('/') {
                Some((package, component)) => Intent::new(package, component),
                None => Intent::for_package(target),
            };
        }
        let mut rest = Vec::new();
        while let Some(word) = self.optional() {
            match word.split_once('=') {
                Some(("action", action)) => intent.action = Some(action.into()),
                Some(("data", uri)) => intent.data = Some(uri.into()),
                Some(("type", mime_type)) => intent.mime_type = Some(mime_type.into()),
                Some(("category", category)) => intent.categories.push(category.into()),
                Some(("user", user)) => intent.user = Some(number(user)?),
                Some(("flag", name)) => intent.flags |= flag(name, IntentFlags::from_name)?,
                Some((key, text)) if let Some(key) = key.strip_prefix("extra.") => {
                    intent.extras.insert(key, text);
                }
                _ => rest.push(word),
            }
        }
        Ok((intent, rest))
    }

    pub(crate) fn intent(&mut self) -> Parsed<Intent> {
        let (intent, rest) = self.intent_and_rest()?;
        rest.first().map_or(Ok(intent), |word| Err(expected("part of an intent", word)))
    }

    pub(crate) fn intent_and_bind_flags(&mut self) -> Parsed<(Intent, BindFlags)> {
        let (intent, names) = self.intent_and_rest()?;
        let flags = names.into_iter().map(|name| flag(name, BindFlags::from_name));
        Ok((intent, flags.collect::<Parsed<_>>()?))
    }

    /// An intent, and its `request=N`. A negative request is none, as on Android.
    pub(crate) fn intent_and_request(&mut self) -> Parsed<(Intent, Option<u32>)> {
        let (intent, rest) = self.intent_and_rest()?;
        let mut request = None;
        for word in rest {
            let code = word.strip_prefix("request=").ok_or_else(|| expected("request=N", word))?;
            request = number::<i64>(code)?.try_into().ok();
        }
        Ok((intent, request))
    }

    pub(crate) fn stop_foreground_flags(&mut self) -> Parsed<StopForegroundFlags> {
        self.text()
            .split_whitespace()
            .map(|name| flag(name, StopForegroundFlags::from_name))
            .collect()
    }
}

pub(crate) fn expected(what: &str, found: &str) -> Malformed {
    Malformed(format!("expected {what}, found `{found}`"))
}

pub(crate) fn number<N: FromStr>(word: &str) -> Parsed<N> {
    word.parse().map_err(|_| expected("a number", word))
}

fn flag<F>(name: &str, from_name: fn(&str) -> Option<F>) -> Parsed<F> {
    let bare = ["BIND_", "FLAG_ACTIVITY_", "FLAG_", "STOP_FOREGROUND_"];
    let name = bare.iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(name);
    from_name(&name.to_ascii_uppercase().replace('-', "_")).ok_or_else(|| expected("a flag", name))
}
