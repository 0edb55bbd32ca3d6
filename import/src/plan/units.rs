//! Deciding the unit of each column of numbers, and doubting one that nothing states.

use groundwatch_schemas::Unit;
use groundwatch_values::unit::{self, Dimension, Measure};

use crate::error::{Refusal, Result, quoted};
use crate::layout::Layout;
use crate::lexicon::{Topic, Topics};
use crate::options::{Options, Units};
use crate::target::Field;

/// Takes the unit from `--units COLUMN=UNIT`, a row of units, the header, `--units`, or custom, in that order.
pub(super) fn decide(field: &mut Field, layout: &Layout, options: &Options, notes: &mut Vec<String>) -> Result<()> {
    let (Some((name, dimension)), Some(&cell)) = (field.quantity(), field.source.cells().first()) else {
        return Ok(());
    };
    let header = &layout.headers[cell];
    let find = |text: &str| unit::find(dimension, text);
    let given = options.units.iter().rev().find_map(|units| match units {
        Units::Of { column, unit } if column == name => find(unit),
        _ => None,
    });
    if let Some(remark) = &header.remark
        && given.is_none()
        && !matches!(dimension, Dimension::Angle | Dimension::Time)
        && !unit::is_bare_degree(remark)
        && !Topics::of_header(remark).any(&[Topic::Measured, Topic::Average, Topic::Combined, Topic::Line])
        && !remark.starts_with(|c: char| c.is_ascii_digit())
        && header.unit(dimension).is_none()
    {
        let problem = format!("{} in the header {} is not a unit of {name}", quoted(remark), quoted(&header.text));
        let remedy = format!("Pass --units {name}=UNIT with one of {}.", unit::symbols(dimension));
        return Err(Refusal::new(problem, remedy));
    }
    let of_system = options.units.iter().find_map(|units| find(system_unit(units, field)?));
    let is_often_prefixed = matches!(dimension, Dimension::Resistance | Dimension::Length | Dimension::Temperature);
    field.unit = given
        .or_else(|| layout.below.iter().find_map(|row| find(row.cell(cell))))
        .or_else(|| header.unit(dimension))
        .or_else(|| find(&header.text).filter(|_| dimension == Dimension::Time))
        .or_else(|| header.unit_among_words(dimension).filter(|_| is_often_prefixed))
        .or(of_system)
        .or_else(|| find(field.usual_unit?));
    if let (None, Some(asked), Some(stated)) = (given, of_system, field.unit)
        && asked != stated
        && !options.units.contains(&Units::Metric)
    {
        let (own, other) = (stated.symbol, typed(asked.symbol));
        notes.push(format!("the file says that {name} is in {own}; only --units {name}={other} would overrule it"));
    }
    Ok(())
}

fn system_unit<'a>(units: &'a Units, field: &Field) -> Option<&'a str> {
    let native = field.native.map(|native| native.symbol);
    match (units, field.column.unit) {
        (Units::Any(unit), _) => Some(unit),
        (Units::Metric, _) => field.usual_unit.or(native),
        (Units::Imperial, Unit::Celsius) => Some("°F"),
        (Units::Imperial, Unit::Millimetre | Unit::Centimetre) => Some("in"),
        (Units::Imperial, Unit::Metre) => Some("ft"),
        (Units::Imperial, Unit::Kilometre) => Some("mi"),
        (Units::Tenths, Unit::Celsius) => Some("0.1°C"),
        (Units::Tenths, Unit::Millimetre) => Some("0.1mm"),
        _ => None,
    }
}

/// The unit in which a number would make sense, if it makes little as it stands.
pub(crate) fn likelier(field: &Field, number: f64) -> Option<&'static Measure> {
    let (least, greatest) = field.column.range?;
    let (greatest, others): (f64, &[&str]) = match field.column.unit {
        Unit::Celsius => (50.0, &["F", "K"]),
        Unit::Kilometre => (1000.0, &["m"]),
        Unit::Metre => (greatest, &["cm", "mm"]),
        Unit::Millimetre => (greatest, &["in", "m"]),
        _ => (greatest, &["%"]),
    };
    let is_plausible = |number: f64| (least..=greatest).contains(&number);
    let native = field.native.filter(|_| !is_plausible(number))?;
    let mut others = others.iter().filter_map(|other| unit::find(native.dimension, other));
    others.find(|other| other.convert(number, native).is_some_and(is_plausible))
}

/// Refuses a column of unstated unit when too many of its numbers suggest another. Setting those rows aside would
/// keep the rest, such as a winter in °F, misread.
pub(crate) fn check_plausible(field: &Field) -> Result<()> {
    let (seen, name) = (&field.seen, field.column.name);
    let one_in = if field.column.unit == Unit::Kilometre { 3 } else { 20 };
    match (seen.example, field.native) {
        (Some((number, other)), Some(native))
            if seen.implausible >= seen.numbers.min(2) && seen.implausible * one_in >= seen.numbers =>
        {
            let (count, all, own) = (seen.implausible, seen.numbers, native.symbol);
            Err(Refusal::new(
                format!(
                    "the file states no unit, and {count} of {all} values, such as {number}, are implausible in {own}"
                ),
                format!(
                    "Pass --units {name}={} if they are in {other}, or --units {name}={}.",
                    typed(other),
                    typed(own)
                ),
            )
            .in_column(Some(name)))
        }
        _ => Ok(()),
    }
}

/// A unit's symbol as it is easiest to type.
pub(crate) fn typed(symbol: &str) -> String {
    symbol.replace('°', "").replace('³', "3")
}
