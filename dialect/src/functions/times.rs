//! Zones, and the fields of a time.

use arrow::array::{ArrayRef, BooleanArray, Float64Array};
use arrow::datatypes::DataType::{self, Boolean, Float64, Time32, Time64, Timestamp, Utf8};
use arrow::datatypes::TimeUnit;
use chrono::{Datelike, Timelike};
use datafusion::common::exec_err;
use datafusion::error::Result;

use super::definition::{
    Definition, INTERVAL, Types, as_time, both, each, each_time, intervals, strict_cast, taking, texts, times,
    timestamp,
};
use crate::values::{Instant, Interval, Zone};

pub(super) const ALL: &[Definition] = &[
    Definition::new("pg_timezone", "time AT TIME ZONE 'Europe/Kyiv'", zone_types, at_zone),
    Definition::new("pg_extract", "extract(field FROM a date, time or interval)", field_types, extract),
    Definition::new(
        "isfinite",
        "isfinite(date or time)",
        |given| taking(given, [as_time(given.first()?)?], Boolean),
        |given| {
            each::<BooleanArray, _, _>(times(&given[0]), |time| Ok(Instant::from_micros(time)?.infinity().is_none()))
        },
    ),
    // The table function `generate_series` takes no other unit.
    Definition::new(
        "pg_nanoseconds",
        "generate_series(first, last, step) of numbers, dates or times",
        |given| {
            let time = as_time(given.first()?)?;
            let Timestamp(_, zone) = time.clone() else { return None };
            taking(given, [time], Timestamp(TimeUnit::Nanosecond, zone))
        },
        |given| Ok(given[0].clone()),
    ),
];

/// An instant becomes what the zone's clocks show, and what they show becomes an instant.
fn zone_types(given: &[DataType]) -> Types {
    let [zone, time] = given else { return None };
    let time = as_time(time)?;
    let gives = timestamp(time == timestamp(false));
    Some((vec![if *zone == INTERVAL { INTERVAL } else { Utf8 }, time], gives))
}

fn at_zone(given: &[ArrayRef]) -> Result<ArrayRef> {
    let is_instant = *given[1].data_type() == timestamp(true);
    let shifted = |zone: Zone, time: i64| -> Result<i64> {
        let Instant(time) = Instant::from_micros(time)?;
        Ok(Instant(if is_instant { time + zone.ahead_at(time) } else { time - zone.ahead_when(time) }).micros())
    };
    if *given[0].data_type() == INTERVAL {
        return each_time(both(intervals(&given[0]), times(&given[1])), |(ahead, time)| {
            shifted(Zone::Fixed((ahead.length()? / 1_000_000) as i32), time)
        });
    }
    let mut last = ("UTC", Zone::Fixed(0));
    each_time(both(texts(&given[0]), times(&given[1])), |(name, time)| {
        if name != last.0 {
            last = (name, name.parse()?);
        }
        shifted(last.1, time)
    })
}

fn field_types(given: &[DataType]) -> Types {
    let value = match given.get(1)? {
        DataType::Interval(_) | DataType::Duration(_) => INTERVAL,
        Time32(_) | Time64(_) => Time64(TimeUnit::Microsecond),
        other => as_time(other)?,
    };
    taking(given, [Utf8, value], Float64)
}

fn extract(given: &[ArrayRef]) -> Result<ArrayRef> {
    let fields = texts(&given[0]);
    if *given[1].data_type() == INTERVAL {
        return each::<Float64Array, _, _>(both(fields, intervals(&given[1])), |(field, span)| {
            of_interval(field, span)
        });
    }
    // A time of day is one on the first day of the epoch.
    let micros = strict_cast(&strict_cast(&given[1], &DataType::Int64)?, &timestamp(false))?;
    each::<Float64Array, _, _>(both(fields, times(&micros)), |(field, time)| {
        of_time(field, Instant::from_micros(time)?)
    })
}

fn of_clock(field: &str, micros: i64) -> Result<f64> {
    let within_minute = (micros % 60_000_000) as f64;
    Ok(match field {
        "hour" | "h" | "hr" => (micros / 3_600_000_000) as f64,
        "minute" | "min" | "m" => (micros / 60_000_000 % 60) as f64,
        "second" | "sec" | "s" => within_minute / 1e6,
        "millisecond" | "ms" => within_minute / 1e3,
        "microsecond" | "us" => within_minute,
        "nanosecond" => within_minute * 1e3,
        _ => return exec_err!("this value has no field '{field}'. Write one such as epoch, year, month, day or hour"),
    })
}

fn of_interval(field: &str, span: Interval) -> Result<f64> {
    let years = span.months / 12;
    Ok(f64::from(match field {
        "epoch" => {
            let days = f64::from(years) * 365.25 + f64::from(span.months % 12 * 30) + f64::from(span.days);
            return Ok((days * Interval::DAY as f64 + span.micros as f64) / 1e6);
        }
        "millennium" => years / 1000,
        "century" => years / 100,
        "decade" => years / 10,
        "year" => years,
        "quarter" => span.months % 12 / 3 + 1,
        "month" => span.months % 12,
        "day" => span.days,
        _ => return of_clock(field, span.micros),
    }))
}

fn of_time(field: &str, instant: Instant) -> Result<f64> {
    let time = instant.0;
    if instant.infinity().is_some() {
        return Ok(f64::INFINITY.copysign(time.year().into()));
    }
    let since_midnight = i64::from(time.num_seconds_from_midnight()) * 1_000_000 + i64::from(time.nanosecond() / 1000);
    Ok(match field {
        "epoch" => instant.micros() as f64 / 1e6,
        "julian" => instant.micros() as f64 / Interval::DAY as f64 + 2_440_588.0,
        "millennium" => ((time.year() + 999) / 1000).into(),
        "century" => ((time.year() + 99) / 100).into(),
        "decade" => (time.year() / 10).into(),
        "year" => time.year().into(),
        "isoyear" => time.iso_week().year().into(),
        "quarter" => time.quarter().into(),
        "month" | "mon" => time.month().into(),
        "week" => time.iso_week().week().into(),
        "day" => time.day().into(),
        "doy" => time.ordinal().into(),
        "dow" => time.weekday().num_days_from_sunday().into(),
        "isodow" => time.weekday().number_from_monday().into(),
        "timezone" | "timezone_hour" | "timezone_minute" => 0.0,
        _ => of_clock(field, since_midnight)?,
    })
}
