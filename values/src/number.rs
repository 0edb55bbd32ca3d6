//! Numbers with either decimal mark, thousands separators and a unit after them.

use super::{all_digits, split_digits};

/// What a lone mark before three digits, as in `1,234`, means in a column.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Decimal,
    Thousands,
    Unknown,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Style {
    pub point: Mark,
    pub comma: Mark,
}

impl Default for Style {
    fn default() -> Self {
        Self { point: Mark::Decimal, comma: Mark::Unknown }
    }
}

/// A number as written.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Written<'a> {
    /// The value, with a doubtful mark read as a decimal one.
    pub value: f64,
    pub decimal: Option<char>,
    pub thousands: Option<char>,
    /// A mark that could be either, and the value if it separates thousands.
    pub doubtful: Option<(char, f64)>,
    pub unit: &'a str,
}

fn is_group_space(c: char) -> bool {
    matches!(c, ' ' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’')
}

pub fn parse(text: &str) -> Option<Written<'_>> {
    let (sign, text) = match text.strip_prefix(['-', '−', '–']) {
        Some(rest) => (-1.0, rest),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    };
    let end = text.find(|c: char| !(c.is_ascii_digit() || c == '.' || c == ',' || is_group_space(c)));
    let body = text[..end.unwrap_or(text.len())].trim_end_matches(is_group_space);
    let (exponent, unit) = split_exponent(&text[body.len()..]);

    let last = body.chars().rev().find(|c| matches!(c, '.' | ','));
    let decimal = last.filter(|mark| body.matches(*mark).count() == 1);
    let (whole, fraction) = decimal.and_then(|mark| body.split_once(mark)).unwrap_or((body, ""));
    let thousands = whole.chars().find(|c| !c.is_ascii_digit());
    let leads_groups = |group: &str| all_digits(group) && group.len() <= 3 && !group.starts_with('0');
    if let Some(separator) = thousands {
        let mut groups = whole.split(separator);
        if !groups.next().is_some_and(leads_groups) || !groups.all(|group| all_digits(group) && group.len() == 3) {
            return None;
        }
    }
    if !(all_digits(fraction) || fraction.is_empty() && !whole.is_empty()) {
        return None;
    }

    let mut plain: String = whole.chars().filter(char::is_ascii_digit).collect();
    plain.extend([".", fraction, exponent]);
    let value = sign * plain.parse::<f64>().ok().filter(|value| value.is_finite())?;
    let doubtful = decimal.filter(|_| leads_groups(whole) && fraction.len() == 3 && exponent.is_empty());
    Some(Written {
        value,
        decimal: decimal.filter(|_| doubtful.is_none() && !fraction.is_empty()),
        thousands,
        doubtful: doubtful.map(|mark| (mark, (value * 1000.0).round())),
        unit: unit.trim(),
    })
}

fn split_exponent(text: &str) -> (&str, &str) {
    let Some(signed) = text.strip_prefix(['e', 'E']) else { return ("", text) };
    match split_digits(signed.strip_prefix(['+', '-']).unwrap_or(signed)) {
        ("", _) => ("", text),
        (_, rest) => text.split_at(text.len() - rest.len()),
    }
}

/// What a column's numbers show of its marks.
#[derive(Debug, Clone, Copy, Default)]
pub struct Evidence {
    decimal_point: bool,
    decimal_comma: bool,
    thousands_point: bool,
    thousands_comma: bool,
    doubtful_comma: bool,
}

impl Evidence {
    pub fn add(&mut self, number: &Written) {
        self.decimal_point |= number.decimal == Some('.');
        self.decimal_comma |= number.decimal == Some(',');
        self.thousands_point |= number.thousands == Some('.');
        self.thousands_comma |= number.thousands == Some(',');
        self.doubtful_comma |= matches!(number.doubtful, Some((',', _)));
    }

    fn is_decisive(self) -> bool {
        self.decimal_point || self.decimal_comma || self.thousands_point || self.thousands_comma
    }

    pub fn is_in_doubt(self) -> bool {
        self.doubtful_comma && !self.is_decisive()
    }

    /// Decides a column's style, from the rest of the file where the column itself cannot tell.
    ///
    /// Where numbers have a type of their own, as in a workbook, their points say nothing of those typed as text.
    pub fn style(self, file: Self, typed: bool, semicolons: bool) -> Style {
        let seen = if self.is_decisive() { self } else { file };
        let comma_style = seen.decimal_comma || seen.thousands_point;
        let point_style = seen.decimal_point && !typed || seen.thousands_comma;
        let comma = match (comma_style, point_style) {
            (true, false) => Mark::Decimal,
            (false, true) if self.is_decisive() && (seen.thousands_comma || !semicolons) => Mark::Thousands,
            (false, false) if semicolons => Mark::Decimal,
            _ => Mark::Unknown,
        };
        let point = match comma_style && !point_style && !typed {
            true if self.thousands_point => Mark::Thousands,
            true => Mark::Unknown,
            false => Mark::Decimal,
        };
        Style { point, comma }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn reads_marks_groups_and_units() {
        for (text, value, unit) in [
            ("3,7 Ом", 3.7, "Ом"),
            ("1\u{a0}234,5", 1234.5, ""),
            ("1.234,5km", 1234.5, "km"),
            ("1,234,567", 1_234_567.0, ""),
            ("1'234.5", 1234.5, ""),
            ("−0,125", -0.125, ""),
            ("1,5E-05", 1.5e-5, ""),
            (",5", 0.5, ""),
        ] {
            let number = parse(text).unwrap();
            assert_eq!((number.value, number.unit, number.doubtful), (value, unit, None), "{text}");
        }
        assert_eq!(parse("1,234").unwrap().doubtful, Some((',', 1234.0)));
    }

    #[test]
    fn refuses_what_is_not_one_number() {
        for text in ["", ".", "3 7", "1,23,4", "1.2.3", "3,7 4,1", "about 4", "1e999", "1,2.5", "<0.5"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn grouped_numbers_keep_their_value(high in 1u32..1000, low in 0u32..1000, cents in 0u32..100) {
            let expected: f64 = format!("{high}{low:03}.{cents:02}").parse().unwrap();
            for (group, mark) in [(',', '.'), ('.', ','), (' ', ',')] {
                let text = format!("{high}{group}{low:03}{mark}{cents:02}");
                prop_assert_eq!(parse(&text).unwrap().value, expected);
            }
        }

        #[test]
        fn any_text_is_finite_or_refused(text in "[-−+0-9.,eE 'Ω\u{a0}]{0,12}") {
            prop_assert!(parse(&text).is_none_or(|number| number.value.is_finite()));
        }
    }
}
