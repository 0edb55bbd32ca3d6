//! How a file writes its dates: their order, their century, and whether bare digits are epochs.
//!
//! Each is settled from all the dates together. Where more than one reading is possible, it is the one that keeps the
//! dates together, and if none does the user is asked.

use std::collections::BTreeSet;

use chrono::{Datelike, Utc};
use groundwatch_schemas::{date_from_days, days_from_date};
use groundwatch_values::time::{self, DateOrder, Numbers, Stamp};
use groundwatch_values::{Fault, all_digits, quoted};

use crate::error::{Refusal, Result};

const ORDERS: [DateOrder; 3] = [DateOrder::DayFirst, DateOrder::MonthFirst, DateOrder::YearFirst];
/// One reading keeps dates together if every other spreads them over this many times as long.
const TIGHTER: i64 = 4;
/// Fewer different dates lie close together by chance too often.
const LEAST_DATES: usize = 3;
const DAYS_PER_YEAR: i32 = 365;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Calendar {
    pub(crate) order: Option<DateOrder>,
    /// Digits that could be `yyyymmddhh` are an epoch, like the rest of their column.
    pub(crate) has_epochs: bool,
    /// A two-digit year after this one lies in the century before.
    last_year: Option<i32>,
}

impl Calendar {
    pub(crate) fn in_order(order: Option<DateOrder>) -> Self {
        Self { order, ..Self::default() }
    }

    #[inline]
    pub(crate) fn read(&self, text: &str) -> Result<Stamp, Fault> {
        if self.has_epochs
            && let Some(stamp) = time::epoch(text)
        {
            return Ok(stamp);
        }
        let stamp = time::parse(text, self.order)?;
        let Some(last_year) = self.last_year.filter(|_| has_short_year(text)) else { return Ok(stamp) };
        let date = date_from_days(stamp.day);
        let earlier = date.with_year(date.year() - 100).filter(|_| date.year() > last_year);
        Ok(Stamp { day: earlier.map_or(stamp.day, days_from_date), ..stamp })
    }
}

fn has_short_year(text: &str) -> bool {
    let date = text.split(':').next().unwrap_or(text);
    !date.split(|c: char| !c.is_ascii_digit()).any(|digits| digits.len() >= 4)
}

/// What the dates come to in one order.
#[derive(Debug, Clone, Copy, Default)]
struct Reading {
    impossible: bool,
    /// The first and the last day.
    days: Option<(i32, i32)>,
    /// The days between the first and the last date of each row, summed.
    within_rows: i64,
    /// Some date is not the first of a month.
    off_first: bool,
}

impl Reading {
    fn span(self) -> i64 {
        self.days.map_or(0, |(first, last)| i64::from(last - first))
    }

    fn last(self) -> i32 {
        self.days.map_or(0, |(_, last)| last)
    }
}

/// What a file's dates have shown so far.
#[derive(Debug, Default)]
pub(crate) struct Dates {
    /// The separator of the first date whose order had to be decided.
    pub(crate) separator: Option<char>,
    /// A date that can only be read day first, and its row.
    day_first: Option<(String, u64)>,
    month_first: Option<(String, u64)>,
    readings: [Reading; 3],
    different: BTreeSet<[u32; 3]>,
    has_long_year: bool,
    /// Each two-digit year as it reads with the day first, and with the year first.
    short_years: [BTreeSet<i32>; 2],
    has_epochs: bool,
}

impl Dates {
    pub(crate) fn add_row<'a>(&mut self, texts: impl Iterator<Item = &'a str>, row: u64) {
        let mut in_row = [None; 3];
        for text in texts.filter(|text| !text.is_empty()) {
            match time::unordered(text) {
                Some(numbers) => self.add(numbers, text, row, &mut in_row),
                None if all_digits(text) => {
                    self.has_epochs =
                        self.has_epochs || time::epoch(text).is_some_and(|epoch| time::parse(text, None) == Ok(epoch));
                }
                None if has_short_year(text) => {
                    let year = time::parse(text, None).ok().map(|stamp| date_from_days(stamp.day).year());
                    self.short_years.iter_mut().for_each(|years| years.extend(year));
                }
                None => {}
            }
        }
        for (reading, days) in self.readings.iter_mut().zip(in_row) {
            reading.within_rows += days.map_or(0, |(first, last): (i32, i32)| i64::from(last - first));
        }
    }

    fn add(&mut self, numbers: Numbers, text: &str, row: u64, in_row: &mut [Option<(i32, i32)>; 3]) {
        let days =
            ORDERS.map(|order| numbers.day(order).filter(|_| numbers.short_year || order != DateOrder::YearFirst));
        self.separator.get_or_insert(numbers.separator);
        match numbers.parts {
            [13..=31, 1..=12, _] => drop(self.day_first.get_or_insert_with(|| (quoted(text), row))),
            [1..=12, 13..=31, _] => drop(self.month_first.get_or_insert_with(|| (quoted(text), row))),
            _ => {}
        }
        // A slip such as the 31st of April is a bad row, and says nothing against an order.
        if days == [None; 3] {
            return;
        }
        self.has_long_year |= !numbers.short_year;
        if self.different.len() < LEAST_DATES {
            self.different.insert(numbers.parts);
        }
        let widened = |range: Option<(i32, i32)>, day: i32| range.map_or((day, day), |(a, b)| (a.min(day), b.max(day)));
        for (at, day) in days.into_iter().enumerate() {
            let reading = &mut self.readings[at];
            let Some(day) = day else {
                reading.impossible = true;
                continue;
            };
            reading.days = Some(widened(reading.days, day));
            reading.off_first |= date_from_days(day).day() != 1;
            in_row[at] = Some(widened(in_row[at], day));
            if numbers.short_year {
                self.short_years[at / 2].insert(date_from_days(day).year());
            }
        }
    }

    /// `given` is the user's order, and `elsewhere` the one that the ignored columns show.
    pub(crate) fn calendar(&self, given: Option<DateOrder>, elsewhere: Option<DateOrder>) -> Result<Calendar> {
        let today = Utc::now().date_naive();
        let order = given.map_or_else(|| self.order(elsewhere, days_from_date(today)), |order| Ok(Some(order)))?;
        let years = &self.short_years[usize::from(order == Some(DateOrder::YearFirst))];
        Ok(Calendar { order, has_epochs: self.has_epochs, last_year: last_year(years, today.year()) })
    }

    fn order(&self, elsewhere: Option<DateOrder>, today: i32) -> Result<Option<DateOrder>> {
        let [by_day, by_month, by_year] = self.readings;
        let may_lead_with_year = !self.has_long_year && !by_year.impossible && by_year.days.is_some();
        let year_last = match (&self.day_first, &self.month_first) {
            (Some((day, day_row)), Some((month, month_row))) => {
                return Err(Refusal::new(
                    format!(
                        "{day} in row {day_row} has the day first, but {month} in row {month_row} has the month first"
                    ),
                    "Correct the wrong dates, or pass --date-order dmy or mdy, which makes the others bad rows.",
                ));
            }
            _ if may_lead_with_year && by_day.impossible && by_month.impossible => {
                return Ok(Some(DateOrder::YearFirst));
            }
            (Some(_), None) => Some(DateOrder::DayFirst),
            (None, Some(_)) => Some(DateOrder::MonthFirst),
            // No country that writes dates with dots puts the month first.
            (None, None) if self.separator == Some('.') => Some(DateOrder::DayFirst),
            (None, None) if self.separator.is_none() => return Ok(None),
            (None, None) => elsewhere.or_else(|| self.day_or_month()),
        };
        if !may_lead_with_year || by_year.last() > today + DAYS_PER_YEAR {
            return Ok(year_last);
        }
        let rival = match year_last {
            Some(DateOrder::MonthFirst) => by_month,
            Some(_) => by_day,
            None if by_month.span() < by_day.span() => by_month,
            None => by_day,
        };
        // Tests on the same day of each year lie together when read year first, but then long ago.
        let is_newer = by_year.last() >= rival.last() || rival.last() > today + DAYS_PER_YEAR;
        let is_tighter = |one: Reading, other: Reading| one.span() * TIGHTER < other.span();
        Ok(if is_tighter(by_year, rival) && is_newer {
            Some(DateOrder::YearFirst)
        } else if is_tighter(rival, by_year) || self.separator == Some('.') {
            year_last
        } else {
            let is_doubtful =
                self.separator == Some('-') && is_newer || by_year.last() > rival.last() + 5 * DAYS_PER_YEAR;
            return if is_doubtful { Err(self.question()) } else { Ok(year_last) };
        })
    }

    fn day_or_month(&self) -> Option<DateOrder> {
        let keeps_together = |one: Reading, other: Reading| {
            // The first of each month and the first days of January are written alike.
            let in_all = self.different.len() >= LEAST_DATES && one.span() * TIGHTER < other.span() && other.off_first;
            in_all || one.within_rows * TIGHTER < other.within_rows
        };
        let [by_day, by_month, _] = self.readings;
        match (keeps_together(by_day, by_month), keeps_together(by_month, by_day)) {
            (true, false) => Some(DateOrder::DayFirst),
            (false, true) => Some(DateOrder::MonthFirst),
            _ => None,
        }
    }

    fn question(&self) -> Refusal {
        let separator = self.separator.unwrap_or('/');
        let [a, b, c] = self.different.first().copied().unwrap_or_default();
        Refusal::new(
            format!(
                "nothing tells the order of day, month and year in dates such as \"{a:02}{separator}{b:02}{separator}{c:02}\""
            ),
            "Pass --date-order dmy (day first), mdy (month first) or ymd.",
        )
    }
}

/// This year, if the two-digit years after it lie nearer to the others when they are read a century earlier.
fn last_year(years: &BTreeSet<i32>, this_year: i32) -> Option<i32> {
    const FARTHEST_PLAN: i32 = 20;
    let earlier: BTreeSet<_> = years.iter().map(|year| if *year > this_year { year - 100 } else { *year }).collect();
    let span = |years: &BTreeSet<i32>| Some(years.last()? - years.first()?);
    let is_far_ahead = *years.last()? > this_year + FARTHEST_PLAN;
    (span(&earlier) < span(years) || is_far_ahead).then_some(this_year)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn days(column: &str) -> Option<String> {
        let mut dates = Dates::default();
        column.split(' ').for_each(|row| dates.add_row(row.split('>'), 2));
        let calendar = dates.calendar(None, None).ok()?;
        let read = |text| calendar.read(text).ok().map(|stamp| date_from_days(stamp.day).to_string());
        Some(column.split([' ', '>']).map(read).collect::<Option<Vec<_>>>()?.join(" "))
    }

    #[test]
    fn takes_the_reading_that_keeps_dates_together() {
        for (column, expected) in [
            ("25/05/14 25/05/15 25/06/02", "2025-05-14 2025-05-15 2025-06-02"),
            ("14/05/25 15/05/25", "2025-05-14 2025-05-15"),
            ("14.05.23 14.05.24 14.05.25", "2023-05-14 2024-05-14 2025-05-14"),
            ("03/05/2025 04/05/2025 06/05/2025", "2025-05-03 2025-05-04 2025-05-06"),
            ("05/03/2025 05/04/2025 05/06/2025", "2025-05-03 2025-05-04 2025-05-06"),
            ("03/05/2025>04/05/2025", "2025-05-03 2025-05-04"),
            ("14.05.65 14.05.72 14.05.98", "1965-05-14 1972-05-14 1998-05-14"),
            ("1925017200 1925020800", "2031-01-01 2031-01-01"),
            ("2025051410 2025051411", "2025-05-14 2025-05-14"),
        ] {
            assert_eq!(days(column).as_deref(), Some(expected), "{column}");
        }
    }

    #[test]
    fn asks_if_none_does() {
        for column in ["01/02/2025", "01/02/2025 03/04/2025 07/06/2025", "02/01/2025 03/01/2025 04/01/2025", "25/05/14"]
        {
            assert_eq!(days(column), None, "{column}");
        }
    }
}
