//! Rounding, and integers that must not wrap round.

use arrow::array::{Float64Array, StringArray};
use arrow::compute::kernels::numeric::{add, mul, sub};
use arrow::datatypes::DataType::{self, Float64, Utf8};

use super::definition::{Definition, Types, both, doubles, each, taking, texts};

pub(super) const ALL: &[Definition] = &[
    Definition::new(
        "pg_labelled",
        "a value and a label",
        |given| Some((given.into(), given.first()?.clone())),
        |given| Ok(given[0].clone()),
    )
    .passing(|_| true),
    Definition::new(
        "pg_numeric",
        "a number",
        |given| taking(given, [given.first()?.clone()], given[0].clone()),
        |given| each::<Float64Array, _, _>(doubles(&given[0]), |number| Ok(as_numeric(number))),
    )
    .passing(|given| *given != Float64),
    Definition::new("pg_round_half_even", "round(number)", fraction_types, |given| {
        // DataFusion would sort and rank a negative zero apart from zero.
        each::<Float64Array, _, _>(doubles(&given[0]), |number| Ok(number.round_ties_even() + 0.0))
    })
    .passing(|given| !is_fraction(given)),
    Definition::new(
        "pg_round_half_up",
        "round(number, places)",
        |given| taking(given, [Float64, Float64], Float64),
        |given| {
            each::<Float64Array, _, _>(both(doubles(&given[0]), doubles(&given[1])), |(number, places)| {
                Ok(round_half_up(number, places as i32))
            })
        },
    ),
    Definition::new(
        "pg_fixed",
        "a number and its places",
        |given| taking(given, [Float64, Float64], Utf8),
        |given| {
            each::<StringArray, _, _>(both(doubles(&given[0]), doubles(&given[1])), |(number, places)| {
                Ok(format!("{number:.*}", (places as usize).min(1000)))
            })
        },
    ),
    Definition::new(
        "pg_checked",
        "two integers and an operator",
        |given| taking(given, [given.first()?.clone(), given[0].clone(), Utf8], given[0].clone()),
        |given| {
            let operation = match texts(&given[2]).next().flatten() {
                Some("+") => add,
                Some("-") => sub,
                _ => mul,
            };
            Ok(operation(&given[0], &given[1])?)
        },
    ),
];

fn is_fraction(given: &DataType) -> bool {
    given.is_numeric() && !given.is_integer()
}

fn fraction_types(given: &[DataType]) -> Types {
    let kept = if is_fraction(given.first()?) { Float64 } else { given[0].clone() };
    taking(given, [kept.clone()], kept)
}

/// A double as the decimal that it stands for: PostgreSQL's cast keeps 15 digits.
fn as_numeric(number: f64) -> f64 {
    let places = 14.0 - number.abs().log10().floor();
    // Greater powers of ten are not exact.
    if number.fract() == 0.0 || !(0.0..=22.0).contains(&places) {
        return number + 0.0;
    }
    let scale = 10_f64.powi(places as i32);
    (number * scale).round() / scale
}

pub(super) fn round_half_up(number: f64, places: i32) -> f64 {
    let scale = 10_f64.powi(places.saturating_abs().min(300));
    let rounded = match places {
        0.. if number.fract() == 0.0 || (number * scale).abs() >= 1e15 => number,
        0.. => as_numeric(as_numeric(number) * scale).round() / scale,
        _ => as_numeric(number / scale).round() * scale,
    };
    // There is no negative zero in `numeric`.
    rounded + 0.0
}
