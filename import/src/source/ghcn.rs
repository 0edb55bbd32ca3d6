//! NOAA's raw GHCN-Daily files, which have a line for each element, turned into a row for each day.

use std::collections::BTreeMap;
use std::rc::Rc;

use groundwatch_values::all_digits;

use super::text::Lines;
use super::{Record, View};
use crate::error::{Refusal, Result};
use crate::limits;

/// The elements that are read, each with the unit that NOAA's raw files keep it in.
const ELEMENTS: [(&str, &str); 6] =
    [("PRCP", "0.1mm"), ("SNWD", "mm"), ("TAVG", "0.1°C"), ("TMAX", "0.1°C"), ("TMIN", "0.1°C"), ("WT03", "")];

/// A day's first line in the file, and its value of each element.
type Day = (u64, [Option<i32>; ELEMENTS.len()]);

struct Observation<'a> {
    station: &'a str,
    date: String,
    element: &'a str,
    value: i32,
}

pub(super) fn is_raw(start: &str) -> bool {
    start.lines().take(2).any(|line| observations(line).is_some())
}

/// A line of a `.dly` file, which holds a month, or of a by-station CSV, which holds a day.
fn observations(line: &str) -> Option<Vec<Observation<'_>>> {
    let is_code = |text: &str, length: usize| {
        text.len() == length
            && text.starts_with(|c: char| c.is_ascii_uppercase())
            && text.bytes().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit() || byte == b'-')
    };
    if let [station, date, element, value, ..] = line.split(',').collect::<Vec<_>>()[..] {
        let valid = is_code(station, 11) && date.len() == 8 && all_digits(date) && is_code(element, 4);
        let value = value.trim().parse().ok().filter(|_| valid)?;
        return Some(vec![Observation { station, date: date.into(), element, value }]);
    }
    let (station, month, element) = (line.get(..11)?, line.get(11..17)?, line.get(17..21)?);
    if !(is_code(station, 11) && all_digits(month) && is_code(element, 4)) {
        return None;
    }
    let day = |index: usize| {
        let value = line.get(21 + index * 8..26 + index * 8)?.trim().parse().ok()?;
        Some(Observation { station, date: format!("{month}{:02}", index + 1), element, value })
    };
    (0..31).map(day).collect()
}

pub(super) fn view(mut lines: Lines) -> Result<View> {
    let mut days: BTreeMap<(String, String), Day> = BTreeMap::new();
    while lines.advance()? {
        let line = String::from_utf8_lossy(lines.line());
        let Some(observations) = observations(&line) else {
            if line.trim().is_empty() || lines.number == 1 {
                continue;
            }
            return Err(Refusal::damaged("GHCN-Daily", "the line is not an observation").at(lines.number));
        };
        for Observation { station, date, element, value } in observations {
            if let Some(index) = ELEMENTS.iter().position(|(name, _)| *name == element).filter(|_| value != -9999) {
                days.entry((station.into(), date)).or_insert((lines.number, Default::default())).1[index] = Some(value);
            }
        }
        limits::check_count("cells", days.len() * ELEMENTS.len(), limits::HELD_CELLS)?;
    }
    let present: Vec<_> = (0..ELEMENTS.len()).filter(|at| days.values().any(|day| day.1[*at].is_some())).collect();
    let names = present.iter().map(|at| match ELEMENTS[*at] {
        (name, "") => name.to_owned(),
        (name, unit) => format!("{name} ({unit})"),
    });
    let mut rows = vec![Record::of(0, ["STATION".into(), "DATE".into()].into_iter().chain(names))];
    for ((station, date), (line, values)) in days {
        let values = present.iter().map(|at| values[*at].map(|value| value.to_string()).unwrap_or_default());
        rows.push(Record::of(line, [station, date].into_iter().chain(values)));
    }
    Ok(View::Held { name: "text with a line for each element".into(), rows: Rc::new(rows) })
}
