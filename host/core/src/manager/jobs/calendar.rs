//! The minutes that a cron expression matches in a time zone (JOB-6).

use croner::Cron;
use croner::parser::{CronParser, Seconds, Year};
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, TimeZone, TimeZoneDatabase};

use super::times::Moment;

/// Room for a list of every minute and hour. A longer text is only slow to parse.
const LONGEST_EXPRESSION: usize = 1024;

pub(super) struct Calendar {
    cron: Cron,
    zone: TimeZone,
}

impl Calendar {
    /// An error is a cause and a remedy.
    pub(super) fn new(expression: &str, zone: Option<&str>) -> Result<Self, String> {
        let example =
            "give minute (0-59), hour (0-23), day, month and weekday, such as `30 3 * * MON-FRI`";
        if expression.len() > LONGEST_EXPRESSION || expression.split_whitespace().count() != 5 {
            return Err(format!("that is no cron expression of five fields; {example}"));
        }
        let parser = CronParser::builder().seconds(Seconds::Disallowed).year(Year::Disallowed);
        let cron = parser.build().parse(expression).map_err(|error| {
            let error = error.to_string();
            format!(
                "`{expression}` is no cron expression ({}); {example}",
                error.trim_end_matches('.')
            )
        })?;
        // The zones are built in, so that a job's times do not depend on the machine.
        let zone = zone.map_or(Ok(TimeZone::UTC), |name| {
            let known = TimeZoneDatabase::bundled().get(name).ok().filter(|it| !it.is_unknown());
            known.ok_or(format!(
                "`{name}` is no time zone; give an IANA name, such as `Europe/Paris`"
            ))
        })?;
        let calendar = Self { cron, zone };
        match calendar.first_after(0) {
            Some(_) => Ok(calendar),
            None => Err(format!("`{expression}` matches no day; check its day and month")),
        }
    }

    /// Both are times since the Unix epoch.
    pub(super) fn first_after(&self, time: Moment) -> Option<Moment> {
        let mut local = self.zone.to_datetime(Timestamp::from_nanosecond(time).ok()?);
        loop {
            local = self.cron.find_next_occurrence(&local, false).ok()?;
            let instant = self.instant_of(local)?.as_nanosecond();
            if instant > time {
                return Some(instant);
            }
        }
    }

    /// A time that the clocks skip falls at the end of the gap. One that they repeat is the first.
    fn instant_of(&self, local: DateTime) -> Option<Timestamp> {
        match self.zone.to_ambiguous_timestamp(local).offset() {
            AmbiguousOffset::Unambiguous { offset }
            | AmbiguousOffset::Fold { before: offset, .. } => offset.to_timestamp(local).ok(),
            AmbiguousOffset::Gap { after, .. } => {
                let before_gap = after.to_timestamp(local).ok()?;
                Some(self.zone.following(before_gap).next()?.timestamp())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn times(expression: &str, zone: &str, from: &str) -> Vec<String> {
        let calendar = Calendar::new(expression, Some(zone)).unwrap();
        let from = from.parse::<Timestamp>().unwrap().as_nanosecond();
        let times = std::iter::successors(Some(from), |&time| calendar.first_after(time));
        times
            .skip(1)
            .take(3)
            .map(|it| Timestamp::from_nanosecond(it).unwrap().to_string())
            .collect()
    }

    #[test]
    fn skipped_times_fall_once_at_the_end_of_the_gap() {
        assert_eq!(
            times("*/20 2 * * *", "Europe/Paris", "2026-03-29T00:00:00Z"),
            ["2026-03-29T01:00:00Z", "2026-03-30T00:00:00Z", "2026-03-30T00:20:00Z"]
        );
    }

    #[test]
    fn repeated_times_count_the_first_time_only() {
        let hourly = |from| times("30 * * * *", "Europe/Paris", from);
        assert_eq!(
            hourly("2026-10-25T00:00:00Z"),
            ["2026-10-25T00:30:00Z", "2026-10-25T02:30:00Z", "2026-10-25T03:30:00Z"]
        );
        assert_eq!(hourly("2026-10-25T01:10:00Z")[0], "2026-10-25T02:30:00Z");
    }

    #[test]
    fn a_time_is_a_whole_minute_and_either_day_field_will_do() {
        assert_eq!(
            times("0 0 6 * MON", "UTC", "2026-01-01T00:00:00.5Z"),
            ["2026-01-05T00:00:00Z", "2026-01-06T00:00:00Z", "2026-01-12T00:00:00Z"]
        );
    }

    #[test]
    fn what_is_no_calendar_is_refused() {
        for expression in
            ["", "@daily", "* * * *", "* * * * * *", "60 * * * *", "*/0 * * * *", "0 0 30 2 *"]
        {
            assert!(Calendar::new(expression, None).is_err(), "{expression}");
        }
        for zone in ["", "Mars/Olympus", "Etc/Unknown", "../UTC"] {
            assert!(Calendar::new("* * * * *", Some(zone)).is_err(), "{zone}");
        }
    }
}
