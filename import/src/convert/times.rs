//! A cell's instant or day, in its column's zone.

use groundwatch_schemas::{Kind, Role, Value};
use groundwatch_values::time::{self, Clock, Stamp};
use groundwatch_values::unit::{self, Dimension};
use groundwatch_values::words::is_missing;
use groundwatch_values::zone::Instant;
use groundwatch_values::{Fault, MICROS_PER_DAY, MICROS_PER_HOUR, MICROS_PER_SECOND, all_digits, duration};

use super::memory::Memory;
use crate::content::is_no_time;
use crate::error::quoted;
use crate::lexicon::tickets::Status;
use crate::source::Record;
use crate::target::{ClockForm, Field, LONGEST_NIGHT_H, Source};

#[inline]
pub(super) fn stamp(text: &str, memory: &Memory) -> Result<Option<Stamp>, Fault> {
    match memory.calendar.read(text) {
        _ if is_no_time(text) => Ok(None),
        Ok(stamp) => Ok(Some(stamp)),
        Err(_) if is_missing(text) => Ok(None),
        Err(fault) => Err(fault),
    }
}

/// Whether a cell says that an outage has not ended yet.
pub(super) fn is_no_end(text: &str) -> bool {
    let is_words = !text.contains(char::is_numeric);
    text == "0" || text.starts_with("1970-01-01") || is_words && Status::of(text).is_some_and(Status::is_open)
}

/// The end that a [`Source::LaterClock`] gives.
pub(super) fn later(field: &Field, record: &Record, memory: &mut Memory) -> Result<Option<Stamp>, Fault> {
    let Source::LaterClock { date, time, form, duration, is_sure } = field.source else { return Ok(None) };
    let text = record.cell(time);
    let date = date.map(|cell| record.cell(cell)).filter(|date| !is_missing(date));
    if text != "0" && is_no_end(text) || date.is_some_and(is_no_end) {
        return Ok(None);
    }
    if let Some(date) = date {
        return joined(date, text, form, memory);
    }
    let (Some(start), Some(clock)) = (memory.start, time::clock(text).or_else(|| bare_clock(text, form, false))) else {
        return stamp(text, memory);
    };
    let clock =
        Clock { seconds_east: clock.seconds_east.or(start.clock.and_then(|clock| clock.seconds_east)), ..clock };
    let same_day = clock.micros - start.clock.map_or(0, |clock| clock.micros);
    let stated = duration.and_then(|cell| length(record.cell(cell), field).ok());
    let by_duration = stated
        .map(|stated| (stated.saturating_sub(same_day).saturating_add(MICROS_PER_DAY / 2) / MICROS_PER_DAY, stated));
    let days = match by_duration {
        // An hour allows for a clock change.
        Some((days @ 0..=3650, stated))
            if (same_day + days * MICROS_PER_DAY - stated).abs() <= MICROS_PER_HOUR
                && same_day + days * MICROS_PER_DAY >= 0 =>
        {
            days
        }
        _ if same_day >= 0 => 0,
        _ if is_sure || same_day + MICROS_PER_DAY <= LONGEST_NIGHT_H * MICROS_PER_HOUR => 1,
        _ => {
            return Err(Fault::Bad(format!(
                "{} is before the start, and on the next day it would be over {LONGEST_NIGHT_H} hours after it (naming \
                 the column with --map accepts that)",
                quoted(text)
            )));
        }
    };
    memory.ends_past_midnight += u64::from(days > 0);
    Ok(Some(Stamp { day: start.day + days as i32, clock: Some(clock) }))
}

/// A duration in microseconds, by its header's pattern if it has as many parts.
fn length(text: &str, field: &Field) -> Result<i64, Fault> {
    let parts: Option<Vec<u32>> = text.split([':', '.', ',']).map(|part| part.parse().ok()).collect();
    match parts.filter(|parts| parts.len() == field.parts_s.len()) {
        Some(parts) => {
            let seconds: i64 = parts.into_iter().zip(&field.parts_s).map(|(count, each)| i64::from(count) * each).sum();
            Ok(seconds.saturating_mul(MICROS_PER_SECOND))
        }
        None => duration::parse(text, field.unit.or_else(|| unit::find(Dimension::Time, field.usual_unit?))),
    }
}

/// A date from one cell and its time from another.
pub(super) fn joined(date: &str, time: &str, form: ClockForm, memory: &Memory) -> Result<Option<Stamp>, Fault> {
    if is_missing(time) {
        return stamp(date, memory);
    }
    let Some(clock) = time::clock(time).or_else(|| bare_clock(time, form, all_digits(date) && date.len() == 5)) else {
        let not_a_time = || Fault::Bad(format!("{} is not a time of day", quoted(time)));
        let whole = stamp(time, memory).ok().flatten().filter(|whole| whole.clock.is_some()).ok_or_else(not_a_time)?;
        // A spreadsheet's time of day can come out with its calendar's first day before it.
        let is_placeholder = time.starts_with("1899-12-3") || time.starts_with("1900-01-01");
        return Ok(if is_placeholder {
            stamp(date, memory)?.map(|day| Stamp { day: day.day, ..whole })
        } else {
            Some(whole)
        });
    };
    match stamp(date, memory)? {
        None => Err(Fault::Bad(format!("the time {} has no date", quoted(time)))),
        Some(Stamp { clock: Some(own), .. }) if own.micros != 0 && own.micros != clock.micros => {
            Err(Fault::Bad(format!("{} and {} give different times", quoted(date), quoted(time))))
        }
        Some(Stamp { day, .. }) => Ok(Some(Stamp { day, clock: Some(clock) })),
    }
}

/// A time of day without a colon: an hour, `0630`, `6.30`, or beside a serial date the share of a day.
fn bare_clock(text: &str, form: ClockForm, beside_serial: bool) -> Option<Clock> {
    match (text.split_once(['.', ',', '-']), form) {
        (None, ClockForm::HourMinute) => time::compact_clock(&format!("{text:0>4}")),
        (None, ClockForm::Unstated) if text.len() <= 2 && text != "0" => None,
        (None, _) => time::compact_clock(text),
        (Some(("0", share)), _) if beside_serial || share.len() > 2 => time::day_fraction(share),
        (Some((hour, "0")), ClockForm::Hour) => time::compact_clock(hour),
        (Some((hour, minute)), ClockForm::Unstated) => time::clock(&format!("{hour}:{}", minute.replace('.', ":"))),
        (Some(_), _) => None,
    }
}

pub(super) fn from_parts(cells: &[usize], record: &Record) -> Result<Option<Stamp>, Fault> {
    let texts = || cells.iter().map(|cell| record.cell(*cell));
    let build = || {
        let mut parts = [0; 6];
        for (part, text) in parts.iter_mut().zip(texts()) {
            *part = text.strip_suffix(".0").unwrap_or(text).parse().ok()?;
        }
        let clock = Clock { micros: time::micros_of_day(parts[3], parts[4], parts[5])?, seconds_east: None };
        Some(Stamp { day: time::day_number(parts[0], parts[1], parts[2])?, clock: (cells.len() > 3).then_some(clock) })
    };
    match build() {
        None if !texts().all(is_missing) => {
            Err(Fault::Bad(format!("{} is not a date", quoted(&texts().collect::<Vec<_>>().join(" ")))))
        }
        stamp => Ok(stamp),
    }
}

pub(super) fn after(start: &Value, text: &str, field: &Field) -> Result<Value, Fault> {
    match *start {
        Value::Time(start) if !is_missing(text) && (text == "0" || !is_no_end(text)) => {
            Ok(Value::Time(start.saturating_add(length(text, field)?)))
        }
        _ => Ok(Value::Null),
    }
}

#[inline]
pub(super) fn value(field: &mut Field, stamp: Option<Stamp>, row: &[Value], memory: &mut Memory) -> Value {
    let Some(stamp) = stamp else { return Value::Null };
    if field.column.role == Role::Required {
        memory.start = Some(stamp);
    }
    let local = stamp.local_micros();
    let given =
        stamp.clock.and_then(|clock| clock.seconds_east).map(|east| local - i64::from(east) * MICROS_PER_SECOND);
    if field.column.kind == Kind::Date {
        // Programs write a day as its midnight in some zone, which is that day everywhere.
        let instant = given.filter(|_| local % MICROS_PER_DAY != 0);
        return Value::Date(instant.map_or(stamp.day, |instant| memory.day_zone.day_of(instant) as i32));
    }
    if let Some(instant) = given {
        return Value::Time(instant);
    }
    if stamp.clock.is_none() {
        (memory.whole_day, field.seen.dates_alone) = (Some(stamp.day), true);
        return Value::Time(memory.day_zone.instant(local).earliest());
    }
    field.seen.local_times = true;
    let counted = u64::from(memory.target == 0);
    Value::Time(match field.zone.instant(local) {
        Instant::Single(instant) => instant,
        Instant::Skipped(instant) => {
            memory.skipped_times += counted;
            instant
        }
        Instant::Repeated { first, second } => {
            memory.repeated_times += counted;
            let before = &row[..field.index];
            let is_second = match field.column.role {
                // The first reading at this time must not be overwritten by the second.
                Role::Key => {
                    let id = before.first().map(Value::to_string).unwrap_or_default();
                    !memory.repeated_readings.insert((memory.target, id, first))
                }
                _ => before.iter().any(|earlier| matches!(earlier, Value::Time(earlier) if *earlier > first)),
            };
            if is_second { second } else { first }
        }
    })
}
