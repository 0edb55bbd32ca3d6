//! The time of an archive's row.

use groundwatch_values::time::{self, Clock, DateOrder, Stamp};
use groundwatch_values::{Fault, MICROS_PER_SECOND, quoted};

use super::codes;
use super::declaration::{Archive, Cell, Time};
use super::head::Head;
use crate::error::{Refusal, Result};
use crate::source::Record;

/// The columns of a file that give its times.
#[derive(Debug, Clone)]
pub(super) struct Columns {
    form: Time,
    pub(super) cells: Vec<usize>,
}

impl Columns {
    pub(super) fn find(archive: &Archive, head: &Head) -> Option<Self> {
        archive.times.iter().find_map(|&form| {
            let cells = match form {
                Time::Day(date) | Time::Moment(date) => vec![head.find(date)?],
                Time::DayAndClock(date, part) | Time::DayAndHour(date, part) | Time::DayOfYear(date, part) => {
                    vec![head.find(date)?, head.find(part)?]
                }
                Time::Parts(parts) => Some(parts.iter().map_while(|names| head.find(names)).collect::<Vec<_>>())
                    .filter(|c| c.len() >= 3)?,
            };
            Some(Self { form, cells })
        })
    }

    /// The cell that holds a written date, whose order may have to be decided.
    pub(super) fn date<'a>(&self, row: &'a Record) -> Option<&'a str> {
        (!matches!(self.form, Time::Parts(_) | Time::DayOfYear(..))).then(|| row.cell(self.cells[0]))
    }

    /// The row's time as it is written.
    pub(super) fn text(&self, row: &Record) -> String {
        self.cells.iter().map(|cell| row.cell(*cell)).collect::<Vec<_>>().join(" ")
    }

    pub(super) fn stamp(&self, row: &Record, order: Option<DateOrder>) -> Result<Stamp, String> {
        let cell = |index: usize| self.cells.get(index).map_or("", |cell| row.cell(*cell));
        let date = || time::parse(cell(0), order).map_err(Fault::into_problem);
        let at = |day: i32, micros: i64| Stamp { day, clock: Some(Clock { micros, seconds_east: None }) };
        let stamp = match self.form {
            Time::Day(_) => Some(Stamp { clock: None, ..date()? }),
            Time::Moment(_) => Some(date()?),
            Time::DayAndClock(..) => {
                let day = date()?.day;
                clock(cell(1)).map(|clock| Stamp { day, clock: Some(clock) })
            }
            Time::DayAndHour(..) => {
                let day = date()?.day;
                whole(cell(1)).and_then(|hour| time::micros_of_day(hour, 0, 0)).map(|micros| at(day, micros))
            }
            Time::DayOfYear(..) => whole(cell(0)).zip(whole(cell(1))).and_then(|(year, count)| {
                let day = time::day_number(year, 1, 1)?.checked_add_unsigned(count.checked_sub(1)?)?;
                (day <= time::day_number(year, 12, 31)?).then_some(Stamp { day, clock: None })
            }),
            Time::Parts(_) => self.assemble(row),
        };
        stamp.ok_or_else(|| format!("{} is not a time", quoted(&self.text(row))))
    }

    fn assemble(&self, row: &Record) -> Option<Stamp> {
        let text = |index: usize| self.cells.get(index).map_or("0", |cell| row.cell(*cell));
        let part = |index: usize| whole(text(index));
        let day = time::day_number(part(0)?, part(1)?, part(2)?)?;
        if self.cells.len() == 3 {
            return Some(Stamp { day, clock: None });
        }
        let Cell::Number(seconds @ 0.0..61.0) = codes::number(text(5)) else { return None };
        let fraction = (seconds * MICROS_PER_SECOND as f64).round() as i64 + i64::from(part(6)? / 1000);
        let micros = time::micros_of_day(part(3)?, part(4)?, 0)? + fraction;
        Some(Stamp { day, clock: Some(Clock { micros, seconds_east: None }) })
    }
}

fn whole(text: &str) -> Option<u32> {
    text.strip_suffix(".0").unwrap_or(text).parse().ok()
}

fn clock(text: &str) -> Option<Clock> {
    match text.as_bytes() {
        // Davis writes `8:04p`.
        [.., b'a' | b'p'] => time::clock(&format!("{text}m")),
        _ => time::clock(text).or_else(|| time::compact_clock(&format!("{text:0>4}")).filter(|_| !text.is_empty())),
    }
}

const ORDERS: [DateOrder; 3] = [DateOrder::DayFirst, DateOrder::MonthFirst, DateOrder::YearFirst];

/// What a file's dates look like in each order. An archive is one unbroken series, so the right order is the one
/// that the calendar allows and that keeps the dates closest together.
#[derive(Debug, Default)]
pub(super) struct Dates {
    first: Option<(String, char)>,
    /// For each of `ORDERS`: the dates that it cannot read, and the first and last day of the others.
    readings: [(u64, Option<(i32, i32)>); 3],
    has_twelve_hour_clock: bool,
}

impl Dates {
    pub(super) fn add(&mut self, columns: &Columns, row: &Record) {
        let Some((text, numbers)) = columns.date(row).and_then(|text| Some((text, time::unordered(text)?))) else {
            return;
        };
        if self.first.is_none() {
            self.first = Some((text.into(), numbers.separator));
            self.has_twelve_hour_clock = columns.text(row).ends_with(['a', 'p', 'm', 'M']);
        }
        for (order, (failures, span)) in ORDERS.into_iter().zip(&mut self.readings) {
            match numbers.day(order).filter(|_| order != DateOrder::YearFirst || numbers.short_year) {
                Some(day) => *span = Some(span.map_or((day, day), |(first, last)| (first.min(day), last.max(day)))),
                None => *failures += 1,
            }
        }
    }

    /// Whether any date has needed an order.
    pub(super) fn is_open(&self) -> bool {
        self.first.is_some()
    }

    /// The order, with a note on it, if any date needed one.
    pub(super) fn order(&self) -> Result<Option<(DateOrder, String)>> {
        let Some((example, separator)) = &self.first else { return Ok(None) };
        let [day, month, year] =
            self.readings.map(|(failures, span)| (failures, span.map_or(0, |(first, last)| last - first)));
        let order = match day.cmp(&month) {
            _ if year < day.min(month) => DateOrder::YearFirst,
            std::cmp::Ordering::Less => DateOrder::DayFirst,
            std::cmp::Ordering::Greater => DateOrder::MonthFirst,
            _ if *separator == '.' || self.readings[0] == self.readings[1] => DateOrder::DayFirst,
            // A logger that is set to the American clock has the American calendar too.
            _ if self.has_twelve_hour_clock => DateOrder::MonthFirst,
            _ => {
                let problem = format!("nothing in the file tells the order of day and month in {}", quoted(example));
                return Err(Refusal::new(problem, "Pass --date-order dmy (day first), mdy (month first) or ymd."));
            }
        };
        Ok(Some((order, format!("dates are read as {}", order.pattern(*separator)))))
    }
}
