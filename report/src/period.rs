//! The calendar periods for which a statement or a part of the report is written.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use chrono::{Datelike, Months, NaiveDate};
use groundwatch_engine::Run;
use serde_json::{Value, json};

use crate::{Error, Result};

/// A month (`2025-04`), a quarter (`2025-Q2`) or a year (`2025`), in the run's time zone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Period {
    first_day: NaiveDate,
    length: Length,
}

/// The number is the length in months.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Length {
    Month = 1,
    Quarter = 3,
    Year = 12,
}

impl Period {
    /// From the first day to the day after the last.
    pub(crate) fn days(self) -> Range<NaiveDate> {
        self.first_day..self.first_day + self.months()
    }

    /// The period of the same kind that ends where this one starts.
    pub(crate) fn before(self) -> Self {
        Self { first_day: self.first_day - self.months(), ..self }
    }

    fn months(self) -> Months {
        Months::new(self.length as u32)
    }

    /// A run's tables have rows for months and years, but not for quarters.
    pub(crate) fn is_stored(self) -> bool {
        self.length != Length::Quarter
    }

    /// Refuses a period of which the run has no day, or a run that cannot tell what the log covers.
    pub(crate) fn check(self, run: &Run) -> Result<()> {
        let days = self.days();
        if !crate::has_verdicts(run) {
            return Err(Error::EarlierRelease(run.id));
        }
        if days.start.max(run.from) >= days.end.min(run.as_of) {
            return Err(Error::OutsideRun { period: self, run: run.id, from: run.from, as_of: run.as_of });
        }
        Ok(())
    }

    /// What the templates know of it.
    pub(crate) fn describe(self) -> Value {
        let days = self.days();
        let words = match self.length {
            Length::Month => self.first_day.format("%B %Y").to_string(),
            Length::Quarter => format!("Q{} {}", self.first_day.quarter(), self.first_day.year()),
            Length::Year => self.to_string(),
        };
        json!({ "name": self.to_string(), "words": words, "from": days.start, "until": days.end, "last_day": days.end.pred_opt() })
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let year = self.first_day.year();
        match self.length {
            Length::Month => write!(f, "{year}-{:02}", self.first_day.month()),
            Length::Quarter => write!(f, "{year}-Q{}", self.first_day.quarter()),
            Length::Year => write!(f, "{year}"),
        }
    }
}

impl FromStr for Period {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse(&text.trim().to_ascii_uppercase()).ok_or(Error::BadPeriod)
    }
}

fn parse(text: &str) -> Option<Period> {
    let number = |digits: &str| digits.parse::<u8>().ok().filter(|_| !digits.starts_with('+')).map(u32::from);
    let (year, rest) = text.split_at_checked(4)?;
    let year = year.parse().ok().filter(|year| *year >= 1000)?;
    let (month, length) = if rest.is_empty() {
        (1, Length::Year)
    } else if let Some(quarter) = rest.strip_prefix("-Q").or(rest.strip_prefix('Q')) {
        (3 * number(quarter)?.checked_sub(1)? + 1, Length::Quarter)
    } else {
        (number(rest.strip_prefix('-')?)?, Length::Month)
    };
    Some(Period { first_day: NaiveDate::from_ymd_opt(year, month, 1)?, length })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_period_knows_its_days_and_the_one_before() {
        for (text, days, before) in [
            ("2024-02", "2024-02-01..2024-03-01", "2024-01"),
            ("2025-1", "2025-01-01..2025-02-01", "2024-12"),
            ("2025-Q2", "2025-04-01..2025-07-01", "2025-Q1"),
            (" 2025q1", "2025-01-01..2025-04-01", "2024-Q4"),
            ("2025", "2025-01-01..2026-01-01", "2024"),
        ] {
            let period: Period = text.parse().unwrap();
            assert_eq!((format!("{:?}", period.days()).as_str(), period.before().to_string().as_str()), (days, before));
        }
        for text in ["", "all", "2025-13", "2025-00", "2025-Q0", "2025-Q5", "2025-04-01", "25-04", "20251", "-999"] {
            assert!(text.parse::<Period>().is_err(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), ..Default::default() })]

        #[test]
        fn what_is_read_is_written_back(text in "[0-9é+]{3,4}(-?[Qq]?[0-9é+]{0,3})?") {
            if let Ok(period) = text.parse::<Period>() {
                prop_assert_eq!(period.to_string().parse::<Period>().unwrap(), period);
                prop_assert_eq!(period.before().days().end, period.days().start);
            }
        }
    }
}
