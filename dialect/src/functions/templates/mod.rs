//! `to_char`, `to_date` and `to_timestamp` with PostgreSQL's templates, such as `YYYY-MM-DD` and `990.0`.

mod number;
mod pattern;
mod read;
mod write;

use arrow::array::{ArrayRef, StringArray};
use arrow::datatypes::DataType::{self, Float64, Time32, Time64, Utf8};
use arrow::datatypes::TimeUnit;
use datafusion::error::Result;

use self::pattern::Patterns;
use super::definition::{
    Definition, INTERVAL, Types, as_time, both, doubles, each, each_time, intervals, strict_cast, taking, texts, times,
    timestamp,
};
use crate::values::{Instant, Moment};

pub(super) const ALL: &[Definition] = &[
    Definition::new("pg_to_char", "to_char(time, interval or number, template)", written_types, to_char),
    Definition::new(
        "pg_to_local_time",
        "to_date(text, 'YYYY-MM-DD')",
        |given| taking(given, [Utf8, Utf8], timestamp(false)),
        |given| read_each(given, |moment| Instant(moment.local)),
    ),
    Definition::new(
        "pg_to_timestamp",
        "to_timestamp(text, 'YYYY-MM-DD HH24:MI:SS')",
        |given| taking(given, [Utf8, Utf8], timestamp(true)),
        |given| read_each(given, Moment::instant),
    ),
];

fn written_types(given: &[DataType]) -> Types {
    let value = match given.first()? {
        number if number.is_numeric() => Float64,
        DataType::Interval(_) | DataType::Duration(_) => INTERVAL,
        Time32(_) | Time64(_) => Time64(TimeUnit::Microsecond),
        other => as_time(other)?,
    };
    taking(given, [value, Utf8], Utf8)
}

fn to_char(given: &[ArrayRef]) -> Result<ArrayRef> {
    let (templates, mut patterns) = (texts(&given[1]), Patterns::default());
    match given[0].data_type() {
        Float64 => each::<StringArray, _, _>(both(doubles(&given[0]), templates), |(value, template)| {
            number::write(value, template)
        }),
        DataType::Interval(_) => {
            each::<StringArray, _, _>(both(intervals(&given[0]), templates), |(span, template)| {
                write::interval(span, patterns.of(template)?)
            })
        }
        data_type => {
            let is_instant = *data_type == timestamp(true);
            let micros = strict_cast(&strict_cast(&given[0], &DataType::Int64)?, &timestamp(false))?;
            each::<StringArray, _, _>(both(times(&micros), templates), |(time, template)| {
                match Instant::from_micros(time)? {
                    time if template.contains('%') => write::strftime(time, template),
                    time => write::time(time, is_instant, patterns.of(template)?),
                }
            })
        }
    }
}

fn read_each(given: &[ArrayRef], taken: fn(Moment) -> Instant) -> Result<ArrayRef> {
    let mut patterns = Patterns::default();
    each_time(both(texts(&given[0]), texts(&given[1])), |(text, template)| {
        Ok(taken(read::moment(text, template, patterns.of(template)?)?).micros())
    })
}
