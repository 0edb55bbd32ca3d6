//! One cell of a table.

use std::fmt;

use chrono::{DateTime, NaiveDate, SecondsFormat};

/// A cell. `Null` is unknown: in an update it leaves the stored value as it is.
#[derive(Debug, Clone, PartialEq, PartialOrd, Default)]
pub enum Value {
    #[default]
    Null,
    Text(String),
    Float(f64),
    Int(i64),
    Flag(bool),
    /// Microseconds since 1970, UTC.
    Time(i64),
    /// Days since 1970.
    Date(i32),
    Bytes(Vec<u8>),
}

impl Value {
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => Ok(()),
            Self::Text(text) => f.write_str(text),
            Self::Float(number) => write!(f, "{number}"),
            Self::Int(number) => write!(f, "{number}"),
            Self::Flag(flag) => write!(f, "{flag}"),
            Self::Time(micros) => match DateTime::from_timestamp_micros(*micros) {
                Some(time) => f.write_str(&time.to_rfc3339_opts(SecondsFormat::AutoSi, true)),
                None => write!(f, "{micros} µs after 1970"),
            },
            Self::Date(days) => write!(f, "{}", date_from_days(*days)),
            Self::Bytes(bytes) => f.write_str(&String::from_utf8_lossy(bytes)),
        }
    }
}

/// The date of an Arrow `Date32`, held at the calendar's ends.
pub fn date_from_days(days: i32) -> NaiveDate {
    NaiveDate::from_epoch_days(days).unwrap_or(if days < 0 { NaiveDate::MIN } else { NaiveDate::MAX })
}

/// The Arrow `Date32` of a date.
pub fn days_from_date(date: NaiveDate) -> i32 {
    date.to_epoch_days()
}
