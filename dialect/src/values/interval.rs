//! A span of months, days and time, none of which converts to another exactly.

use std::fmt::{self, Write};
use std::str::FromStr;

use arrow::datatypes::IntervalMonthDayNano;
use datafusion::common::exec_datafusion_err;
use datafusion::error::{DataFusionError, Result};

const SECOND: i64 = 1_000_000;
const HOUR: i64 = 3600 * SECOND;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Interval {
    pub(crate) months: i32,
    pub(crate) days: i32,
    pub(crate) micros: i64,
}

impl Interval {
    pub(crate) const DAY: i64 = 24 * HOUR;

    /// Elapsed time, as whole days and the rest.
    pub(crate) fn elapsed(micros: i64) -> Self {
        Self { months: 0, days: (micros / Self::DAY) as i32, micros: micros % Self::DAY }
    }

    /// Its length in microseconds, with a month of 30 days.
    pub(crate) fn length(self) -> Result<i64> {
        let days = i64::from(self.months) * 30 + i64::from(self.days);
        days.checked_mul(Self::DAY).and_then(|micros| micros.checked_add(self.micros)).ok_or_else(too_long)
    }

    /// Each part scaled. A fraction of a month passes down to the days, and one of a day to the time.
    pub(crate) fn scaled(self, scale: impl Fn(f64) -> f64) -> Result<Self> {
        let to_micros = |value: f64| (value * 1e6).round_ties_even() / 1e6;
        let months = scale(self.months.into());
        let days = scale(self.days.into());
        let days_of_month = to_micros(months.fract() * 30.0);
        let seconds = to_micros((days.fract() + days_of_month.fract()) * 86_400.0);
        let days = days.trunc() + days_of_month.trunc() + (seconds / 86_400.0).trunc();
        Self::of(months.trunc(), days, scale(self.micros as f64) + seconds % 86_400.0 * 1e6)
    }

    fn of(months: f64, days: f64, micros: f64) -> Result<Self> {
        if !(months.abs() < 2e9 && days.abs() < 2e9 && micros.abs() < 9e15) {
            return Err(too_long());
        }
        Ok(Self { months: months as i32, days: days as i32, micros: micros.round_ties_even() as i64 })
    }

    fn plus(self, other: Self) -> Option<Self> {
        let (months, days) = (self.months.checked_add(other.months)?, self.days.checked_add(other.days)?);
        Some(Self { months, days, micros: self.micros.checked_add(other.micros)? })
    }

    fn counting(count: f64, unit: &str) -> Option<Self> {
        let time = |micros: f64| Self::of(0.0, 0.0, count * micros).ok();
        let years = |years: f64| Self::of((count * years * 12.0).round_ties_even(), 0.0, 0.0).ok();
        let calendar = |months, days| Self { months, days, micros: 0 }.scaled(|part| part * count).ok();
        match unit {
            "ns" | "nanosecond" | "nanoseconds" => time(1e-3),
            "us" | "usec" | "usecs" | "microsecond" | "microseconds" => time(1.0),
            "ms" | "msec" | "msecs" | "millisecond" | "milliseconds" => time(1e3),
            "" | "s" | "sec" | "secs" | "second" | "seconds" => time(1e6),
            "m" | "min" | "mins" | "minute" | "minutes" => time(60e6),
            "h" | "hr" | "hrs" | "hour" | "hours" => time(3600e6),
            "d" | "day" | "days" => calendar(0, 1),
            "w" | "week" | "weeks" => calendar(0, 7),
            "mon" | "mons" | "month" | "months" => calendar(1, 0),
            "y" | "yr" | "yrs" | "year" | "years" => years(1.0),
            "dec" | "decs" | "decade" | "decades" => years(10.0),
            "c" | "cent" | "century" | "centuries" => years(100.0),
            "mil" | "millennium" | "millennia" => years(1000.0),
            _ => None,
        }
    }

    /// `-02:30` or `26:00:00.5`.
    fn of_clock(clock: &str) -> Option<Self> {
        let parts = clock.trim_start_matches(['+', '-']).split(':').map(|part| part.parse::<f64>().ok());
        let seconds = match parts.collect::<Option<Vec<_>>>()?[..] {
            [minutes, seconds] if clock.contains('.') => minutes * 60.0 + seconds,
            [hours, minutes] => hours * 3600.0 + minutes * 60.0,
            [hours, minutes, seconds] => hours * 3600.0 + minutes * 60.0 + seconds,
            _ => return None,
        };
        Self::counting(if clock.starts_with('-') { -seconds } else { seconds }, "s")
    }

    fn read(text: &str) -> Option<Self> {
        let text = text.trim().trim_start_matches('@').to_lowercase();
        let (text, sign) = text.strip_suffix("ago").map_or((text.as_str(), 1.0), |text| (text, -1.0));
        // In ISO 8601, M is a month before the T and a minute after it.
        let text = match text.strip_prefix('p').map(|iso| iso.split_once('t').unwrap_or((iso, ""))) {
            Some((days, time)) => days.replace('m', "mon") + time,
            None => text.replace(',', " ").replace("- ", "-").replace("+ ", "+"),
        };
        let mut rest = text.trim();
        let mut sum = None;
        while !rest.is_empty() {
            let end = rest.find(|next: char| !next.is_ascii_digit() && !"+-.:".contains(next)).unwrap_or(rest.len());
            let (count, after) = (&rest[..end], rest[end..].trim_start());
            let (unit, after) = after.split_at(after.find(|next: char| !next.is_alphabetic()).unwrap_or(after.len()));
            rest = after.trim_start();
            let part = match (count.parse::<f64>(), unit) {
                // As in `3 04:05:06`.
                (Ok(days), "") if rest.contains(':') => Self::counting(days, "d"),
                (Ok(_), "") if !rest.is_empty() => None,
                (Ok(count), unit) => Self::counting(count, unit),
                (Err(_), "") => Self::of_clock(count),
                (Err(_), _) => None,
            };
            sum = Some(part?.plus(sum.unwrap_or_default())?);
        }
        sum?.scaled(|part| part * sign).ok()
    }
}

fn too_long() -> DataFusionError {
    exec_datafusion_err!("an interval is out of range")
}

impl FromStr for Interval {
    type Err = DataFusionError;

    fn from_str(text: &str) -> Result<Self> {
        Self::read(text)
            .ok_or_else(|| exec_datafusion_err!("'{text}' is not an interval. Write one as '1 day 2 hours'"))
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut words = Vec::new();
        // A part that follows a negative one shows its sign.
        let mut plus = "";
        for (count, unit) in [(self.months / 12, "year"), (self.months % 12, "mon"), (self.days, "day")] {
            if count != 0 {
                words.push(format!(
                    "{}{count} {unit}{}",
                    if count > 0 { plus } else { "" },
                    if count == 1 { "" } else { "s" }
                ));
                plus = if count < 0 { "+" } else { "" };
            }
        }
        if self.micros != 0 || words.is_empty() {
            let micros = self.micros.abs();
            let sign = if self.micros < 0 { "-" } else { plus };
            let mut clock =
                format!("{sign}{:02}:{:02}:{:02}", micros / HOUR, micros / SECOND / 60 % 60, micros / SECOND % 60);
            if micros % SECOND != 0 {
                write!(clock, ".{}", format!("{:06}", micros % SECOND).trim_end_matches('0'))?;
            }
            words.push(clock);
        }
        out.write_str(&words.join(" "))
    }
}

impl From<IntervalMonthDayNano> for Interval {
    fn from(interval: IntervalMonthDayNano) -> Self {
        Self { months: interval.months, days: interval.days, micros: interval.nanoseconds / 1000 }
    }
}

impl TryFrom<Interval> for IntervalMonthDayNano {
    type Error = DataFusionError;

    fn try_from(interval: Interval) -> Result<Self> {
        Ok(Self::new(interval.months, interval.days, interval.micros.checked_mul(1000).ok_or_else(too_long)?))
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
        fn an_interval_reads_back_from_its_text(months in -40..40, days in -400..400, micros in -999 * HOUR..999 * HOUR) {
            let interval = Interval { months, days, micros };
            prop_assert_eq!(interval.to_string().parse::<Interval>().unwrap(), interval);
        }

        #[test]
        fn no_text_makes_the_reader_panic(text in "[-+:.19 dhPTя]{0,14}") {
            drop(text.parse::<Interval>());
        }
    }
}
