//! What a cell looks like, before it is known which column it fills.

use groundwatch_values::resistance::{self, Shown};
use groundwatch_values::time::{self, Clock, DateOrder, Stamp};
use groundwatch_values::unit::{self, Dimension};
use groundwatch_values::words::{is_missing, is_one_of};
use groundwatch_values::{duration, number};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Content {
    Empty,
    /// A date alone, or at midnight.
    Date,
    DateTime,
    /// A time of day, or a duration that is written like one.
    Clock,
    /// A duration that cannot be a time of day.
    Span,
    Number,
    Text,
}

impl Content {
    pub(crate) fn of(text: &str) -> Self {
        if is_missing(text) || is_no_time(text) {
            return Self::Empty;
        }
        if !text.contains(|c: char| c.is_ascii_digit()) || text.len() > 64 {
            return Self::Text;
        }
        if time::clock(text).is_some() {
            return Self::Clock;
        }
        let figure = match resistance::shown(text) {
            Shown::Number(figure) => number::parse(&figure).map(|number| number.unit.to_owned()),
            _ => Some(String::new()),
        };
        if figure.as_deref() == Some("") {
            return Self::Number;
        }
        match stamp(text, None) {
            Some(Stamp { clock: Some(clock), .. }) if clock.micros != 0 => Self::DateTime,
            Some(_) => Self::Date,
            None if duration::parse(text, None).is_ok() => Self::Span,
            None if figure.is_some_and(|unit| unit::is_unit(&unit)) => Self::Number,
            None => Self::Text,
        }
    }

    /// Whether it is a figure of any kind, as a header seldom is.
    pub(crate) fn is_figure(self) -> bool {
        !matches!(self, Self::Empty | Self::Text)
    }

    pub(crate) fn is_dated(self) -> bool {
        matches!(self, Self::Date | Self::DateTime)
    }
}

/// A date in the order that is likeliest, or in any that gives one.
pub(crate) fn stamp(text: &str, likeliest: Option<DateOrder>) -> Option<Stamp> {
    let in_order = |order| time::parse(text, Some(order)).ok();
    in_order(likeliest.unwrap_or(DateOrder::DayFirst)).or_else(|| {
        time::unordered(text)?;
        [DateOrder::DayFirst, DateOrder::MonthFirst, DateOrder::YearFirst].into_iter().find_map(in_order)
    })
}

/// The dates that databases and programs write where there is none.
pub(crate) fn is_no_time(text: &str) -> bool {
    ["0000-00-00", "0001-01-01", "9999-12-31"].iter().any(|none| text.starts_with(none))
}

/// Whether a number is followed by a unit of resistance.
pub(crate) fn is_in_ohms(text: &str) -> bool {
    number::parse(text).is_some_and(|number| unit::find(Dimension::Resistance, number.unit).is_some())
}

/// Whether a cell says "the same as above".
pub(crate) fn is_ditto(text: &str) -> bool {
    const WORDS: &[&str] = &[
        "do.",
        "ditto",
        "dito",
        "dto.",
        "idem",
        "same as above",
        "as above",
        "то же",
        "тоже",
        "те ж",
        "те саме",
        "jw.",
    ];
    if text.len() > 16 || text.starts_with(|c: char| c.is_ascii_digit()) {
        return false;
    }
    let mark = text.trim_matches(['-', '–', '—', ' ']);
    let is_quotes = !mark.is_empty() && mark.chars().all(|c| "\"〃″”“„»«".contains(c));
    is_quotes
        || matches!(mark, "''" | ",," | "//" | "\\\\" | "||")
        || mark.len() < text.len() && is_one_of(mark, &["do", "ii"])
        || is_one_of(mark, WORDS)
}

/// `Total`, `Total: 12` and `Всього по регіону`, but not the name `Total Energies`.
pub(crate) fn is_total(label: &str) -> bool {
    const TOTALS: &str = "total|totals|grand total|subtotal|sum|average|mean|итого|итог|всего|сумма|среднее|разом|\
        всього|усього|сума|підсумок|середнє|summe|gesamt|mittelwert|moyenne|promedio|totale|totaal|razem|suma|celkem|toplam";
    let label = label.to_lowercase();
    let is_ending = |rest: &str| {
        rest.is_empty() || [":", " (", " for ", " по ", " за "].iter().any(|start| rest.starts_with(start))
    };
    TOTALS.split('|').filter_map(|word| label.strip_prefix(word)).any(is_ending)
}

/// A time of day without a colon: `22.10`, `22-10`, `2210`, or a spreadsheet's share of a day.
pub(crate) fn bare_clock(text: &str) -> Option<Clock> {
    match text.split_once(['.', ',', '-']) {
        None => time::compact_clock(&format!("{text:0>4}")),
        Some(("0", share)) if share.len() > 2 => time::day_fraction(share),
        Some((hour, minute)) => time::clock(&format!("{hour}:{minute}")),
    }
}

/// Where the probe of a fall-of-potential test stood, in per cent of the distance, as in `R at 62%`.
pub(crate) fn probe_position(header: &str) -> Option<f64> {
    let before = header.split_once('%')?.0.trim_end();
    let figure = before.rsplit(|c: char| !c.is_ascii_digit() && c != '.' && c != ',').next()?;
    figure.replace(',', ".").parse().ok().filter(|percent| (20.0..=80.0).contains(percent))
}

/// The two times of day in `10:00-11:30`, `10.00-11.30` or `1000-1130`.
pub(crate) fn clock_range(text: &str) -> Option<(&str, &str)> {
    let (from, until) = text.split_once(['-', '–', '—']).or_else(|| text.split_once(" to "))?;
    let (from, until) = (from.trim(), until.trim());
    let is_clock =
        |text: &str| time::clock(text).is_some() || matches!(text.len(), 4 | 5) && bare_clock(text).is_some();
    (is_clock(from) && (until.is_empty() || is_clock(until))).then_some((from, until))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tells_each_kind_of_cell() {
        for (content, texts) in [
            (Content::Empty, "|n/a|0001-01-01T00:00:00Z"),
            (Content::Date, "14.05.2025|5/21/26|14/May/25 12:00 AM"),
            (Content::DateTime, "2025-05-14 10:00|21 травня 2026 р. 8:04"),
            (Content::Clock, "22:10|8:04 PM|8.04pm|9.10 Uhr|0910 hrs"),
            (Content::Span, "26:00:00|1h 30m"),
            (Content::Number, "3,7|>2000|3.2 Ω|1747216800"),
            (Content::Text, "N1|TT-101|fibre cut|12 Mill Lane"),
        ] {
            texts.split('|').for_each(|text| assert_eq!(Content::of(text), content, "{text}"));
        }
    }
}
