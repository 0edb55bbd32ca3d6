//! A template of a time, cut into its patterns.

use datafusion::common::not_impl_err;
use datafusion::error::Result;

pub(super) const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
pub(super) const DAYS: [&str; 7] = ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];

/// Each field with the digits or letters that it is padded to. One that starts another comes after it.
const FIELDS: [(&str, usize); 43] = [
    ("MONTH", 9),
    ("SSSSS", 0),
    ("SSSS", 0),
    ("HH24", 2),
    ("HH12", 2),
    ("YYYY", 4),
    ("IYYY", 4),
    ("IDDD", 3),
    ("A.M.", 0),
    ("P.M.", 0),
    ("YYY", 3),
    ("IYY", 3),
    ("MON", 3),
    ("DAY", 9),
    ("DDD", 3),
    ("TZH", 0),
    ("TZM", 2),
    ("FF1", 1),
    ("FF2", 2),
    ("FF3", 3),
    ("FF4", 4),
    ("FF5", 5),
    ("FF6", 6),
    ("HH", 2),
    ("MI", 2),
    ("SS", 2),
    ("MS", 3),
    ("US", 6),
    ("AM", 0),
    ("PM", 0),
    ("YY", 2),
    ("IY", 2),
    ("IW", 2),
    ("ID", 1),
    ("MM", 2),
    ("DY", 3),
    ("DD", 2),
    ("WW", 2),
    ("CC", 2),
    ("TZ", 0),
    ("OF", 0),
    ("RM", 4),
    ("AD", 0),
];
const LETTERS: [(&str, usize); 6] = [("Y", 1), ("I", 1), ("D", 1), ("W", 1), ("Q", 1), ("J", 0)];
const UNKNOWN: [&str; 6] = ["Y,YYY", "BC", "B.C.", "A.D.", "FX", "TM"];

#[derive(Debug)]
pub(super) enum Pattern {
    Text(char),
    Field(Field),
}

#[derive(Debug)]
pub(super) struct Field {
    /// In upper case.
    pub(super) name: &'static str,
    /// As it is in the template, whose case a name follows.
    pub(super) written: String,
    pub(super) width: usize,
    /// It has the prefix `FM`, and is not padded.
    pub(super) is_bare: bool,
    /// `TH` or `th`, for an ordinal.
    pub(super) suffix: Option<String>,
}

/// Remembers the last template, since all rows mostly have the same.
#[derive(Default)]
pub(super) struct Patterns(String, Vec<Pattern>);

impl Patterns {
    pub(super) fn of(&mut self, template: &str) -> Result<&[Pattern]> {
        if self.0 != template {
            *self = Self(template.into(), cut(template)?);
        }
        Ok(&self.1)
    }
}

/// Splits off a keyword in upper or in lower case. The name of a month or a day may also have a capital.
fn keyword<'a>(text: &'a str, name: &str) -> Option<(&'a str, &'a str)> {
    let (start, rest) = text.split_at_checked(name.len())?;
    let is_it = start == name || start == name.to_lowercase() || ["Month", "Mon", "Day", "Dy"].contains(&start);
    (is_it && start.eq_ignore_ascii_case(name)).then_some((start, rest))
}

fn cut(mut rest: &str) -> Result<Vec<Pattern>> {
    let mut patterns = Vec::new();
    while let Some(first) = rest.chars().next() {
        let bare = keyword(rest, "FM").map(|(_, after)| after);
        let start = bare.unwrap_or(rest);
        if let Some(unknown) = UNKNOWN.iter().find(|name| keyword(start, name).is_some()) {
            return not_impl_err!("{unknown} in a template. Write it with YYYY, MM, Month, DD, Day, HH24, MI and SS");
        }
        let mut fields = FIELDS.iter().chain(&LETTERS);
        if let Some((name, width, (written, after))) =
            fields.find_map(|(name, width)| Some((*name, *width, keyword(start, name)?)))
        {
            let suffix = keyword(after, "TH");
            rest = suffix.map_or(after, |(_, after)| after);
            let suffix = suffix.map(|(suffix, _)| suffix.into());
            patterns.push(Pattern::Field(Field {
                name,
                written: written.into(),
                width,
                is_bare: bare.is_some(),
                suffix,
            }));
        } else if let Some(after) = bare {
            rest = after;
        } else if let Some(after) = rest.strip_prefix('"') {
            let quoted;
            (quoted, rest) = after.split_once('"').unwrap_or((after, ""));
            patterns.extend(quoted.chars().map(Pattern::Text));
        } else {
            patterns.push(Pattern::Text(first));
            rest = &rest[first.len_utf8()..];
        }
    }
    Ok(patterns)
}
