//! Fits of the models' parameters to a fleet. Each gives a 95% interval, or the reason why the data cannot decide.

mod lightning;
mod metal;

use statrs::distribution::{ContinuousCDF, StudentsT};

pub use self::lightning::{BenchTest, Exposure, fit_lightning};
pub use self::metal::{Excavation, fit_loss_law};
use crate::incidents::poisson_limits;

/// A model is adequate when it comes this close to measurements that it was not fitted to.
pub const TOLERANCE: f64 = 0.15;
/// With fewer events than this, a rate is known to no better than a factor of two.
const LEAST_EVENTS: usize = 10;

/// A fitted value with its 95% limits.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

impl Estimate {
    pub fn covers(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    fn from_ln(ln_value: f64, margin: f64) -> Self {
        Self { value: ln_value.exp(), low: (ln_value - margin).exp(), high: (ln_value + margin).exp() }
    }
}

/// Why a parameter keeps its present value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Undetermined {
    #[error("too few {what} ({found} of the {needed} needed)")]
    TooFew { what: &'static str, found: usize, needed: usize },
    #[error("no day over the norm in the lightning season")]
    NeverOverNorm,
    #[error("the rods were all dug up at about the same age")]
    OneAge,
    #[error("the data fit too wide a range of values")]
    Vague,
}

pub type Fitted = Result<Estimate, Undetermined>;

fn enough(what: &'static str, found: usize, needed: usize) -> Result<(), Undetermined> {
    if found >= needed { Ok(()) } else { Err(Undetermined::TooFew { what, found, needed }) }
}

/// The 97.5% point of Student's distribution.
pub(crate) fn student(spare: f64) -> f64 {
    StudentsT::new(0.0, 1.0, spare).map_or(f64::INFINITY, |curve| curve.inverse_cdf(0.975))
}

/// Events per hour, with exact Poisson limits.
pub fn fit_rate(events: usize, hours: f64) -> Fitted {
    enough("events", events, LEAST_EVENTS)?;
    let (low, high) = poisson_limits(events as u64);
    let estimate = Estimate { value: events as f64 / hours, low: low / hours, high: high / hours };
    if hours > 0.0 { Ok(estimate) } else { Err(Undetermined::Vague) }
}

/// The mean of some durations. They are skewed, so the interval is symmetric in the logarithm.
pub fn fit_duration(hours: &[f64]) -> Fitted {
    enough("events", hours.len(), LEAST_EVENTS)?;
    let (mean, margin) = mean_and_margin(hours);
    if mean > 0.0 { Ok(Estimate::from_ln(mean.ln(), margin / mean)) } else { Err(Undetermined::Vague) }
}

/// The geometric mean of independent ratios, given as logarithms; `what` names them in the plural.
pub fn fit_factor(what: &'static str, ln_ratios: &[f64]) -> Fitted {
    enough(what, ln_ratios.len(), 3)?;
    let (mean, margin) = mean_and_margin(ln_ratios);
    if margin < std::f64::consts::LN_2 { Ok(Estimate::from_ln(mean, margin)) } else { Err(Undetermined::Vague) }
}

fn mean_and_margin(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    (mean, student(count - 1.0) * (variance / count).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rate_has_the_tabulated_poisson_limits() {
        let rate = fit_rate(10, 1000.0).unwrap();
        assert!(rate.value == 0.01 && (rate.low - 0.004795).abs() < 1e-6 && (rate.high - 0.018390).abs() < 1e-6);
        assert_eq!(fit_rate(9, 1000.0).unwrap_err().to_string(), "too few events (9 of the 10 needed)");
    }

    #[test]
    fn a_factor_has_students_interval() {
        // Mean 0.2 and deviation 0.1 of three values; Student's point for 2 degrees of freedom is 4.3027.
        let factor = fit_factor("seasons", &[0.1, 0.2, 0.3]).unwrap();
        assert!((factor.high.ln() - 0.2 - 0.43027 / 3_f64.sqrt()).abs() < 1e-4);
        assert_eq!(fit_factor("seasons", &[-2.0, 0.0, 2.0]), Err(Undetermined::Vague));
    }

    #[test]
    fn durations_of_zero_decide_nothing() {
        assert_eq!(fit_duration(&[0.0; 12]), Err(Undetermined::Vague));
    }
}
