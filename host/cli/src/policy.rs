//! The policy file: TOML, with durations and sizes as people write them.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use hostel::{Durability, Policy, did_you_mean};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

const DURABILITY: &str = "durability";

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
        let place = |offset: usize| {
            let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
            format!("{}:{line}", file.display())
        };

        let table = DeTable::parse(&text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let hint = "each line is like `restart-base = \"1s\"` or `crash-limit = 16`";
            anyhow!("{}: {}; {hint}", place(offset), error.message().trim_end())
        })?;
        let by_offset =
            |(key, value): (Spanned<_>, _)| (key.span().start, (key.into_inner(), value));
        let entries: BTreeMap<_, _> = table.into_inner().into_iter().map(by_offset).collect();
        for (offset, (key, value)) in entries {
            let written = text.get(value.span()).unwrap_or_default();
            settings.set(&key, value.get_ref(), written).with_context(|| place(offset))?;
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
