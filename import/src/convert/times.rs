//! A cell's instant or day, in its column's zone.

use groundwatch_schemas::{Kind, Role, Value};
use groundwatch_values::time::{self, Clock, Stamp};
use groundwatch_values::words::is_missing;
use groundwatch_values::zone::Instant;
use groundwatch_values::{Fault, MICROS_PER_DAY, MICROS_PER_SECOND, all_digits, duration};

use super::Memory;
use crate::error::quoted;
use crate::plan::{ClockForm, Field};
use crate::source::Record;

#[inline]
pub(super) fn stamp(text: &str, memory: &Memory) -> Result<Option<Stamp>, Fault> {
    match time::parse(text, memory.date_order) {
        Ok(stamp) => Ok(Some(stamp)),
        // Databases write a date of zeros for none.
        Err(_) if is_missing(text) || text.starts_with("0000-00-00") => Ok(None),
        Err(fault) => Err(fault),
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

pub(super) fn after(start: &Value, length: &str, field: &Field) -> Result<Value, Fault> {
    match *start {
        Value::Time(start) if !is_missing(length) => {
            Ok(Value::Time(start.saturating_add(duration::parse(length, field.unit)?)))
        }
        _ => Ok(Value::Null),
    }
}

#[inline]
pub(super) fn value(field: &mut Field, stamp: Option<Stamp>, row: &[Value], memory: &mut Memory) -> Value {
    let Some(stamp) = stamp else { return Value::Null };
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
