//! A reading's own time.

use chrono::{DateTime, LocalResult, NaiveDate, NaiveDateTime, NaiveTime, Offset, TimeDelta, TimeZone};
use chrono_tz::Tz;
use groundwatch_schemas::Value;

use super::json::Json;
use crate::time::{DAY_US, HOUR_US, SECOND_US};

/// 1980-01-01. A clock that was never set counts up from 1970.
const EARLIEST_US: i64 = 315_532_800 * SECOND_US;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Stamp {
    pub(super) at_us: i64,
    /// Set if a date was given alone.
    pub(super) day: Option<NaiveDate>,
}

impl Stamp {
    pub(super) fn read(json: &Json<'_>, zone: Tz, received_us: i64) -> Result<Self, String> {
        let instant = |at_us| Some(Self { at_us, day: None });
        let stamp = match json {
            Json::Int(epoch) => instant(whole_epoch_us(*epoch)),
            Json::Float(epoch) => instant(epoch_us(*epoch)),
            Json::Text(text) => {
                let text = text.trim();
                if let Some(at_us) = instant_us(text, zone, received_us) {
                    instant(at_us)
                } else {
                    let day = NaiveDate::parse_from_str(text, "%Y-%m-%d").ok();
                    day.and_then(|day| {
                        Some(Self { at_us: local_us(day.and_time(NaiveTime::MIN), zone, 0)?, day: Some(day) })
                    })
                }
            }
            _ => None,
        };
        stamp.ok_or_else(|| format!("{json} is not an RFC 3339 time or an epoch in s, ms, µs or ns"))
    }

    pub(super) fn check(self, received_us: i64) -> Result<Self, String> {
        let fault = match self.at_us {
            ..EARLIEST_US => "before 1980",
            at_us if at_us > received_us + DAY_US => "more than a day in the future",
            _ => return Ok(self),
        };
        Err(format!("{} is {fault}; check the device's clock", Value::Time(self.at_us)))
    }
}

fn instant_us(text: &str, zone: Tz, received_us: i64) -> Option<i64> {
    if let Ok(time) = DateTime::parse_from_rfc3339(text) {
        return Some(time.timestamp_micros());
    }
    if let Ok(epoch) = text.parse::<i64>() {
        return Some(whole_epoch_us(epoch.into()));
    }
    if let Ok(epoch) = text.parse() {
        return Some(epoch_us(epoch));
    }
    let text = text.replacen(' ', "T", 1);
    ["%Y-%m-%dT%H:%M:%S%.f", "%Y-%m-%dT%H:%M"].iter().find_map(|format| {
        match DateTime::parse_from_str(&text, &format!("{format}%#z")) {
            Ok(time) => Some(time.timestamp_micros()),
            Err(_) => local_us(NaiveDateTime::parse_from_str(&text, format).ok()?, zone, received_us),
        }
    })
}

/// The size of an epoch tells its unit: from 1980 to the year 5000 the units' ranges do not overlap.
fn whole_epoch_us(epoch: i128) -> i64 {
    let micros = match epoch {
        ..100_000_000_000 => epoch * 1_000_000,
        100_000_000_000..100_000_000_000_000 => epoch * 1000,
        100_000_000_000_000..100_000_000_000_000_000 => epoch,
        _ => epoch / 1000,
    };
    micros.clamp(i64::MIN.into(), i64::MAX.into()) as i64
}

fn epoch_us(epoch: f64) -> i64 {
    let scale =
        [(1e11, 1e6), (1e14, 1e3), (1e17, 1.0)].iter().find(|(below, _)| epoch < *below).map_or(1e-3, |unit| unit.1);
    (epoch * scale).round() as i64
}

fn local_us(time: NaiveDateTime, zone: Tz, received_us: i64) -> Option<i64> {
    Some(match zone.from_local_datetime(&time) {
        LocalResult::Single(time) => time.timestamp_micros(),
        // Always taking the first would let the repeated hour's readings replace those of the hour before.
        LocalResult::Ambiguous(_, second) if (received_us - second.timestamp_micros()).abs() < HOUR_US / 2 => {
            second.timestamp_micros()
        }
        LocalResult::Ambiguous(first, _) => first.timestamp_micros(),
        // The device has not yet moved its clock forward.
        LocalResult::None => {
            let before = zone.offset_from_utc_datetime(&time.checked_sub_signed(TimeDelta::days(1))?).fix();
            time.checked_sub_offset(before)?.and_utc().timestamp_micros()
        }
    })
}
