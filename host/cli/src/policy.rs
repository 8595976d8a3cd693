//! The policy file: TOML, with durations and sizes as people write them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use hostel::{Durability, Host, HostBuilder, NetworkOptions, OddSpace, Policy};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::suggest::did_you_mean;

const DURABILITY: &str = "durability";

/// How every host that runs apps begins: with the policy, and the proxies of the environment.
pub(crate) fn host_builder(policy: Policy) -> HostBuilder {
    Host::builder().policy(policy).network(NetworkOptions::from_env())
}

pub(crate) struct Settings {
    pub(crate) policy: Policy,
    /// Only the daemon has a store for this to apply to.
    pub(crate) durability: Durability,
}

impl Settings {
    /// The defaults, changed by the file if there is one.
    pub(crate) fn load(file: Option<&Path>) -> Result<Self> {
        let mut settings = Self { policy: Policy::default(), durability: Durability::HostCrash };
        let Some(file) = file else { return Ok(settings) };
        let text = hostel::read_text(file)
            .with_context(|| format!("cannot read the policy file {}", file.display()))?;
        let line_at = |offset| text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        let place = |offset: usize| format!("{}:{}", file.display(), 1 + line_at(offset));
        let refuse = |offset: usize, problem: String| {
            let line = text.lines().nth(line_at(offset)).unwrap_or_default();
            anyhow!("{}: {}", place(offset), OddSpace::blame(line, problem))
        };

        let table = DeTable::parse(&text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let hint = "each line is like `restart-base = \"1s\"` or `crash-limit = 16`";
            refuse(offset, format!("{}; {hint}", error.message().trim_end()))
        })?;
        let by_offset =
            |(key, value): (Spanned<_>, _)| (key.span().start, (key.into_inner(), value));
        let entries: BTreeMap<_, _> = table.into_inner().into_iter().map(by_offset).collect();
        let mut seen = BTreeSet::new();
        for (offset, (key, value)) in entries {
            // TOML itself refuses a second key of the same spelling.
            let is_first = seen.insert(key.replace('_', "-"));
            ensure!(is_first, "{}: `{key}` is set twice; remove one", place(offset));
            let written = text.get(value.span()).unwrap_or_default();
            settings
                .set(&key, value.get_ref(), written)
                .map_err(|it| refuse(offset, format!("{it:#}")))?;
        }
        Ok(settings)
    }

    fn set(&mut self, key: &str, value: &DeValue, written: &str) -> Result<()> {
        let value = match value {
            DeValue::String(text) => text.as_ref(),
            DeValue::Table(_) | DeValue::Array(_) => {
                bail!("`{key}` holds several values; the file is a flat list of `key = value`")
            }
            _ => written,
        };
        if key == DURABILITY {
            self.durability = match value {
                "host-crash" => Durability::HostCrash,
                "power-loss" => Durability::PowerLoss,
                _ => bail!("`{key}` cannot be `{value}`; give `host-crash` or `power-loss`"),
            };
            return Ok(());
        }
        match did_you_mean(key, [DURABILITY]) {
            hint if hint.is_empty() => Ok(self.policy.set(key, value)?),
            hint => bail!("the policy has no setting `{key}`{hint}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fuzz;

    #[test]
    fn fuzzed_files_are_read_or_refused_by_name() {
        let lines: Vec<_> =
            include_str!("../tests/cli/released/policy.toml").split_inclusive('\n').collect();
        let pieces =
            ["[", "{ a = ", "\"", "'", "=", ".", "\n", "\r", "\0", "9", "0x", "é", "\u{feff}"];
        let file = tempfile::NamedTempFile::with_prefix("policy").unwrap();
        let (mut read, mut refused) = (0, 0);
        for mut random in fuzz::cases(2_000) {
            let sample =
                lines[random.usize(..lines.len())..].iter().take(3).copied().collect::<String>();
            std::fs::write(&file, fuzz::damage(sample.as_bytes(), &pieces, &mut random)).unwrap();
            match Settings::load(Some(file.path())) {
                Ok(_) => read += 1,
                Err(error) => {
                    assert!(error.to_string().contains(file.path().to_str().unwrap()), "{error:#}");
                    refused += 1;
                }
            }
        }
        assert!(read > 50 && refused > 50, "{read} read, {refused} refused");
    }
}
