//! A time, read by a template.

use chrono::format::{Parsed, StrftimeItems};
use chrono::{NaiveDate, NaiveTime, TimeDelta, Weekday};
use datafusion::common::{exec_datafusion_err, not_impl_err};
use datafusion::error::Result;

use super::pattern::{DAYS, Field, MONTHS, Pattern};
use crate::values::{Moment, Zone};

const READABLE: [&str; 29] = [
    "YYYY", "YY", "IYYY", "MM", "MONTH", "MON", "DD", "DDD", "IW", "ID", "WW", "DAY", "DY", "D", "Q", "HH24", "HH12",
    "HH", "MI", "SS", "MS", "US", "FF3", "FF6", "AM", "PM", "TZH", "TZM", "SSSS",
];

pub(super) fn moment(text: &str, template: &str, patterns: &[Pattern]) -> Result<Moment> {
    let misfit = || exec_datafusion_err!("'{text}' does not fit the template '{template}'");
    if template.contains('%') {
        return by_strftime(text, template).ok_or_else(misfit);
    }
    for pattern in patterns {
        if let Pattern::Field(Field { name, .. }) = pattern
            && !READABLE.contains(name)
        {
            return not_impl_err!("reading {name} by a template. Write it with YYYY, MM, DD, HH24, MI, SS and TZH");
        }
    }
    fields(text, patterns).and_then(|fields| assembled(&fields)).ok_or_else(misfit)
}

fn by_strftime(text: &str, format: &str) -> Option<Moment> {
    let mut parsed = Parsed::new();
    chrono::format::parse(&mut parsed, text, StrftimeItems::new(format)).ok()?;
    let local = parsed.to_naive_date().ok()?.and_time(parsed.to_naive_time().unwrap_or(NaiveTime::MIN));
    Some(Moment { local, zone: Zone::Fixed(parsed.offset().unwrap_or(0)) })
}

/// The value of each field that the text reaches.
fn fields(mut rest: &str, patterns: &[Pattern]) -> Option<Vec<(&'static str, i64)>> {
    let mut found = Vec::new();
    for (index, pattern) in patterns.iter().enumerate() {
        let field = match pattern {
            _ if rest.is_empty() => break,
            Pattern::Field(field) => field,
            // Any separator stands for any other, or for none. A letter passes over one character.
            Pattern::Text(letter) => {
                let is_sign = matches!(patterns.get(index + 1), Some(Pattern::Field(Field { name: "TZH", .. })));
                let passes = |next: char| {
                    letter.is_alphanumeric() || !(next.is_alphanumeric() || (is_sign && "+-".contains(next)))
                };
                rest = rest.strip_prefix(passes).unwrap_or(rest);
                continue;
            }
        };
        rest = rest.trim_start();
        let (name, value) = match field.name {
            "MONTH" | "MON" => ("MM", word(&mut rest, &MONTHS, field.width)? + 1),
            "DAY" | "DY" => ("D", word(&mut rest, &DAYS, field.width)?),
            "AM" | "PM" => ("PM", word(&mut rest, &["AM", "PM"], 2)?),
            name => {
                if name == "TZH" {
                    found.push(("sign", if rest.starts_with('-') { -1 } else { 1 }));
                    rest = rest.trim_start_matches(['+', '-']);
                }
                let is_packed = !field.is_bare && matches!(patterns.get(index + 1), Some(Pattern::Field(_)));
                let most = if is_packed { field.width.max(1) + usize::from(name == "TZH") } else { 9 };
                let digits;
                (digits, rest) = rest.split_at(rest.bytes().take(most).take_while(u8::is_ascii_digit).count());
                rest = rest.get(if field.suffix.is_some() { 2 } else { 0 }..)?;
                let value: i64 = digits.parse().ok()?;
                match name {
                    "MS" | "US" | "FF3" | "FF6" => ("US", value * 10_i64.pow(6_u32.checked_sub(digits.len() as u32)?)),
                    "YY" if digits.len() < 4 => ("YYYY", value + if value < 70 { 2000 } else { 1900 }),
                    "YY" => ("YYYY", value),
                    "HH" => ("HH12", value),
                    name => (name, value),
                }
            }
        };
        found.push((name, value));
    }
    Some(found)
}

/// Takes one of some words off the text, cut to `length` letters, and gives its index.
fn word(rest: &mut &str, words: &[&str], length: usize) -> Option<i64> {
    (0..).zip(words).find_map(|(index, word)| {
        let word = word.get(..length).unwrap_or(word);
        *rest = rest.split_at_checked(word.len()).filter(|(start, _)| start.eq_ignore_ascii_case(word))?.1;
        Some(index)
    })
}

fn assembled(fields: &[(&str, i64)]) -> Option<Moment> {
    let value = |wanted: &str| fields.iter().find(|(name, _)| *name == wanted).map(|(_, value)| *value);
    let below = |name: &str, end: i64| Some(value(name).unwrap_or(0)).filter(|value| *value < end);
    let ordinal = |name: &str| value(name).map_or(1, |value| value.max(1) as u32);
    let year = value("YYYY").or(value("IYYY")).unwrap_or(0) as i32;
    let day = match (value("IW").or(value("IYYY")), value("WW"), value("DDD")) {
        (Some(_), ..) => {
            NaiveDate::from_isoywd_opt(year, ordinal("IW"), Weekday::try_from(ordinal("ID").min(9) as u8 - 1).ok()?)
        }
        (_, Some(_), _) => NaiveDate::from_yo_opt(year, ordinal("WW").checked_mul(7)? - 6),
        (.., Some(_)) => NaiveDate::from_yo_opt(year, ordinal("DDD")),
        _ => NaiveDate::from_ymd_opt(year, ordinal("MM"), ordinal("DD")),
    };
    let hour = match (value("HH12"), value("PM")) {
        (None, None) => below("HH24", 24)?,
        (hour, half) => hour.or(value("HH24")).filter(|hour| (1..=12).contains(hour))? % 12 + 12 * half.unwrap_or(0),
    };
    let seconds = hour * 3600 + below("MI", 60)? * 60 + below("SS", 60)? + below("SSSS", 86_400)?;
    let time = TimeDelta::microseconds(seconds * 1_000_000 + value("US").unwrap_or(0));
    let ahead = value("sign").unwrap_or(1) * (below("TZH", 16)? * 3600 + below("TZM", 60)? * 60);
    let local = day.filter(|_| year < 100_000)?.and_time(NaiveTime::MIN) + time;
    Some(Moment { local, zone: Zone::Fixed(ahead as i32) })
}
