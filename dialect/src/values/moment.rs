//! Dates and times.

use std::str::FromStr;

use arrow::compute::kernels::cast_utils::string_to_datetime;
use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, Timelike, Utc};
use datafusion::common::exec_datafusion_err;
use datafusion::error::{DataFusionError, Result};

use super::zone::Zone;

/// Arrow has no infinite time, so `infinity` is the start of this year. Any year beyond half of it counts as infinite,
/// so that adding to infinity leaves it so.
const INFINITE_YEAR: i32 = 200_000;

/// A time with no zone, or one in UTC.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Instant(pub NaiveDateTime);

impl Instant {
    pub fn from_micros(micros: i64) -> Result<Self> {
        let time = DateTime::from_timestamp_micros(micros).filter(|time| time.year().abs() < INFINITE_YEAR + 50_000);
        time.map(|time| Self(time.naive_utc())).ok_or_else(|| exec_datafusion_err!("a time is out of range"))
    }

    pub fn from_days(days: i32) -> Result<Self> {
        Self::from_micros(i64::from(days).saturating_mul(86_400_000_000))
    }

    pub fn micros(self) -> i64 {
        self.0.and_utc().timestamp_micros()
    }

    /// `infinity` or `-infinity`, if it is one.
    pub fn infinity(self) -> Option<&'static str> {
        let year = self.0.year();
        (year.abs() > INFINITE_YEAR / 2).then_some(if year > 0 { "infinity" } else { "-infinity" })
    }

    pub fn date_text(self) -> String {
        self.infinity().map_or_else(|| self.0.date().to_string(), String::from)
    }

    /// The time, followed by `offset` unless it is infinite.
    pub fn text(self, offset: &str) -> String {
        if let Some(infinity) = self.infinity() {
            return infinity.into();
        }
        let fraction = format!(".{:06}", self.0.nanosecond() / 1000);
        format!(
            "{}{}{offset}",
            self.0.format("%Y-%m-%d %H:%M:%S"),
            fraction.trim_end_matches('0').trim_end_matches('.')
        )
    }
}

/// A date or a time as it is written. Its zone matters only if it is taken as an instant, so that
/// `'2025-04-01 00:00+03'` is the first of April as a date.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Moment {
    pub(crate) local: NaiveDateTime,
    pub(crate) zone: Zone,
}

impl Moment {
    pub(crate) fn instant(self) -> Instant {
        Instant(self.local - self.zone.ahead_when(self.local))
    }

    fn read(text: &str) -> Option<Self> {
        let midnight = |day: NaiveDate| day.and_time(NaiveTime::MIN);
        let today = |days| midnight(Utc::now().date_naive()) + TimeDelta::days(days);
        let local = match text.to_lowercase().as_str() {
            "infinity" | "+infinity" => midnight(NaiveDate::from_yo_opt(INFINITE_YEAR, 1)?),
            "-infinity" => midnight(NaiveDate::from_yo_opt(-INFINITE_YEAR, 1)?),
            "epoch" => DateTime::UNIX_EPOCH.naive_utc(),
            "now" => Utc::now().naive_utc(),
            "yesterday" => today(-1),
            "today" => today(0),
            "tomorrow" => today(1),
            _ => {
                let (day, rest) = read_day(text)?;
                let (time, zone) = read_time(rest.trim_start_matches(['T', 't', ' ']))?;
                let zone = match zone.trim() {
                    "" => Zone::Fixed(0),
                    offset if offset.starts_with(['+', '-']) => Zone::Fixed(Zone::offset(offset)?),
                    name => name.parse().ok()?,
                };
                return Some(Self { local: midnight(day) + time, zone });
            }
        };
        Some(Self { local, zone: Zone::Fixed(0) })
    }
}

/// Only forms that cannot be read in two ways.
fn read_day(text: &str) -> Option<(NaiveDate, &str)> {
    let forms = ["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%B %d, %Y", "%B %d %Y", "%d %B %Y", "%d-%B-%Y"];
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    if digits == 8 {
        return NaiveDate::parse_and_remainder(text, "%Y%m%d").ok();
    }
    let found = |form: &str| {
        let (day, rest) = NaiveDate::parse_and_remainder(text, form).ok()?;
        (if form.starts_with("%Y") { digits == 4 } else { day.year() > 999 }).then_some((day, rest))
    };
    forms.into_iter().find_map(found)
}

/// The time since midnight, and what follows it.
fn read_time(text: &str) -> Option<(TimeDelta, &str)> {
    let (clock, rest) =
        text.split_at(text.find(|next: char| !next.is_ascii_digit() && !":.".contains(next)).unwrap_or(text.len()));
    if clock.is_empty() {
        return Some((TimeDelta::zero(), rest));
    }
    let mut parts = clock.splitn(3, ':');
    let mut hour: u8 = parts.next()?.parse().ok()?;
    let minute: u8 = parts.next()?.parse().ok()?;
    let second: f64 = parts.next().unwrap_or("0").parse().ok()?;
    let mut rest = rest.trim_start();
    if let Some((half, after)) = rest.split_at_checked(2)
        && let Some(index) = ["am", "pm"].iter().position(|known| known.eq_ignore_ascii_case(half))
        && !after.starts_with(char::is_alphabetic)
    {
        hour = Some(hour).filter(|hour| *hour <= 12)? % 12 + 12 * index as u8;
        rest = after;
    }
    let time = TimeDelta::minutes(i64::from(hour) * 60 + i64::from(minute));
    let time = time + TimeDelta::microseconds((second.min(61.0) * 1e6).round_ties_even() as i64);
    (minute < 60 && second < 61.0 && time <= TimeDelta::days(1)).then_some((time, rest))
}

impl FromStr for Moment {
    type Err = DataFusionError;

    fn from_str(text: &str) -> Result<Self> {
        let by_arrow = || Some(Self { local: string_to_datetime(&Utc, text).ok()?.naive_utc(), zone: Zone::Fixed(0) });
        Self::read(text.trim()).or_else(by_arrow).ok_or_else(|| {
            exec_datafusion_err!("'{text}' is not a date or a time. Write one as '2025-04-01' or '2025-04-01 10:30+03'")
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn a_time_reads_back_from_its_text(micros in -4_000_000_000_000_000_i64..200_000_000_000_000_000) {
            let read: Moment = Instant::from_micros(micros).unwrap().text("+03").parse().unwrap();
            prop_assert_eq!(read.instant().micros(), micros - 3 * 3_600_000_000);
        }

        #[test]
        fn no_text_makes_the_reader_panic(text in "2025-04-01[-+:.19 TpmZя]{0,14}") {
            drop(text.parse::<Moment>().map(Moment::instant));
        }
    }
}
