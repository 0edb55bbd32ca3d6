//! A short cut for the lines of a clean file, which goes from bytes to values in one pass.
//!
//! It takes a line only where the general way would give the same values and have nothing to say. Any other line is
//! left to that way, so this module decides speed and never meaning.

use groundwatch_schemas::{Kind, Value};
use groundwatch_values::number::Mark;
use groundwatch_values::zone::Instant;
use groundwatch_values::{MICROS_PER_SECOND, words};

use super::memory::Memory;
use super::row::Converter;
use crate::plan::units::likelier;
use crate::target::{Field, Source};

pub(crate) struct Plain {
    separator: u8,
    /// For each cell of a line, the field that it fills.
    fields: Vec<Option<usize>>,
    /// Fields of unstated unit, whose numbers are counted.
    counted: Vec<usize>,
}

impl Plain {
    /// `None` unless each column is one cell, or one value, that needs no conversion.
    pub(crate) fn new(converter: &mut Converter, separator: u8, width: usize) -> Option<Self> {
        let mut plain = Self { separator, fields: vec![None; width], counted: Vec::new() };
        for (at, field) in converter.target.fields.iter().enumerate() {
            let is_simple = match field.column.kind {
                Kind::Float => {
                    field.style.point == Mark::Decimal && field.unit.is_none_or(|_| field.unit == field.native)
                }
                kind => matches!(kind, Kind::Text | Kind::Time | Kind::Flag),
            };
            match &field.source {
                _ if field.fallback || !field.translations.is_empty() => return None,
                Source::Fixed { value, hides: None, .. } if field.column.kind != Kind::Time => {
                    converter.row[field.index] = value.clone();
                }
                Source::Cell(cell) if is_simple && plain.fields.get(*cell) == Some(&None) => {
                    plain.fields[*cell] = Some(at);
                    plain.counted.extend((field.column.kind == Kind::Float && field.unit.is_none()).then_some(at));
                }
                _ => return None,
            }
        }
        (!converter.target.is_probe).then_some(plain)
    }

    /// Fills the converter's row from a line, or gives `None` and leaves the row to be filled again.
    #[inline]
    pub(crate) fn fill(&self, line: &[u8], converter: &mut Converter, memory: &Memory) -> Option<()> {
        let mut rest = Some(std::str::from_utf8(line).ok().filter(|line| !line.starts_with(['#', '`']))?);
        let mut whole_day = Value::Null;
        for at in &self.fields {
            let (cell, after) = next_cell(rest?, self.separator)?;
            rest = after;
            let Some(at) = *at else { continue };
            let field = &mut converter.target.fields[at];
            let slot = &mut converter.row[field.index];
            match field.column.kind {
                _ if cell.is_empty() => *slot = Value::Null,
                Kind::Float => {
                    let number = decimal(cell).or_else(|| cell.parse::<f64>().ok())? + 0.0;
                    if field.unit.is_none() && likelier(field, number).is_some()
                        || words::is_missing_amount(field.column.name, number)
                    {
                        return None;
                    }
                    *slot = Value::Float(number);
                }
                Kind::Time => *slot = Value::Time(instant(cell, field, memory, &mut whole_day)?),
                Kind::Flag => *slot = Value::Flag(words::flag(cell)?),
                _ if !is_bare_name(cell) => return None,
                _ => match slot {
                    Value::Text(kept) => {
                        kept.clear();
                        kept.push_str(cell);
                    }
                    _ => *slot = Value::Text(cell.into()),
                },
            }
        }
        if let Some(index) = converter.for_day {
            converter.row[index] = whole_day;
        }
        if let Some((index, value)) = &converter.at_rest {
            converter.row[*index].clone_from(value);
        }
        rest.is_none().then_some(())
    }

    /// Counts the row that was just filled, once it is stored.
    #[inline]
    pub(crate) fn count(&self, converter: &mut Converter) {
        for at in &self.counted {
            let field = &mut converter.target.fields[*at];
            field.seen.numbers += u64::from(!converter.row[field.index].is_null());
        }
    }
}

/// A line's first cell, and what follows its separator if it has one.
#[inline]
fn next_cell(line: &str, separator: u8) -> Option<(&str, Option<&str>)> {
    let (cell, end) = match line.as_bytes() {
        [b' ' | 0xEF, ..] => return None,
        [b'"', inside @ ..] => {
            let length = inside.iter().position(|byte| *byte == b'"')?;
            (line.get(1..=length)?, length + 2)
        }
        bytes => {
            let length = bytes.iter().position(|byte| *byte == separator).unwrap_or(bytes.len());
            (line.get(..length)?, length)
        }
    };
    match line.as_bytes().get(end) {
        None => Some((cell, None)),
        Some(byte) if *byte == separator => Some((cell, line.get(end + 1..))),
        Some(_) => None,
    }
}

/// Whether text has no padding, no unusual space, and nothing of a mark for a missing value.
#[inline]
fn is_bare_name(text: &str) -> bool {
    let is_letter = |byte: &u8| byte.is_ascii_alphanumeric() || !byte.is_ascii();
    let bytes = text.as_bytes();
    bytes.first().is_some_and(is_letter)
        && bytes.last().is_some_and(is_letter)
        && !bytes.iter().any(|byte| matches!(byte, b'/' | 0xC2 | 0xE0..))
        && text != "NULL"
}

/// A number of up to 15 digits. Those and a power of ten are exact, so that their quotient is correctly rounded.
#[inline]
fn decimal(text: &str) -> Option<f64> {
    const POWERS: [f64; 16] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let (sign, digits) = match text.as_bytes() {
        [b'-', digits @ ..] => (-1.0, digits),
        digits => (1.0, digits),
    };
    if digits.len() > 15 || !digits.first()?.is_ascii_digit() {
        return None;
    }
    let (mut whole, mut decimals) = (0i64, None);
    for (index, byte) in digits.iter().enumerate() {
        match byte {
            b'0'..=b'9' => whole = whole * 10 + i64::from(byte - b'0'),
            b'.' if decimals.is_none() => decimals = Some(digits.len() - index - 1),
            _ => return None,
        }
    }
    Some(sign * whole as f64 / POWERS[decimals.unwrap_or(0)])
}

#[inline]
fn instant(text: &str, field: &mut Field, memory: &Memory, whole_day: &mut Value) -> Option<i64> {
    let stamp = memory.calendar.read(text).ok()?;
    let local = stamp.local_micros();
    let Some(clock) = stamp.clock else {
        (*whole_day, field.seen.dates_alone) = (Value::Date(stamp.day), true);
        return Some(memory.day_zone.instant(local).earliest());
    };
    if let Some(seconds_east) = clock.seconds_east {
        return Some(local - i64::from(seconds_east) * MICROS_PER_SECOND);
    }
    field.seen.local_times = true;
    match field.zone.instant(local) {
        Instant::Single(instant) => Some(instant),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use groundwatch_schemas::tables::GROUNDING;
    use proptest::prelude::*;

    use super::*;
    use crate::options::Options;
    use crate::source::Record;
    use crate::target::Target;

    fn converter() -> Converter {
        let mut target = Target::new(&GROUNDING);
        for (cell, name) in ["node_id", "ts", "resistance_ohm", "open_circuit"].into_iter().enumerate() {
            target.add(name, Source::Cell(cell));
        }
        Converter::new(0, target, &Options::default())
    }

    fn taken(line: &str) -> Option<Vec<Value>> {
        let mut converter = converter();
        Plain::new(&mut converter, b',', 4)?.fill(
            line.as_bytes(),
            &mut converter,
            &Memory::new(&Options::default()),
        )?;
        GROUNDING.check(&converter.row).is_ok().then_some(converter.row)
    }

    #[test]
    fn takes_clean_lines_and_no_others() {
        for line in ["N1,2025-04-01T06:00:00Z,3.71,false", "\"Київ 2\",2025-04-01,4,", "N1,1743487200,,true"] {
            assert!(taken(line).is_some(), "{line}");
        }
        for line in ["N1,2025-04-01,3,7,", "N1,2025-04-01,3", "\"N\"\"1\",2025-04-01,3,", "N1,2025-04-01,NaN,true"] {
            assert_eq!(taken(line), None, "{line}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn decimals_are_those_of_the_standard_library(text in "-?[0-9]{1,7}(\\.[0-9]{0,7})?") {
            prop_assert_eq!(decimal(&text), text.parse().ok());
        }

        #[test]
        fn gives_what_the_general_way_gives(
            id in "[Nї7]{1,3}|[Nї7 \u{a0}#=/-]{0,3}|NULL|n/a",
            time in "2025-04-0[1-9]( 06:00|T06:00:00Z|T06:00:00\\+03:00)?|45668",
            number in "[0-9]{1,4}(\\.[0-9]{0,4})?|[-0-9.e ]{0,5}",
            flag in "true|no|-|",
        ) {
            let cells = [id, time, number, flag];
            if let Some(row) = taken(&cells.join(",")) {
                let mut general = converter();
                prop_assert_eq!(general.fill(&Record::of(2, &cells), &mut Memory::new(&Options::default())), Ok(true));
                prop_assert_eq!(general.row, row);
            }
        }
    }
}
