//! Time zones, by the names that PostgreSQL knows them by.

use std::str::FromStr;

use chrono::{NaiveDateTime, Offset, TimeDelta, TimeZone};
use chrono_tz::{TZ_VARIANTS, Tz};
use datafusion::common::exec_datafusion_err;
use datafusion::error::{DataFusionError, Result};

/// Hours east of UTC. Some are also the names of zones with summer time, but PostgreSQL takes them as fixed.
const ABBREVIATIONS: [(&str, i32); 20] = [
    ("Z", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("WET", 0),
    ("BST", 1),
    ("CET", 1),
    ("MET", 1),
    ("CEST", 2),
    ("EET", 2),
    ("EEST", 3),
    ("MSK", 3),
    ("JST", 9),
    ("EDT", -4),
    ("EST", -5),
    ("CDT", -5),
    ("CST", -6),
    ("MDT", -6),
    ("MST", -7),
    ("PDT", -7),
    ("PST", -8),
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Zone {
    /// Seconds east of UTC.
    Fixed(i32),
    Named(Tz),
}

impl Zone {
    /// The seconds in `+03`, `-0330` or `5:30`.
    pub(super) fn offset(text: &str) -> Option<i32> {
        let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
        let parts: Vec<&str> = match digits.len() {
            3 | 4 if !digits.contains(':') => <[&str; 2]>::from(digits.split_at_checked(digits.len() - 2)?).into(),
            _ => digits.split(':').collect(),
        };
        let mut seconds = 0;
        for (part, (unit, most)) in parts.iter().zip([(3600, 23), (60, 59), (1, 59)]) {
            seconds += unit * i32::from(part.parse::<u8>().ok().filter(|count| *count <= most)?);
        }
        (parts.len() <= 3).then_some(if text.starts_with('-') { -seconds } else { seconds })
    }

    /// How far its clocks are ahead of UTC at an instant.
    pub(crate) fn ahead_at(self, utc: NaiveDateTime) -> TimeDelta {
        TimeDelta::seconds(i64::from(match self {
            Self::Fixed(seconds) => seconds,
            Self::Named(zone) => zone.offset_from_utc_datetime(&utc).fix().local_minus_utc(),
        }))
    }

    /// How far its clocks are ahead when they show a time. A repeated time is the later, and a skipped one is read by
    /// the clock before the change.
    pub(crate) fn ahead_when(self, local: NaiveDateTime) -> TimeDelta {
        let Self::Named(zone) = self else { return self.ahead_at(local) };
        match zone.offset_from_local_datetime(&local).latest() {
            Some(offset) => TimeDelta::seconds(offset.fix().local_minus_utc().into()),
            None => self.ahead_at(local - TimeDelta::days(1)),
        }
    }
}

impl FromStr for Zone {
    type Err = DataFusionError;

    fn from_str(name: &str) -> Result<Self> {
        let abbreviated = ABBREVIATIONS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        let named = || TZ_VARIANTS.into_iter().find(|zone| zone.name().eq_ignore_ascii_case(name)).map(Self::Named);
        // As POSIX has it, `UTC+3` and `+03` are west of Greenwich.
        let posix = || Some(Self::Fixed(-Self::offset(name.trim_start_matches(char::is_alphabetic))?));
        let zone = abbreviated.map(|(_, hours)| Self::Fixed(hours * 3600)).or_else(named).or_else(posix);
        zone.ok_or_else(|| {
            exec_datafusion_err!("'{name}' is not a time zone. Write an IANA name, such as 'Europe/Kyiv'")
        })
    }
}
