//! k and n of the loss law k·tⁿ, from rods that were dug up.

use nalgebra::{Matrix2, Vector2};

use super::{Estimate, Fitted, Undetermined, enough, student};

/// A rod as found.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Excavation {
    /// t: its age, quickened or slowed by its soil. Above 0.
    pub exposure_years: f64,
    /// Radial loss that the law has to explain. A caliper's error may make it negative.
    pub loss_mm: f64,
}

const LEAST_EXCAVATIONS: usize = 5;

/// k and n, in that order. Where the ages cannot tell n, k is fitted with n at `present_exponent`.
pub fn fit_loss_law(excavations: &[Excavation], present_exponent: f64) -> (Fitted, Fitted) {
    if let Err(few) = enough("excavations", excavations.len(), LEAST_EXCAVATIONS) {
        return (Err(few), Err(few));
    }
    let ages = || excavations.iter().map(|rod| rod.exposure_years);
    let reason = if ages().fold(0.0, f64::max) < 1.5 * ages().fold(f64::MAX, f64::min) {
        Undetermined::OneAge
    } else if let Some((scale, exponent)) = both(excavations, present_exponent) {
        return (Ok(scale), Ok(exponent));
    } else {
        Undetermined::Vague
    };
    (scale_alone(excavations, present_exponent).ok_or(Undetermined::Vague), Err(reason))
}

fn scale_at(excavations: &[Excavation], exponent: f64) -> f64 {
    excavations.iter().map(|rod| rod.loss_mm).sum::<f64>()
        / excavations.iter().map(|rod| rod.exposure_years.powf(exponent)).sum::<f64>()
}

/// A regression with a log link, rather than one of logarithms, so that a rod with no visible loss still counts. The
/// errors are the leave-one-out sandwich's, which hold whether the scatter is the caliper's or the soil's.
fn both(excavations: &[Excavation], start: f64) -> Option<(Estimate, Estimate)> {
    let rows = |at: Vector2<f64>| {
        excavations.iter().map(move |rod| {
            let terms = Vector2::new(1.0, rod.exposure_years.ln());
            (terms, at.dot(&terms).exp(), rod.loss_mm)
        })
    };
    let mut at = Vector2::new(Some(scale_at(excavations, start)).filter(|scale| *scale > 0.0)?.ln(), start);
    for _ in 0..60 {
        let information: Matrix2<f64> = rows(at).map(|(terms, mean, _)| terms * terms.transpose() * mean).sum();
        let inverse = information.try_inverse()?;
        let change = inverse * rows(at).map(|(terms, mean, loss)| terms * (loss - mean)).sum::<Vector2<f64>>();
        at += change / change.norm().max(1.0);
        if change.norm() < 1e-10 {
            let left_out = |(terms, mean, loss): (Vector2<f64>, f64, f64)| {
                let shift = inverse * terms * (loss - mean) / (1.0 - mean * terms.dot(&(inverse * terms)));
                shift.component_mul(&shift)
            };
            let variances: Vector2<f64> = rows(at).map(left_out).sum();
            let [scale, exponent] = [0, 1].map(|term| student(excavations.len() as f64 - 2.0) * variances[term].sqrt());
            let found = Estimate { value: at[1], low: at[1] - exponent, high: at[1] + exponent };
            let sharp = found.low > 0.0 && exponent < 0.5 && found.value <= 2.0;
            return sharp.then(|| (Estimate::from_ln(at[0], scale), found));
        }
    }
    None
}

fn scale_alone(excavations: &[Excavation], exponent: f64) -> Option<Estimate> {
    let (scale, total) = (scale_at(excavations, exponent), excavations.iter().map(|rod| rod.loss_mm).sum::<f64>());
    let left_out = |rod: &Excavation| {
        let mean = scale * rod.exposure_years.powf(exponent);
        ((rod.loss_mm - mean) / (total - mean)).powi(2)
    };
    let margin = student(excavations.len() as f64 - 1.0) * excavations.iter().map(left_out).sum::<f64>().sqrt();
    (scale > 0.0 && margin < 1.0).then(|| Estimate::from_ln(scale.ln(), margin))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rods(ages: &[f64]) -> Vec<Excavation> {
        ages.iter().map(|age| Excavation { exposure_years: *age, loss_mm: 0.07 * age.powf(0.6) }).collect()
    }

    #[test]
    fn exact_losses_give_the_planted_law() {
        let (scale, exponent) = fit_loss_law(&rods(&[2.0, 5.0, 9.0, 14.0, 30.0]), 0.8);
        assert!((scale.unwrap().value - 0.07).abs() < 1e-9 && (exponent.unwrap().value - 0.6).abs() < 1e-9);
    }

    #[test]
    fn rods_of_one_age_give_only_the_scale() {
        let (scale, exponent) = fit_loss_law(&rods(&[10.0; 6]), 0.8);
        assert_eq!(exponent, Err(Undetermined::OneAge));
        assert!((scale.unwrap().value - 0.07 * 10_f64.powf(-0.2)).abs() < 1e-12);
    }

    #[test]
    fn few_rods_or_no_loss_decide_nothing() {
        assert!(matches!(fit_loss_law(&rods(&[2.0, 9.0]), 0.8), (Err(Undetermined::TooFew { .. }), Err(_))));
        let sound = [1.0, 2.0, 4.0, 8.0, 16.0].map(|exposure_years| Excavation { exposure_years, loss_mm: 0.0 });
        assert_eq!(fit_loss_law(&sound, 0.8), (Err(Undetermined::Vague), Err(Undetermined::Vague)));
    }
}
