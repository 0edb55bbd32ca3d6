//! Text as a number of one column, where there are no other values of the column to consult.

use groundwatch_schemas::{Column, Unit};

use crate::angle::{self, Axis};
use crate::resistance::{self, Shown};
use crate::unit::{self, Conversion};
use crate::{Fault, number, quoted, words};

/// What text says of a quantity.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quantity {
    /// The number as written, with the conversion from the unit that stands after it, if one does.
    Number(f64, Option<Conversion>),
    /// A resistance beyond the meter's range: the circuit is open.
    OverRange,
    Missing,
}

/// Whether a column holds rain or snow, of which a trace counts as none.
pub fn takes_traces(column: &Column) -> bool {
    matches!(column.name, "precip_mm" | "snow_depth_cm")
}

/// Reads one value. A lone point is a decimal mark, and a lone comma before three digits is refused as ambiguous.
/// The column's range is not checked, since a caller may still scale the number.
pub fn read(text: &str, column: &Column) -> Result<Quantity, Fault> {
    let text = text.trim();
    let figure = match column.unit {
        Unit::Ohm => match resistance::shown(text) {
            Shown::Number(figure) => figure,
            Shown::OverRange => return Ok(Quantity::OverRange),
            Shown::Nothing => return Ok(Quantity::Missing),
        },
        _ if words::is_missing(text) => return Ok(Quantity::Missing),
        _ if takes_traces(column) && words::is_trace(text) => return Ok(Quantity::Number(0.0, None)),
        _ => text.into(),
    };
    if let Some(axis) = Axis::of_column(column.name) {
        return angle::parse(text, axis).map(|degrees| Quantity::Number(degrees, None));
    }
    let written = number::parse(&figure).ok_or_else(|| Fault::Bad(format!("{} is not a number", quoted(text))))?;
    if let Some((',', thousands)) = written.doubtful {
        return Err(Fault::Bad(format!("{} could be {} or {thousands}", quoted(text), written.value)));
    }
    let conversion = match written.unit {
        name if name.is_empty() || unit::is_bare_degree(name) => None,
        name => Some(Conversion::new(name, column).map_err(|why| Fault::Bad(format!("{}: {why}", quoted(text))))?),
    };
    Ok(Quantity::Number(written.value, conversion))
}

#[cfg(test)]
mod tests {
    use groundwatch_schemas::{Table, tables};
    use proptest::prelude::*;

    use super::*;

    fn stored(text: &str, table: &Table, name: &str) -> Option<f64> {
        match read(text, &table.columns[table.position(name).unwrap()]) {
            Ok(Quantity::Number(number, unit)) => unit.map_or(Some(number), |unit| unit.apply(number)),
            _ => None,
        }
    }

    #[test]
    fn reads_units_bounds_and_traces() {
        for (text, ohms) in [("1.2k", 1200.0), (">2000", 2000.0), ("3,7 Ом", 3.7), ("850 mΩ", 0.85), ("3R215", 3.215)]
        {
            assert_eq!(stored(text, &tables::GROUNDING, "resistance_ohm"), Some(ohms), "{text}");
        }
        assert_eq!(stored("41 °F", &tables::WEATHER, "air_temp_c"), Some(5.0));
        assert_eq!(stored("278.15K", &tables::WEATHER, "air_temp_c"), Some(5.0));
        assert_eq!(stored("T", &tables::WEATHER, "precip_mm"), Some(0.0));
        assert_eq!(stored("T", &tables::WEATHER, "air_temp_c"), None);
        assert_eq!(stored("1,234", &tables::GROUNDING, "resistance_ohm"), None);
        assert_eq!(stored("-12000 A", &tables::STROKES, "current_ka"), Some(-12.0));
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_resistance_is_the_same_however_it_is_written(whole in 1u32..100, tenth in 0u32..10) {
            let ohms = whole * 1000 + tenth * 100;
            for text in [format!("{whole}.{tenth}k"), format!("{whole}k{tenth}"), format!(">{whole},{tenth} kOhm"), format!("{ohms} Ω*")] {
                prop_assert_eq!(stored(&text, &tables::GROUNDING, "resistance_ohm"), Some(f64::from(ohms)), "{}", text);
            }
        }

        #[test]
        fn no_text_panics_or_gives_an_infinite_number(text in "[-<>~0-9.,eEkкRM∞Ω° (]{0,10}|\\PC{0,8}") {
            for column in [&tables::GROUNDING, &tables::WEATHER, &tables::STROKES].iter().flat_map(|table| table.columns) {
                if let Ok(Quantity::Number(number, _)) = read(&text, column) {
                    prop_assert!(number.is_finite());
                }
            }
        }
    }
}
