//! What the user says about the rows, beyond how to read them.

use std::fmt;
use std::str::FromStr;

use chrono::NaiveDate;
use regex::{Regex, RegexBuilder};

/// Which rows an import takes, and what it does with those already stored. The default takes all and removes none.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Rules {
    /// The days for which an incident log is complete.
    pub covers: Option<Days>,
    /// A row is taken if it passes all of these. Several `=` or `~` on one header are alternatives.
    pub filters: Vec<Filter>,
    pub translations: Vec<Translation>,
    /// Signs of a misreading that the user has looked at.
    pub allowed: Vec<Sign>,
    /// The files are the whole list, or the whole log for their span.
    pub sync: bool,
    /// An id that differs from a listed one only in case, spacing or the order of a line's ends is that one.
    pub match_ids: bool,
    pub pits: PitRule,
}

impl Rules {
    pub(crate) fn allows(&self, sign: Sign) -> bool {
        self.allowed.contains(&sign)
    }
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

impl fmt::Display for Days {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}..{}", self.from, self.until)
    }
}

/// A test of one cell, in any case: `HEADER=VALUE`, `HEADER!=VALUE`, `HEADER~PATTERN` or `HEADER!~PATTERN`.
#[derive(Debug, Clone)]
pub struct Filter {
    pub(crate) header: String,
    pub(crate) is_negated: bool,
    pub(crate) pattern: Regex,
}

impl FromStr for Filter {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let usage = "write HEADER=VALUE, HEADER!=VALUE or HEADER~PATTERN";
        let (header, test) = text.split_at(text.find(['=', '~']).ok_or(usage)?);
        let (header, is_negated) = header.strip_suffix('!').map_or((header, false), |header| (header, true));
        if header.trim().is_empty() {
            return Err(usage.into());
        }
        let pattern = match test.split_at(1) {
            ("=", value) => format!("^{}$", regex::escape(value.trim())),
            (_, pattern) => pattern.into(),
        };
        let pattern = RegexBuilder::new(&pattern).case_insensitive(true).build().map_err(|error| error.to_string())?;
        Ok(Self { header: header.trim().into(), is_negated, pattern })
    }
}

/// `COLUMN:FROM=TO`: the cell FROM is read as if it said TO. A FROM of `*` stands for all other words.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Translation {
    pub(crate) column: String,
    pub(crate) from: String,
    pub(crate) to: String,
}

impl FromStr for Translation {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text.split_once(':').and_then(|(column, rest)| Some((column, rest.rsplit_once('=')?)));
        let (column, (from, to)) = parts.ok_or("write COLUMN:FROM=TO, as in planned:Change=yes")?;
        Ok(Self { column: column.trim().into(), from: from.trim().to_lowercase(), to: to.trim().into() })
    }
}

/// A sign that a file is being misread, which refuses it unless it is allowed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sign {
    /// No incident has an end, while an ignored column holds times.
    NoEnds,
    /// Every incident starts at midnight, while an ignored column holds times.
    Midnight,
    /// Rows that share a key differ, and an ignored column tells them apart.
    SameKey,
    /// A stored incident's id comes back with another asset and start.
    ReusedIds,
    /// A row's cells have spilled into the next columns.
    Spilled,
    /// A sensor's reading is dated 1970 or in the future.
    OddDates,
    /// Making the store match the file would retire or cancel most of it.
    MassRemoval,
}

const SIGNS: [(Sign, &str); 7] = [
    (Sign::NoEnds, "no-ends"),
    (Sign::Midnight, "midnight"),
    (Sign::SameKey, "same-key"),
    (Sign::ReusedIds, "reused-ids"),
    (Sign::Spilled, "spilled"),
    (Sign::OddDates, "odd-dates"),
    (Sign::MassRemoval, "mass-removal"),
];

impl FromStr for Sign {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = SIGNS.iter().find(|(_, name)| *name == text);
        found.map(|(sign, _)| *sign).ok_or_else(|| format!("use one of {}", SIGNS.map(|(_, name)| name).join(", ")))
    }
}

/// How the separate pits of a site make its reading, where the file gives no combined one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum PitRule {
    #[default]
    Highest,
    /// As if they were bonded together and far apart.
    Parallel,
}
