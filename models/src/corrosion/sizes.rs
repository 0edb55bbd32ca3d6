//! The sizes of an electrode's steps, fitted together with its seasons and its drift.

use std::f64::consts::TAU;

use super::{DAYS_PER_YEAR, Month, Step};
use crate::sweep::Products;

/// Weights, in days of readings, of what is known beforehand. They decide only where the months cannot: the size seen
/// across a step, that drift is slow, and that a part of a month is much like the whole.
const SHARP_STEP: f64 = 3.0;
const BLURRED_STEP: f64 = 1e-3;
const SLOW_DRIFT: f64 = 0.1;
const SMALL_WAVE: f64 = 0.02;

/// The steps of one life, with their sizes by least squares on ln R = a[month] + b · years + a term for each step.
///
/// Each step comes with the size seen across it, and with whether the readings on its two sides were close in time.
/// A month in which a level begins may be given in parts.
pub fn fit_steps(months: &[Month], seen: &[(Step, bool)]) -> Vec<Step> {
    let Some(origin) = months.first().filter(|_| !seen.is_empty()) else {
        return seen.iter().map(|(step, _)| *step).collect();
    };
    let column = |value: &dyn Fn(&Month) -> f64| -> Vec<f64> {
        months.iter().map(|month| f64::from(month.days).sqrt() * value(month)).collect()
    };
    let years = |month: &Month| (month.mean_day - origin.mean_day) / DAYS_PER_YEAR;
    let mut terms: Vec<_> =
        (0..12).map(|of_year| (column(&|month| f64::from(month.of_year() == of_year)), 0.0)).collect();
    terms.push((column(&years), SLOW_DRIFT));
    terms.push((column(&|month| (TAU * years(month)).cos()), SMALL_WAVE));
    terms.push((column(&|month| (TAU * years(month)).sin()), SMALL_WAVE));
    let first_step = terms.len();
    for (step, is_sharp) in seen {
        terms.push((column(&|month| month.share_from(step.day)), if *is_sharp { SHARP_STEP } else { BLURRED_STEP }));
    }
    let as_seen = |month: &Month| seen.iter().map(|(step, _)| step.size * month.share_from(step.day)).sum::<f64>();
    let (mut columns, weights): (Vec<_>, Vec<_>) = terms.into_iter().unzip();
    columns.push(column(&|month| month.ln_ohm - origin.ln_ohm - as_seen(month)));

    let mut products = Products::new(&columns);
    for (term, weight) in weights.into_iter().enumerate() {
        products.restrain(term, weight);
        products.fit(term);
    }
    let fitted = |(place, (step, _)): (usize, &(Step, bool))| Step {
        day: step.day,
        size: step.size + products.coefficient(first_step + place),
    };
    seen.iter().enumerate().map(fitted).collect()
}

/// Whether the steps can be told from the seasons: each level is tied to the others by a calendar month that both have,
/// in different years. `steps` is oldest first.
pub fn are_separable(months: &[Month], steps: &[Step]) -> bool {
    let level = |month: &Month| steps.partition_point(|step| step.day <= month.first_day);
    let levels: Vec<_> = months.chunk_by(|left, right| level(left) == level(right)).collect();
    let shares_season = |left: &[Month], right: &[Month]| {
        left.iter().any(|one| right.iter().any(|other| one.of_year() == other.of_year() && one.index != other.index))
    };
    let mut loose = levels;
    let mut tied: Vec<_> = loose.pop().into_iter().collect();
    while let Some(level) = tied.pop() {
        tied.extend(loose.extract_if(.., |other| shares_season(level, other)));
    }
    loose.is_empty()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Months of a calendar in which all have the same length, with a seasonal wave and a fall by 1 at `step_month`.
    fn record(months: i32, step_month: i32) -> (Vec<Month>, i32) {
        let start = |index: i32| (f64::from(index) * DAYS_PER_YEAR / 12.0) as i32;
        let month = |index: i32| Month {
            index,
            first_day: start(index),
            last_day: start(index + 1) - 1,
            mean_day: (f64::from(index) + 0.5) * DAYS_PER_YEAR / 12.0,
            days: 30,
            ln_ohm: 0.3 * (TAU * f64::from(index) / 12.0).cos() - f64::from(index >= step_month),
            ..Month::default()
        };
        ((0..months).map(month).collect(), start(step_month))
    }

    #[test]
    fn repeated_months_correct_the_size_that_was_seen() {
        let (months, day) = record(48, 20);
        let steps = fit_steps(&months, &[(Step { day, size: -1.2 }, true)]);
        assert!((steps[0].size + 1.0).abs() < 0.01, "{steps:?}");
        assert!(are_separable(&months, &steps));
    }

    #[test]
    fn a_single_year_cannot_tell_a_step_from_its_seasons() {
        let (months, day) = record(12, 5);
        let steps = fit_steps(&months, &[(Step { day, size: -1.2 }, true)]);
        assert!((steps[0].size + 1.2).abs() < 1e-6, "{steps:?}");
        assert!(!are_separable(&months, &steps));
    }
}
