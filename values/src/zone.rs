//! Time zones, and what a clock change does to a local time.

use std::fmt;
use std::str::FromStr;

use chrono::{DateTime, LocalResult, NaiveDateTime, Offset, TimeZone};
use chrono_tz::{OffsetComponents, Tz};

use super::{MICROS_PER_DAY, MICROS_PER_SECOND, all_digits};

/// An IANA zone such as `Europe/Kyiv`, or a fixed offset such as `+02:00` for a clock that never changes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Zone(Rule);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Rule {
    Named(Tz),
    SecondsEast(i32),
}

/// The instant of a local time, in microseconds since 1970.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Instant {
    Single(i64),
    /// The clock went back and showed the time twice.
    Repeated {
        first: i64,
        second: i64,
    },
    /// The clock jumped over the time, which is read as if it had not jumped yet.
    Skipped(i64),
}

impl Instant {
    pub fn earliest(self) -> i64 {
        let (Self::Single(micros) | Self::Repeated { first: micros, .. } | Self::Skipped(micros)) = self;
        micros
    }
}

impl Zone {
    pub const UTC: Self = Self::fixed(0);

    pub const fn fixed(seconds_east: i32) -> Self {
        Self(Rule::SecondsEast(seconds_east))
    }

    pub fn named(zone: Tz) -> Self {
        if zone == Tz::UTC { Self::UTC } else { Self(Rule::Named(zone)) }
    }

    /// A zone as a file states it, where `CST` is a fixed offset.
    pub fn stated(text: &str) -> Option<Self> {
        // As a zone's name, CET and its like change with the seasons.
        let named = || text.parse().ok().filter(|_| text.contains('/') || text.ends_with("ET")).map(Self::named);
        named().or_else(|| offset_seconds(text).map(Self::fixed))
    }

    pub fn instant(self, local_micros: i64) -> Instant {
        let shifted = |seconds_east: i32| local_micros - i64::from(seconds_east) * MICROS_PER_SECOND;
        let zone = match self.0 {
            Rule::SecondsEast(seconds) => return Instant::Single(shifted(seconds)),
            Rule::Named(zone) => zone,
        };
        let at = |offset: <Tz as TimeZone>::Offset| shifted(offset.fix().local_minus_utc());
        match zone.offset_from_local_datetime(&naive(local_micros)) {
            LocalResult::Single(offset) => Instant::Single(at(offset)),
            LocalResult::Ambiguous(first, second) => Instant::Repeated { first: at(first), second: at(second) },
            LocalResult::None => {
                Instant::Skipped(at(zone.offset_from_utc_datetime(&naive(local_micros - MICROS_PER_DAY))))
            }
        }
    }

    /// The zone's standard time around a local time: what a clock shows that is never put forward for the summer.
    pub fn standard(self, local_micros: i64) -> Self {
        let Rule::Named(zone) = self.0 else { return self };
        Self::fixed(zone.offset_from_utc_datetime(&naive(local_micros)).base_utc_offset().num_seconds() as i32)
    }

    /// The local day of an instant, in days since 1970.
    pub fn day_of(self, utc_micros: i64) -> i64 {
        let seconds_east = match self.0 {
            Rule::SecondsEast(seconds) => seconds,
            Rule::Named(zone) => zone.offset_from_utc_datetime(&naive(utc_micros)).fix().local_minus_utc(),
        };
        (utc_micros + i64::from(seconds_east) * MICROS_PER_SECOND).div_euclid(MICROS_PER_DAY)
    }
}

fn naive(micros: i64) -> NaiveDateTime {
    DateTime::from_timestamp_micros(micros).unwrap_or_default().naive_utc()
}

/// Seconds east of UTC, from `Z`, `+02:00`, `-0500`, `UTC+2` or an abbreviation such as `EEST`.
pub fn offset_seconds(text: &str) -> Option<i32> {
    let hours = match text {
        "Z" | "z" | "UTC" | "utc" | "Utc" | "GMT" | "gmt" => Some(0),
        "CET" | "MEZ" => Some(1),
        "CEST" | "MESZ" | "EET" | "SAST" => Some(2),
        "EEST" | "MSK" | "МСК" => Some(3),
        "EDT" => Some(-4),
        "EST" | "CDT" => Some(-5),
        "CST" | "MDT" => Some(-6),
        "MST" | "PDT" => Some(-7),
        "PST" | "AKDT" => Some(-8),
        "AKST" => Some(-9),
        "HST" => Some(-10),
        "AWST" | "SGT" | "HKT" => Some(8),
        "JST" | "KST" => Some(9),
        "AEST" => Some(10),
        "AEDT" => Some(11),
        "NZST" => Some(12),
        "NZDT" => Some(13),
        _ => None,
    };
    if let Some(hours) = hours {
        return Some(hours * 3600);
    }
    let signed = text.strip_prefix("UTC").or_else(|| text.strip_prefix("GMT")).unwrap_or(text).trim_start();
    let (sign, digits) = match signed.strip_prefix('+') {
        Some(digits) => (1, digits),
        None => (-1, signed.strip_prefix(['-', '−'])?),
    };
    let (hours, minutes) = match digits.split_once(':') {
        Some(parts) => parts,
        None if digits.len() == 4 => digits.split_at_checked(2)?,
        None => (digits, "0"),
    };
    let below = |part: &str, end: i32| part.parse().ok().filter(|value: &i32| all_digits(part) && *value < end);
    Some(sign * (below(hours, 15)? * 3600 + below(minutes, 60)? * 60))
}

impl FromStr for Zone {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let zone = text.parse().ok().map(Self::named).or_else(|| offset_seconds(text).map(Self::fixed));
        zone.ok_or_else(|| "use an IANA zone such as Europe/Kyiv, or an offset such as +02:00".into())
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Rule::Named(zone) => f.write_str(zone.name()),
            Rule::SecondsEast(0) => f.write_str("UTC"),
            Rule::SecondsEast(seconds) => {
                let (sign, minutes) = (if seconds < 0 { '-' } else { '+' }, seconds.abs() / 60);
                write!(f, "UTC{sign}{:02}:{:02}", minutes / 60, minutes % 60)
            }
        }
    }
}
