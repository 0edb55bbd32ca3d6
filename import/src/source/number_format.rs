//! The number formats of a spreadsheet that change what a cell means. Those that only round it are not applied.

use calamine::Data;
use groundwatch_values::unit::tidy;

#[derive(Debug, Clone, PartialEq)]
pub(super) enum NumberFormat {
    /// 0.25 is shown as 25%, and must not be divided again under a header in per cent.
    Percent,
    /// An id such as `007` or `BS-007`, which the cell holds as 7.
    Padded { prefix: String, digits: usize },
}

impl NumberFormat {
    /// Reads a format code such as `0.00%`, `000` or `"BS-"000`.
    pub(super) fn of_code(code: &str) -> Option<Self> {
        // The code for positive numbers, as the text that it shows before the number and the signs that format it.
        let (mut prefix, mut signs, mut has_suffix) = (String::new(), String::new(), false);
        let mut chars = code.chars();
        while let Some(c) = chars.next() {
            let literal: String = match c {
                ';' => break,
                '"' => chars.by_ref().take_while(|c| *c != '"').collect(),
                '\\' => chars.next().into_iter().collect(),
                '-' if signs.is_empty() => c.into(),
                // Colours, conditions and padding show nothing.
                '[' => {
                    chars.find(|c| *c == ']');
                    continue;
                }
                '_' | '*' => {
                    chars.next();
                    continue;
                }
                _ => {
                    signs.push(c);
                    continue;
                }
            };
            if signs.is_empty() {
                prefix += &literal;
            } else {
                has_suffix |= !literal.trim().is_empty();
            }
        }
        if signs.contains('%') {
            return Some(Self::Percent);
        }
        let is_padded = !has_suffix && (2..=32).contains(&signs.len()) && signs.bytes().all(|sign| sign == b'0');
        is_padded.then_some(Self::Padded { prefix, digits: signs.len() })
    }

    /// Turns a number into the text that the spreadsheet shows, with all its digits.
    pub(super) fn apply(&self, value: &mut Data) {
        let number = match *value {
            Data::Float(number) => number,
            Data::Int(number) => number as f64,
            _ => return,
        };
        match self {
            Self::Percent => *value = Data::String(format!("{}%", tidy(number * 100.0))),
            Self::Padded { prefix, digits } if number >= 0.0 && number.fract() == 0.0 => {
                *value = Data::String(format!("{prefix}{number:0digits$}"));
            }
            Self::Padded { .. } => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_formats_that_change_the_meaning_are_applied() {
        for (code, number, shown) in [
            ("0%", 0.255, "25.5%"),
            ("0.00%;[Red]-0.00%", 0.9995, "99.95%"),
            ("000", 7.0, "007"),
            ("\"BS-\"0000", 12.0, "BS-0012"),
            ("000", 7.5, "7.5"),
            ("0.0\"%\"", 25.0, "25"),
            ("0\\%", 25.0, "25"),
            ("0.0", 3.25, "3.25"),
            ("#,##0", 1234.0, "1234"),
            ("00\" km\"", 5.0, "5"),
            ("General", 7.0, "7"),
        ] {
            let mut value = Data::Float(number);
            NumberFormat::of_code(code).inspect(|format| format.apply(&mut value));
            assert_eq!(value.to_string(), shown, "{code}");
        }
    }
}
