//! Arithmetic of intervals.

use arrow::array::{AsArray, BinaryArray, Int64Array};
use arrow::datatypes::DataType::{Binary, Float64, Int64, Utf8};
use chrono::{Datelike, NaiveTime, Utc};
use datafusion::common::{exec_datafusion_err, exec_err};
use datafusion::error::Result;

use super::definition::{
    Definition, INTERVAL, as_time, both, doubles, each, each_interval, intervals, taking, texts, times,
};
use crate::values::{Instant, Interval};

pub(super) const ALL: &[Definition] = &[
    Definition::new(
        "pg_difference",
        "time - time",
        |given| taking(given, [as_time(given.first()?)?, as_time(given.last()?)?], INTERVAL),
        |given| {
            each_interval(both(times(&given[0]), times(&given[1])), |(end, start)| {
                Ok(Interval::elapsed(finite(end)?.micros() - finite(start)?.micros()))
            })
        },
    ),
    Definition::new(
        "age",
        "age(time, earlier time), or age(time) for the time to today",
        |given| {
            Some((given.iter().map(as_time).collect::<Option<_>>()?, INTERVAL)).filter(|_| matches!(given.len(), 1 | 2))
        },
        |given| match given {
            [end, start] => {
                each_interval(both(times(end), times(start)), |(end, start)| Ok(age(finite(end)?, finite(start)?)))
            }
            _ => {
                let today = Instant(Utc::now().date_naive().and_time(NaiveTime::MIN));
                each_interval(times(&given[0]), |start| Ok(age(today, finite(start)?)))
            }
        },
    ),
    Definition::new(
        "pg_interval_times",
        "interval * number",
        |given| taking(given, [INTERVAL, Float64], INTERVAL),
        |given| {
            each_interval(both(intervals(&given[0]), doubles(&given[1])), |(span, by)| span.scaled(|part| part * by))
        },
    ),
    Definition::new(
        "pg_interval_over",
        "interval / number",
        |given| taking(given, [INTERVAL, Float64], INTERVAL),
        |given| {
            each_interval(both(intervals(&given[0]), doubles(&given[1])), |(span, by)| {
                if by == 0.0 {
                    Err(arrow::error::ArrowError::DivideByZero.into())
                } else {
                    span.scaled(|part| part / by)
                }
            })
        },
    ),
    Definition::new(
        "pg_interval_trunc",
        "date_trunc('hour', interval)",
        |given| taking(given, [Utf8, INTERVAL], INTERVAL),
        |given| each_interval(both(texts(&given[0]), intervals(&given[1])), |(unit, span)| truncated(unit, span)),
    ),
    Definition::new(
        "justify_hours",
        "justify_hours(interval)",
        |given| taking(given, [INTERVAL], INTERVAL),
        |given| {
            each_interval(intervals(&given[0]), |span| {
                Ok(Interval { months: span.months, ..Interval::elapsed(Interval { months: 0, ..span }.length()?) })
            })
        },
    ),
    Definition::new(
        "justify_days",
        "justify_days(interval)",
        |given| taking(given, [INTERVAL], INTERVAL),
        |given| {
            each_interval(intervals(&given[0]), |span| {
                Ok(Interval { micros: span.micros, ..in_months(Interval { micros: 0, ..span })? })
            })
        },
    ),
    Definition::new(
        "justify_interval",
        "justify_interval(interval)",
        |given| taking(given, [INTERVAL], INTERVAL),
        |given| each_interval(intervals(&given[0]), in_months),
    ),
    Definition::new(
        "pg_micros",
        "an interval on both sides",
        |given| taking(given, [INTERVAL], Int64).filter(|_| !given[0].is_numeric()),
        |given| each::<Int64Array, _, _>(intervals(&given[0]), Interval::length),
    ),
    // Bytes that sort as the interval's length does, and from which it can be had back.
    Definition::new(
        "pg_sortable",
        "an interval",
        |given| taking(given, [INTERVAL], Binary),
        |given| {
            each::<BinaryArray, _, _>(intervals(&given[0]), |span| {
                Ok([&(span.length()? ^ i64::MIN).to_be_bytes()[..], span.to_string().as_bytes()].concat())
            })
        },
    ),
    Definition::new(
        "pg_from_sortable",
        "what pg_sortable gave",
        |given| taking(given, [Binary], INTERVAL),
        |given| {
            each_interval(given[0].as_binary::<i32>().iter(), |bytes| {
                String::from_utf8_lossy(bytes.get(8..).unwrap_or_default()).parse()
            })
        },
    ),
];

fn finite(micros: i64) -> Result<Instant> {
    let time = Some(Instant::from_micros(micros)?).filter(|time| time.infinity().is_none());
    time.ok_or_else(|| exec_datafusion_err!("an infinite time cannot be subtracted. Test it with isfinite(…) first"))
}

fn in_months(span: Interval) -> Result<Interval> {
    let Interval { days, micros, .. } = Interval::elapsed(span.length()?);
    Ok(Interval { months: days / 30, days: days % 30, micros })
}

/// The difference field by field. Days are borrowed from the earlier time's month.
fn age(end: Instant, start: Instant) -> Interval {
    let (later, earlier) = (end.0.max(start.0), end.0.min(start.0));
    let mut months = (later.year() - earlier.year()) * 12 + later.month() as i32 - earlier.month() as i32;
    let mut days = later.day() as i32 - earlier.day() as i32;
    let mut micros = (later.time() - earlier.time()).num_microseconds().unwrap_or(0);
    if micros < 0 {
        micros += Interval::DAY;
        days -= 1;
    }
    if days < 0 {
        days += i32::from(earlier.num_days_in_month());
        months -= 1;
    }
    let sign = if end.0 < start.0 { -1 } else { 1 };
    Interval { months: sign * months, days: sign * days, micros: i64::from(sign) * micros }
}

fn truncated(unit: &str, span: Interval) -> Result<Interval> {
    let time = |micros: i64| Interval { micros: span.micros / micros * micros, ..span };
    let months = |months: i32| Interval { months: span.months / months * months, ..Interval::default() };
    Ok(match unit.to_lowercase().trim_end_matches('s') {
        "millisecond" => time(1000),
        "second" => time(1_000_000),
        "minute" => time(60_000_000),
        "hour" => time(3_600_000_000),
        "day" => Interval { micros: 0, ..span },
        "month" => months(1),
        "quarter" => months(3),
        "year" => months(12),
        _ => return exec_err!("an interval can be cut to a second, minute, hour, day, month or year, not to '{unit}'"),
    })
}
