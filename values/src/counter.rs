//! Running totals, such as a rain gauge's.

use crate::unit::tidy;

/// What a running total gained since its previous value.
///
/// The first value gives nothing, since nobody knows when it was gathered. A total that fell was reset, and all of
/// the new value is the rise.
pub fn rise(previous: Option<f64>, total: f64) -> Option<f64> {
    let previous = previous?;
    // The difference is rounded at the total's own precision, so that 80.2 less 80.0 is 0.2.
    let scale = 10f64.powi(11 - total.abs().max(1.0).log10().floor() as i32);
    let difference = ((total - previous) * scale).round() / scale;
    Some(if difference < 0.0 { total } else { tidy(difference) + 0.0 })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_total_rises_stands_or_starts_again() {
        assert_eq!(rise(None, 80.0), None);
        assert_eq!(rise(Some(80.0), 80.0), Some(0.0));
        assert_eq!(rise(Some(23_040.0), 23_040.2), Some(0.2));
        assert_eq!(rise(Some(80.0), 0.4), Some(0.4));
        assert_eq!(rise(Some(0.1 + 0.2), 0.3), Some(0.0));
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn rises_are_the_steps_that_made_the_total(start in 0u32..1_000_000, steps in prop::collection::vec(0u32..500, 1..40)) {
            let mut tenths = start;
            for step in steps {
                let previous = f64::from(tenths) / 10.0;
                tenths += step;
                prop_assert_eq!(rise(Some(previous), f64::from(tenths) / 10.0), Some(f64::from(step) / 10.0));
            }
        }
    }
}
