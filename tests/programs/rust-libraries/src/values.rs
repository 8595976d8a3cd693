//! Dates, numbers, randomness and errors.

use anyhow::{Context, Result, bail};
use itertools::Itertools;
use rayon::prelude::*;
use rust_decimal::Decimal;
use sha2::{Digest, Sha256};
use time::format_description::well_known::{Rfc2822, Rfc3339};
use uuid::Uuid;

/// An hour before Europe's clocks went forward.
const MOMENT: &str = "2024-03-31T00:30:00Z";

#[derive(Debug, thiserror::Error)]
#[error("{0} is missing")]
struct Missing(&'static str);

pub(crate) fn run(name: &str) -> Result<String> {
    Ok(match name {
        "chrono" => {
            let moment = chrono::DateTime::parse_from_rfc3339(MOMENT)? + chrono::Days::new(1);
            moment.format("%A %-d %B").to_string()
        }
        "chrono-local" => chrono::Local::now().offset().to_string(),
        "time" => time::OffsetDateTime::parse(MOMENT, &Rfc3339)?.format(&Rfc2822)?,
        "jiff" => {
            let moment = MOMENT.parse::<jiff::Timestamp>()?.in_tz("Europe/Berlin")?;
            moment.checked_add(jiff::Span::new().hours(1))?.to_string()
        }
        "jiff-system" => format!("{}", jiff::tz::TimeZone::try_system().is_ok()),
        "now" => {
            let seconds = [
                chrono::Utc::now().timestamp(),
                time::OffsetDateTime::now_utc().unix_timestamp(),
                jiff::Timestamp::now().as_second(),
            ];
            format!("{} {}", seconds.iter().all_equal(), seconds[0] > 1_000_000_000)
        }
        "uuid" => {
            let ids = [Uuid::new_v4(), Uuid::new_v4(), Uuid::now_v7()];
            format!("{} {:?}", ids.iter().all_unique(), ids.map(|id| id.get_version_num()))
        }
        "rand" => (0..1000).map(|_| rand::random_range(1..=6)).unique().sorted().join(""),
        "sha2" => format!("{:02x}", Sha256::digest("abc")[..8].iter().format("")),
        "decimal" => ("0.1".parse::<Decimal>()? + "0.2".parse::<Decimal>()?).to_string(),
        "rayon" => {
            let sum: u32 = (1..=100).into_par_iter().sum();
            format!("{sum} on {}", rayon::current_num_threads())
        }
        "errors" => Err(Missing("the key")).context("cannot start")?,
        _ => bail!("there is no check `{name}`"),
    })
}
