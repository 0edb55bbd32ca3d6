//! Dates and times as people, spreadsheets and programs write them.

mod machine;
mod names;

use std::str::FromStr;

use chrono::NaiveDate;

pub use self::machine::{epoch, epoch_micros, formatted, is_reset_clock, whole_epoch_micros};
use self::names::is_filler;
pub use self::names::month_number;
use super::zone::{Instant, Zone, offset_seconds};
use super::{Fault, MICROS_PER_DAY, MICROS_PER_HOUR, MICROS_PER_SECOND, all_digits, split_digits, words};
use crate::quoted;

/// How to read a date such as 01/02/03.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
    YearFirst,
}

impl DateOrder {
    pub fn pattern(self, separator: char) -> String {
        let parts = match self {
            Self::DayFirst => ["day", "month", "year"],
            Self::MonthFirst => ["month", "day", "year"],
            Self::YearFirst => ["year", "month", "day"],
        };
        parts.join(&separator.to_string())
    }
}

impl FromStr for DateOrder {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.to_lowercase().replace(['-', '_'], "").as_str() {
            "dmy" | "day" | "dayfirst" => Ok(Self::DayFirst),
            "mdy" | "month" | "monthfirst" => Ok(Self::MonthFirst),
            "ymd" | "year" | "yearfirst" => Ok(Self::YearFirst),
            _ => Err("use dmy, mdy or ymd".into()),
        }
    }
}

/// A date as written, with its time and offset if it has them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stamp {
    /// Days since 1970.
    pub day: i32,
    pub clock: Option<Clock>,
}

/// A time of day as written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Clock {
    /// Since midnight; `24:00` is a whole day.
    pub micros: i64,
    pub seconds_east: Option<i32>,
}

impl Stamp {
    /// Microseconds since 1970 on the writer's clock.
    pub fn local_micros(self) -> i64 {
        i64::from(self.day) * MICROS_PER_DAY + self.clock.map_or(0, |clock| clock.micros)
    }

    /// The instant in microseconds since 1970, read in `zone` unless the stamp has its own offset.
    ///
    /// A time that a clock change repeats is the second one if `near_micros`, such as the time of receipt, is close
    /// to that. Always taking the first would let the repeated hour's readings replace those of the hour before.
    pub fn instant(self, zone: Zone, near_micros: i64) -> i64 {
        let own_zone = self.clock.and_then(|clock| clock.seconds_east).map(Zone::fixed);
        match own_zone.unwrap_or(zone).instant(self.local_micros()) {
            Instant::Repeated { second, .. } if near_micros.abs_diff(second) < MICROS_PER_HOUR as u64 / 2 => second,
            instant => instant.earliest(),
        }
    }
}

/// Day 0 of a spreadsheet's calendar, in days since 1970.
const SERIAL_ZERO: i32 = -25_569;

#[inline]
pub fn parse(text: &str, order: Option<DateOrder>) -> Result<Stamp, Fault> {
    iso(text).or_else(|| numeric(text)).map_or_else(|| written(text, order), Ok)
}

fn written(text: &str, order: Option<DateOrder>) -> Result<Stamp, Fault> {
    let not_a_date = |how: String| Fault::Bad(format!("{} is not a date{how}", quoted(text)));
    let (date, clock) = split(text).ok_or_else(|| not_a_date(String::new()))?;
    let day = match date {
        Date::Known(day) => day.ok_or_else(|| not_a_date(String::new()))?,
        Date::Numbers(numbers) => {
            let same_either_way = (numbers.parts[0] == numbers.parts[1]).then_some(DateOrder::DayFirst);
            let own = || numbers.only_order().or(same_either_way).filter(|_| !numbers.may_be_year_first());
            let order = order.or_else(own).ok_or_else(|| Fault::Ambiguous {
                problem: format!("nothing in the column tells the order of day, month and year in {}", quoted(text)),
                remedy: "Pass --date-order dmy (day first), mdy (month first) or ymd.".into(),
            })?;
            numbers.day(order).ok_or_else(|| not_a_date(format!(" (read as {})", order.pattern(numbers.separator))))?
        }
    };
    Ok(Stamp { day, clock })
}

/// The three numbers of a date whose order has to be decided, if the text is such a date.
pub fn unordered(text: &str) -> Option<Numbers> {
    if iso(text).is_some() {
        return None;
    }
    match split(text)? {
        (Date::Numbers(numbers), _) => Some(numbers),
        (Date::Known(_), _) => None,
    }
}

/// `2026-05-21`, alone or followed by `T` or a space and a time. Nearly every cell of a large file is read here.
fn iso(text: &str) -> Option<Stamp> {
    let &[y0, y1, y2, y3, b'-', m0, m1, b'-', d0, d1, ref rest @ ..] = text.as_bytes() else { return None };
    let pair = |tens: u8, ones: u8| {
        let (tens, ones) = (tens.wrapping_sub(b'0'), ones.wrapping_sub(b'0'));
        (tens < 10 && ones < 10).then(|| u32::from(tens) * 10 + u32::from(ones))
    };
    let day = day_number(pair(y0, y1)? * 100 + pair(y2, y3)?, pair(m0, m1)?, pair(d0, d1)?)?;
    let clock = match *rest {
        [] => None,
        [b'T' | b' ', h0, h1, b':', m0, m1, b':', s0, s1, ref zone @ ..] if matches!(zone, [] | [b'Z']) => {
            let micros = micros_of_day(pair(h0, h1)?, pair(m0, m1)?, pair(s0, s1)?)?;
            Some(Clock { micros, seconds_east: (!zone.is_empty()).then_some(0) })
        }
        [b'T' | b' ', ..] => Some(clock(&text[11..])?),
        _ => return None,
    };
    Some(Stamp { day, clock })
}

pub fn day_number(year: u32, month: u32, day: u32) -> Option<i32> {
    NaiveDate::from_ymd_opt(year.try_into().ok().filter(|year| *year < 10_000)?, month, day).map(|d| d.to_epoch_days())
}

pub fn micros_of_day(hour: u32, minute: u32, second: u32) -> Option<i64> {
    let valid = hour < 24 && minute < 60 && second < 60 || (hour, minute, second) == (24, 0, 0);
    valid.then(|| i64::from(hour * 3600 + minute * 60 + second) * MICROS_PER_SECOND)
}

/// The microseconds in the digits after a second's decimal mark.
fn fraction_micros(digits: &str) -> i64 {
    digits.bytes().chain([b'0'; 6]).take(6).fold(0, |micros, digit| micros * 10 + i64::from(digit - b'0'))
}

/// A date in digits alone: `20260521`, `20260521T200417Z`, a spreadsheet's serial number, or an epoch.
fn numeric(text: &str) -> Option<Stamp> {
    let (whole, rest) = split_digits(text);
    if let (8, Some(time)) = (whole.len(), rest.strip_prefix(['T', ' '])) {
        let (digits, zone) = split_digits(time);
        let seconds_east = if zone.is_empty() { None } else { Some(offset_seconds(zone)?) };
        return Some(Stamp { day: compact_day(whole)?, clock: Some(Clock { seconds_east, ..compact_clock(digits)? }) });
    }
    let fraction = if rest.is_empty() { "" } else { rest.strip_prefix(['.', ',']).filter(|rest| all_digits(rest))? };
    if matches!(whole.len(), 8 | 10 | 12 | 14)
        && fraction.bytes().all(|digit| digit == b'0')
        && let Some(day) = compact_day(&whole[..8])
    {
        match &whole[8..] {
            "" => return Some(Stamp { day, clock: None }),
            time if compact_clock(time).is_some() => return Some(Stamp { day, clock: compact_clock(time) }),
            _ => {}
        }
    }
    if whole.len() == 5 {
        let clock = if fraction.is_empty() { None } else { Some(day_fraction(fraction)?) };
        return Some(Stamp { day: SERIAL_ZERO + whole.parse::<i32>().ok()?, clock });
    }
    epoch(text)
}

fn compact_day(digits: &str) -> Option<i32> {
    let number: u32 = digits.parse().ok().filter(|number| (19_000_000..22_000_000).contains(number))?;
    day_number(number / 10_000, number / 100 % 100, number % 100)
}

/// `HH`, `HHMM` or `HHMMSS`.
pub fn compact_clock(digits: &str) -> Option<Clock> {
    let number: u32 = digits.parse().ok().filter(|_| all_digits(digits))?;
    let micros = match digits.len() {
        1 | 2 => micros_of_day(number, 0, 0),
        3 | 4 => micros_of_day(number / 100, number % 100, 0),
        6 => micros_of_day(number / 10_000, number / 100 % 100, number % 100),
        _ => None,
    };
    Some(Clock { micros: micros?, seconds_east: None })
}

/// The time in the decimals of a serial number, to the second, which is all that they hold when written out.
pub fn day_fraction(digits: &str) -> Option<Clock> {
    let share: f64 = format!("0.{digits}").parse().ok().filter(|_| all_digits(digits))?;
    Some(Clock { micros: (share * 86_400.0).round() as i64 * MICROS_PER_SECOND, seconds_east: None })
}

/// A time of day and nothing else.
pub fn clock(text: &str) -> Option<Clock> {
    leading_clock(text).filter(|(_, rest)| rest.is_empty()).map(|(clock, _)| clock).or_else(|| {
        let (digits, word) = split_digits(text);
        if let Some(minute) = word.strip_prefix(['时', '時']).and_then(|rest| rest.strip_suffix('分')) {
            let micros = micros_of_day(digits.parse().ok()?, minute.parse().ok()?, 0)?;
            return Some(Clock { micros, seconds_east: None });
        }
        let is_military = digits.len() == 4 && words::is_listed(word.trim_start(), "hrs|hrs.");
        is_military.then(|| compact_clock(digits))?
    })
}

/// Whether the `.10` of `9.10 am` is minutes, which only the word after it can show.
fn has_dotted_minutes(after_hour: &str) -> bool {
    let Some((minutes, word)) = after_hour.strip_prefix('.').map(split_digits) else { return false };
    minutes.len() == 2 && words::is_listed(word.trim_start(), "am|a.m.|pm|p.m.|uhr")
}

/// A time such as `8:04:17.5 PM +02:00` at the start of text, and what follows it.
fn leading_clock(text: &str) -> Option<(Clock, &str)> {
    let (hour, mut rest) = split_digits(text);
    let mut hour: u32 = hour.parse().ok().filter(|_| hour.len() <= 2)?;
    let (mut sixtieths, mut parts, mut fraction) = ([0; 2], 0, 0);
    // The French write 22h10.
    let first_mark = if has_dotted_minutes(rest) { '.' } else { 'h' };
    while let Some(after) = rest.strip_prefix(|c| c == ':' && parts < 2 || c == first_mark && parts == 0) {
        let (digits, after) = split_digits(after);
        sixtieths[parts] = digits.parse().ok().filter(|_| digits.len() == 2)?;
        (rest, parts) = (after, parts + 1);
    }
    if parts == 2
        && let Some((digits, after)) = rest.strip_prefix(['.', ',']).map(split_digits)
    {
        (fraction, rest) = (fraction_micros(digits), after);
    }
    rest = rest.trim_start();
    let half = ["am", "a.m.", "pm", "p.m."]
        .into_iter()
        .find(|half| rest.get(..half.len()).is_some_and(|start| start.eq_ignore_ascii_case(half)));
    match half {
        Some(half) => {
            let afternoon = half.starts_with('p');
            if hour > 12 && !afternoon || hour > 23 {
                return None;
            }
            hour = hour % 12 + if afternoon { 12 } else { 0 };
            rest = rest[half.len()..].trim_start();
        }
        None if parts == 0 => return None,
        None => {}
    }
    let (word, after) = rest.split_at(rest.find(' ').unwrap_or(rest.len()));
    if words::is_listed(word, "h|hr|hrs|hrs.|hours|uhr|uur|hs") {
        rest = after.trim_start();
    }
    let mut seconds_east = None;
    // An offset may be followed by its zone's name, as in `+0300 EEST` and `+03:00[Europe/Kyiv]`.
    loop {
        let (word, after) = rest.split_at(rest.find([' ', '[']).unwrap_or(rest.len()));
        let Some(offset) = offset_seconds(word) else { break };
        seconds_east = Some(seconds_east.filter(|known| *known != 0).unwrap_or(offset));
        rest = after.trim_start();
    }
    if seconds_east.is_some() && rest.starts_with(['[', '(']) && rest.ends_with([']', ')']) {
        rest = "";
    }
    let micros = micros_of_day(hour, sixtieths[0], sixtieths[1])? + fraction;
    (micros <= 24 * MICROS_PER_HOUR).then_some((Clock { micros, seconds_east }, rest))
}

enum Date {
    /// The order is plain; `None` is a day that the calendar lacks.
    Known(Option<i32>),
    Numbers(Numbers),
}

/// A date such as `01/02/2026`.
#[derive(Debug, Clone, Copy)]
pub struct Numbers {
    pub parts: [u32; 3],
    pub short_year: bool,
    pub separator: char,
}

impl Numbers {
    /// Days since 1970, if the calendar has the date when it is read in this order.
    pub fn day(self, order: DateOrder) -> Option<i32> {
        let [first, second, third] = self.parts;
        let year = |year| if self.short_year { full_year(year) } else { year };
        match order {
            DateOrder::DayFirst => day_number(year(third), second, first),
            DateOrder::MonthFirst => day_number(year(third), first, second),
            DateOrder::YearFirst => day_number(year(first), second, third),
        }
    }

    /// `26-05-21` is written both for 2026 and for 2021.
    pub fn may_be_year_first(self) -> bool {
        self.short_year && self.separator == '-'
    }

    /// The order, if this date has only one.
    pub fn only_order(self) -> Option<DateOrder> {
        match self.parts {
            _ if self.may_be_year_first() => None,
            [13..=31, 1..=12, _] => Some(DateOrder::DayFirst),
            [1..=12, 13..=31, _] => Some(DateOrder::MonthFirst),
            _ => None,
        }
    }
}

fn full_year(short: u32) -> u32 {
    if short < 69 { 2000 + short } else { 1900 + short }
}

/// Takes the time out of text, and reads what is around it as a date.
fn split(text: &str) -> Option<(Date, Option<Clock>)> {
    let french =
        || text.as_bytes().windows(3).position(|at| matches!(at, [b'0'..=b'9', b'h', b'0'..=b'9'])).map(|at| at + 1);
    let follows_hour = |at: usize| text[..at].trim_end_matches(|c: char| c.is_ascii_digit()).ends_with(' ');
    let dotted =
        || text.match_indices('.').map(|(at, _)| at).find(|at| has_dotted_minutes(&text[*at..]) && follows_hour(*at));
    let hour_end = text.find(':').or_else(french).or_else(dotted).or_else(|| {
        let (before, half) = text.split_at_checked(text.len().checked_sub(2)?)?;
        words::is_one_of(half, &["am", "pm"]).then(|| before.trim_end().len())
    });
    let (before, mut clock, after) = match hour_end {
        Some(end) => {
            let before = text[..end].trim_end_matches(|c: char| c.is_ascii_digit());
            let (clock, after) = leading_clock(&text[before.len()..])?;
            (before, Some(clock), after)
        }
        None => (text, None, ""),
    };
    let (mut numbers, mut count, mut month) = ([""; 6], 0, None);
    for token in tokens(before).chain(tokens(after)) {
        if all_digits(token) {
            *numbers.get_mut(count)? = token;
            count += 1;
        } else if let Some(named) = month_number(token) {
            if month.replace(named).is_some() {
                return None;
            }
        } else if !is_filler(token) {
            return None;
        }
    }
    let value = |digits: &str| digits.parse::<u32>().ok().filter(|_| digits.len() <= 4);
    // `21.05.2026 20.04`
    if month.is_none() && clock.is_none() && count >= 5 && numbers[4].len() == 2 {
        let second = if count == 6 { value(numbers[5])? } else { 0 };
        let micros = micros_of_day(value(numbers[3])?, value(numbers[4])?, second)?;
        (clock, count) = (Some(Clock { micros, seconds_east: None }), 3);
    }
    let date = match (month, &numbers[..count]) {
        (Some(month), &[year, day] | &[day, year]) if year.len() == 4 => {
            Date::Known(day_number(value(year)?, month, value(day)?))
        }
        (Some(month), &[day, year]) if year.len() == 2 => {
            Date::Known(day_number(full_year(value(year)?), month, value(day)?))
        }
        (None, &[digits]) if digits.len() == 8 => Date::Known(compact_day(digits)),
        (None, &[year, month, day]) if year.len() == 4 => {
            Date::Known(day_number(value(year)?, value(month)?, value(day)?))
        }
        (None, &[first, second, year]) if matches!(year.len(), 2 | 4) => Date::Numbers(Numbers {
            parts: [value(first)?, value(second)?, value(year)?],
            short_year: year.len() == 2,
            separator: before.chars().chain(after.chars()).find(|c| matches!(c, '.' | '/' | '-')).unwrap_or('/'),
        }),
        _ => return None,
    };
    Some((date, clock))
}

/// Runs of digits and runs of letters.
fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        text = text.trim_start_matches(|c: char| !c.is_alphanumeric());
        let digits = text.chars().next()?.is_ascii_digit();
        let end = text.find(|c: char| !c.is_alphanumeric() || c.is_ascii_digit() != digits).unwrap_or(text.len());
        let (token, rest) = text.split_at(end);
        text = rest;
        Some(token)
    })
}

#[cfg(test)]
mod tests;
