//! The value of `--since`.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use anyhow::{Context, Result};

/// A duration back from now, or a date with or without a time, in UTC unless it has an offset.
pub(crate) fn parse(text: &str) -> Result<SystemTime> {
    let ago = |duration| SystemTime::now().checked_sub(duration).unwrap_or(UNIX_EPOCH);
    humantime::parse_duration(text).ok().map(ago).or_else(|| date(text)).context(
        "give a duration such as `10m`, or a time in UTC such as `2030-01-31` or `2030-01-31T14:30`",
    )
}

fn date(text: &str) -> Option<SystemTime> {
    let (day, time) = text.split_once(['T', ' ']).unwrap_or((text, "00:00"));
    let (time, zone) = time.split_at(time.find(['Z', '+', '-']).unwrap_or(time.len()));
    let seconds = if time.len() == "14:30".len() { ":00" } else { "" };
    let local = humantime::parse_rfc3339(&format!("{day}T{time}{seconds}Z")).ok()?;
    match zone.split_at_checked(1) {
        None | Some(("Z", "")) => Some(local),
        Some(("+", hours)) => local.checked_sub(offset(hours)?),
        Some(("-", hours)) => local.checked_add(offset(hours)?),
        Some(_) => None,
    }
}

fn offset(text: &str) -> Option<Duration> {
    let time = humantime::parse_rfc3339(&format!("1970-01-01T{text}:00Z")).ok()?;
    time.duration_since(UNIX_EPOCH).ok()
}
