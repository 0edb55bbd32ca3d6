//! What the user says about the rows, beyond how to read them.

use std::str::FromStr;

use chrono::NaiveDate;

/// Which rows an import takes, and what it does with those already stored. The default takes all and removes none.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Rules {
    /// The days for which an incident log is complete.
    pub covers: Option<Days>,
}

/// A run of days, written `2025-01-01..2026-01-01`. The second is the day after the last.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Days {
    pub(crate) from: NaiveDate,
    pub(crate) until: NaiveDate,
}

impl FromStr for Days {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let day = |text: &str| text.trim().parse::<NaiveDate>().ok();
        match text.split_once("..").and_then(|(from, until)| day(from).zip(day(until))) {
            Some((from, until)) if from < until => Ok(Self { from, until }),
            Some(_) => Err("TO is the day after the last, so it must come after FROM".into()),
            None => Err("write FROM..TO, as in 2025-01-01..2026-01-01 for the year 2025".into()),
        }
    }
}

impl std::fmt::Display for Days {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}..{}", self.from, self.until)
    }
}
