//! A time or an interval, written by a template.

use std::fmt::Write;

use chrono::{Datelike, Timelike};
use datafusion::common::{exec_datafusion_err, exec_err};
use datafusion::error::Result;

use super::pattern::{DAYS, Field, MONTHS, Pattern};
use crate::values::{Instant, Interval};

const ROMAN: [&str; 12] = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"];

pub(super) fn strftime(time: Instant, format: &str) -> Result<String> {
    let mut text = String::new();
    write!(text, "{}", time.0.and_utc().format(format))
        .map_err(|_| exec_datafusion_err!("'{format}' is not a format"))?;
    Ok(text)
}

pub(super) fn time(instant: Instant, is_instant: bool, patterns: &[Pattern]) -> Result<String> {
    if let Some(infinity) = instant.infinity() {
        return exec_err!("{infinity} cannot be written by a template. Test it with isfinite(…) first");
    }
    let time = instant.0;
    let month = MONTHS[time.month0() as usize];
    let weekday = DAYS[time.weekday().num_days_from_sunday() as usize];
    written(patterns, |field| {
        let last_digits =
            |year: i32| i64::from(year) % if field.width < 4 { 10_i64.pow(field.width as u32) } else { i64::MAX };
        let number = match field.name {
            "MONTH" => return Ok(word(field, month)),
            "MON" => return Ok(word(field, &month[..3])),
            "DAY" => return Ok(word(field, weekday)),
            "DY" => return Ok(word(field, &weekday[..3])),
            "RM" => return Ok(word(field, ROMAN[time.month0() as usize])),
            "AD" => return Ok(word(field, "AD")),
            "TZ" => return Ok(word(field, if is_instant { "UTC" } else { "" })),
            "TZH" | "OF" => return Ok("+00".into()),
            "TZM" => 0,
            "YYYY" | "YYY" | "YY" | "Y" => last_digits(time.year()),
            "IYYY" | "IYY" | "IY" | "I" => last_digits(time.iso_week().year()),
            "CC" => ((time.year() + 99) / 100).into(),
            "Q" => time.quarter().into(),
            "MM" => time.month().into(),
            "WW" => (time.ordinal0() / 7 + 1).into(),
            "IW" => time.iso_week().week().into(),
            "W" => (time.day0() / 7 + 1).into(),
            "DDD" => time.ordinal().into(),
            "IDDD" => (time.iso_week().week0() * 7 + time.weekday().number_from_monday()).into(),
            "DD" => time.day().into(),
            "D" => time.weekday().number_from_sunday().into(),
            "ID" => time.weekday().number_from_monday().into(),
            "J" => instant.micros().div_euclid(Interval::DAY) + 2_440_588,
            _ => {
                return of_clock(
                    field,
                    i64::from(time.num_seconds_from_midnight()) * 1_000_000 + i64::from(time.nanosecond() / 1000),
                );
            }
        };
        Ok(digits(field, number))
    })
}

pub(super) fn interval(span: Interval, patterns: &[Pattern]) -> Result<String> {
    written(patterns, |field| match field.name {
        "YYYY" | "YYY" | "YY" | "Y" => Ok(digits(field, (span.months / 12).into())),
        "MM" => Ok(digits(field, (span.months % 12).into())),
        "DDD" => Ok(digits(field, i64::from(span.months) * 30 + i64::from(span.days))),
        "DD" if span.days < 0 => Ok(span.days.to_string()),
        "DD" => Ok(digits(field, span.days.into())),
        _ => of_clock(field, span.micros),
    })
}

fn written(patterns: &[Pattern], value: impl Fn(&Field) -> Result<String>) -> Result<String> {
    let each = patterns.iter().map(|pattern| match pattern {
        Pattern::Text(letter) => Ok(letter.to_string()),
        Pattern::Field(field) => value(field),
    });
    each.collect()
}

fn of_clock(field: &Field, micros: i64) -> Result<String> {
    let seconds = micros / 1_000_000;
    let is_morning = seconds / 3600 % 24 < 12;
    let number = match field.name {
        "AM" | "PM" => return Ok(word(field, if is_morning { "AM" } else { "PM" })),
        "A.M." | "P.M." => return Ok(word(field, if is_morning { "A.M." } else { "P.M." })),
        "HH24" => seconds / 3600,
        "HH12" | "HH" if seconds / 3600 % 12 == 0 => 12,
        "HH12" | "HH" => seconds / 3600 % 12,
        "MI" => seconds / 60 % 60,
        "SS" => seconds % 60,
        "SSSS" | "SSSSS" => seconds,
        name if name == "MS" || name == "US" || name.starts_with("FF") => {
            return Ok(format!("{:01$}", micros % 1_000_000 / 10_i64.pow(6 - field.width as u32), field.width));
        }
        name => return exec_err!("an interval has no {name}. Write it with DD, HH24, MI and SS"),
    };
    Ok(digits(field, number))
}

fn digits(field: &Field, number: i64) -> String {
    let width = if field.is_bare { 0 } else { field.width + usize::from(number < 0) };
    let ordinal = match (number.abs() % 100, number.abs() % 10) {
        (11..=13, _) | (_, 0 | 4..) => "th",
        (_, 1) => "st",
        (_, 2) => "nd",
        _ => "rd",
    };
    let suffix =
        field.suffix.as_ref().map(|suffix| if suffix == "TH" { ordinal.to_uppercase() } else { ordinal.into() });
    format!("{number:0width$}{}", suffix.unwrap_or_default())
}

fn word(field: &Field, word: &str) -> String {
    let word = match &field.written {
        written if written == field.name => word.to_uppercase(),
        written if written.starts_with(char::is_lowercase) => word.to_lowercase(),
        _ => word.into(),
    };
    format!("{word:0$}", if field.is_bare { 0 } else { field.width })
}
