//! Values to and from text, and patterns.

use std::fmt::Write;

use arrow::array::{ArrayRef, AsArray, Date32Array, StringArray};
use arrow::datatypes::DataType::{self, Date32, Float32, Float64, Timestamp, Utf8};
use arrow::datatypes::{Date32Type, Float32Type};
use datafusion::common::exec_err;
use datafusion::error::Result;

use super::definition::{
    Definition, INTERVAL, as_time, both, doubles, each, each_interval, each_time, intervals, taking, texts, times,
    timestamp,
};
use crate::values::{Instant, Moment, double_text};

pub(super) const ALL: &[Definition] = &[
    Definition::new(
        "pg_read_date",
        "text",
        |given| taking(given, [Utf8], Date32),
        |given| {
            each::<Date32Array, _, _>(texts(&given[0]), |text| {
                Ok(Date32Type::from_naive_date(text.parse::<Moment>()?.local.date()))
            })
        },
    ),
    Definition::new(
        "pg_read_timestamp",
        "text",
        |given| taking(given, [Utf8], timestamp(false)),
        |given| each_time(texts(&given[0]), |text| Ok(Instant(text.parse::<Moment>()?.local).micros())),
    ),
    Definition::new(
        "pg_read_timestamptz",
        "text",
        |given| taking(given, [Utf8], timestamp(true)),
        |given| each_time(texts(&given[0]), |text| Ok(text.parse::<Moment>()?.instant().micros())),
    ),
    Definition::new(
        "pg_read_interval",
        "text",
        |given| taking(given, [Utf8], INTERVAL),
        |given| each_interval(texts(&given[0]), str::parse),
    ),
    Definition::new(
        "pg_text",
        "a double, date, time or interval",
        |given| match given.first()? {
            kept @ (Float32 | Float64 | Date32) => taking(given, [kept.clone()], Utf8),
            DataType::Interval(_) => taking(given, [INTERVAL], Utf8),
            time => taking(given, [as_time(time)?], Utf8),
        },
        |given| as_text(&given[0]),
    ),
    Definition::new(
        "pg_similar",
        "text SIMILAR TO pattern",
        |given| taking(given, [Utf8, Utf8], Utf8),
        |given| {
            each::<StringArray, _, _>(both(texts(&given[0]), texts(&given[1])), |(pattern, escape)| {
                similar(pattern, escape)
            })
        },
    ),
    Definition::new(
        "pg_like_escape",
        "text LIKE pattern ESCAPE character",
        |given| taking(given, [Utf8, Utf8], Utf8),
        |given| {
            each::<StringArray, _, _>(both(texts(&given[0]), texts(&given[1])), |(pattern, escape)| {
                like(pattern, escape)
            })
        },
    ),
];

fn as_text(values: &ArrayRef) -> Result<ArrayRef> {
    match values.data_type() {
        Float32 => {
            each::<StringArray, _, _>(values.as_primitive::<Float32Type>().iter(), |number| Ok(double_text(number)))
        }
        Float64 => each::<StringArray, _, _>(doubles(values), |number| Ok(double_text(number))),
        Date32 => each::<StringArray, _, _>(values.as_primitive::<Date32Type>().iter(), |day| {
            Ok(Instant::from_days(day)?.date_text())
        }),
        Timestamp(_, zone) => {
            let offset = if zone.is_some() { "+00" } else { "" };
            each::<StringArray, _, _>(times(values), |time| Ok(Instant::from_micros(time)?.text(offset)))
        }
        _ => each::<StringArray, _, _>(intervals(values), |span| Ok(span.to_string())),
    }
}

/// A pattern's characters, and whether each follows the escape character.
fn unescaped(pattern: &str, escape: &str) -> Result<Vec<(char, bool)>> {
    if escape.chars().count() > 1 {
        return exec_err!("ESCAPE takes one character, not '{escape}'");
    }
    let (mut letters, mut found) = (pattern.chars(), Vec::new());
    while let Some(letter) = letters.next() {
        match escape.starts_with(letter).then(|| letters.next()) {
            None => found.push((letter, false)),
            Some(Some(escaped)) => found.push((escaped, true)),
            Some(None) => return exec_err!("the pattern '{pattern}' ends in its escape character; double that"),
        }
    }
    Ok(found)
}

/// The pattern with a backslash as its escape character, which is all that DataFusion knows.
fn like(pattern: &str, escape: &str) -> Result<String> {
    let mut like = String::new();
    for (letter, is_escaped) in unescaped(pattern, escape)? {
        like.extend((letter == '\\' || (is_escaped && "%_".contains(letter))).then_some('\\'));
        like.push(letter);
    }
    Ok(like)
}

/// The regular expression for a pattern of SIMILAR TO, which must match the whole text.
fn similar(pattern: &str, escape: &str) -> Result<String> {
    let mut regex = String::from("(?s)^(?:");
    let mut brackets = 0;
    for (letter, is_escaped) in unescaped(pattern, escape)? {
        match letter {
            '"' if is_escaped => {}
            _ if is_escaped && letter.is_ascii_alphanumeric() => regex.extend(['\\', letter]),
            _ if is_escaped || letter == '\\' || (brackets == 0 && ".^$".contains(letter)) => {
                let _ = write!(regex, "\\x{{{:x}}}", u32::from(letter));
            }
            '%' if brackets == 0 => regex.push_str(".*"),
            '_' if brackets == 0 => regex.push('.'),
            _ => {
                brackets += i32::from(letter == '[') - i32::from(letter == ']' && brackets > 0);
                regex.push(letter);
            }
        }
    }
    Ok(regex + ")$")
}
