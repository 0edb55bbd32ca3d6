//! A cell's number, in its column's unit.

use groundwatch_values::Fault;
use groundwatch_values::angle::{self, Axis};
use groundwatch_values::number::{self, Mark};
use groundwatch_values::quantity::takes_traces;
use groundwatch_values::unit::{self, Measure};
use groundwatch_values::words::{is_missing, is_missing_amount, is_missing_number, is_trace};

use crate::error::quoted;
use crate::plan::units::{likelier, typed};
use crate::target::Field;

#[inline]
pub(super) fn read(field: &mut Field, text: &str) -> Result<Option<f64>, Fault> {
    let (number, unit) = match text.parse::<f64>() {
        Ok(number) if number.is_finite() && field.style.point == Mark::Decimal => (number, field.unit),
        _ if is_missing(text) => return Ok(None),
        _ if takes_traces(field.column) && is_trace(text) => return Ok(Some(0.0)),
        _ => match Axis::of_column(field.column.name).filter(|_| !is_decimal_degrees(text)) {
            Some(axis) => {
                let degrees = angle::parse(text, axis)?;
                let has_own_side = text.chars().any(|c| c.is_alphabetic() && !"dmsº".contains(c));
                (degrees, if has_own_side { field.native } else { field.unit })
            }
            None => written(field, text)?,
        },
    };
    let fits = |number: f64| field.column.range.is_none_or(|(least, greatest)| (least..=greatest).contains(&number));
    if !fits(number) && is_missing_number(number) || is_missing_amount(field.column.name, number) {
        return Ok(None);
    }
    let converted = match (unit, field.native) {
        // Under `Longitude (W)`, a minus sign only says west again.
        (Some(unit), _) if matches!(unit.symbol, "°S" | "°W") => Some(-number.abs()),
        (Some(unit), Some(native)) => unit.convert(number, native),
        _ => Some(number),
    };
    let fault = converted.filter(|converted| !fits(*converted)).map(|converted| out_of_range(field, converted, unit));
    if unit.is_none() {
        field.seen.numbers += 1;
        if let Some(other) = likelier(field, number) {
            field.seen.implausible += 1;
            field.seen.example.get_or_insert((number, other.symbol));
        }
    }
    // Adding zero turns -0 into 0, which as a key would differ from it.
    fault.map_or(Ok(converted.map(|converted| converted + 0.0)), Err)
}

fn is_decimal_degrees(text: &str) -> bool {
    number::parse(text).is_some_and(|n| n.thousands.is_none() && (n.unit.is_empty() || unit::is_bare_degree(n.unit)))
}

#[cold]
fn out_of_range(field: &Field, number: f64, unit: Option<&Measure>) -> Fault {
    let mut problem = field.column.check_number(number).err().unwrap_or_default();
    match unit.filter(|unit| Some(*unit) != field.native) {
        Some(unit) => problem += &format!(", once converted from {}", unit.symbol),
        None => problem.extend(likelier(field, number).map(|other| {
            format!(
                "; if the column's unit is {}, pass --units {}={}",
                other.symbol,
                field.column.name,
                typed(other.symbol)
            )
        })),
    }
    Fault::Bad(problem)
}

/// A number with separators or a unit of its own.
fn written(field: &Field, text: &str) -> Result<(f64, Option<&'static Measure>), Fault> {
    let written = number::parse(text).ok_or_else(|| Fault::Bad(format!("{} is not a number", quoted(text))))?;
    let unit = match field.native.and_then(|native| unit::find(native.dimension, written.unit)) {
        Some(unit) => Some(unit),
        None if written.unit.is_empty() || field.native.is_some() && unit::is_bare_degree(written.unit) => field.unit,
        None => {
            let known = field.native.map(|native| format!(" in one of {}", unit::symbols(native.dimension)));
            return Err(Fault::Bad(format!("{} is not a number{}", quoted(text), known.unwrap_or_default())));
        }
    };
    let Some((mark, thousands)) = written.doubtful else { return Ok((written.value, unit)) };
    let stored = unit.zip(field.native).map_or(Some(thousands), |(unit, native)| unit.convert(thousands, native));
    match if mark == ',' { field.style.comma } else { field.style.point } {
        Mark::Decimal => Ok((written.value, unit)),
        Mark::Thousands => Ok((thousands, unit)),
        Mark::Unknown if stored.is_some_and(|stored| field.column.check_number(stored).is_err()) => {
            Ok((written.value, unit))
        }
        Mark::Unknown => Err(Fault::Ambiguous {
            problem: format!(
                "{} could be {} or {thousands}, and its column does not tell",
                quoted(text),
                written.value
            ),
            remedy: "Name the decimal mark with --decimal comma or --decimal point.".into(),
        }),
    }
}
