//! Fits of the models' parameters to a fleet. Each gives a 95% interval, or the reason why the data cannot decide.

mod lightning;
mod metal;

use statrs::distribution::{ContinuousCDF, StudentsT};

pub use self::lightning::{BenchTest, Exposure, fit_lightning};
pub use self::metal::{Excavation, fit_loss_law};
use crate::incidents::gamma_quantile;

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
    fit_clustered_rate(events, hours, 1.0)
}

/// Events per hour, where `dispersion` of them tell as much as one independent event.
pub fn fit_clustered_rate(events: usize, hours: f64, dispersion: f64) -> Fitted {
    enough("events", events, LEAST_EVENTS)?;
    let Estimate { value, low, high } = expected_count(events, dispersion);
    let estimate = Estimate { value: value / hours, low: low / hours, high: high / hours };
    if hours > 0.0 { Ok(estimate) } else { Err(Undetermined::Vague) }
}

/// The mean number of events behind a count, however small. With a dispersion of 1 the limits are Poisson's.
pub fn expected_count(events: usize, dispersion: f64) -> Estimate {
    let independent = events as f64 / dispersion;
    let low = if events == 0 { 0.0 } else { gamma_quantile(independent, 0.025) };
    let high = gamma_quantile(independent + 1.0, 0.975);
    Estimate { value: events as f64, low: dispersion * low, high: dispersion * high }
}

/// The events of one day in a whole fleet, and the hours for which its nodes were watched.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DayCount {
    pub hours: f64,
    pub events: usize,
}

/// The variance of the days' counts over that of independent events, and at least 1. Where outages come in groups of
/// one size, as in a storm or a power cut, it is that size.
pub fn dispersion(days: &[DayCount]) -> f64 {
    let events: f64 = days.iter().map(|day| day.events as f64).sum();
    let rate = events / days.iter().map(|day| day.hours).sum::<f64>();
    let squares: f64 = days.iter().map(|day| (day.events as f64 - rate * day.hours).powi(2)).sum();
    // With no event this is NaN, which `max` passes over.
    (squares / events).max(1.0)
}

/// [`mean_duration`], where there are enough durations to stand over a default.
pub fn fit_duration(hours: &[f64]) -> Fitted {
    enough("events", hours.len(), LEAST_EVENTS)?;
    mean_duration(hours).ok_or(Undetermined::Vague)
}

/// The mean of three or more durations. They are skewed, so the interval is symmetric in the logarithm.
pub fn mean_duration(hours: &[f64]) -> Option<Estimate> {
    let (mean, margin) = (hours.len() >= 3).then(|| mean_and_margin(hours))?;
    (mean > 0.0).then(|| Estimate::from_ln(mean.ln(), margin / mean))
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
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn a_rate_has_the_tabulated_poisson_limits() {
        let rate = fit_rate(10, 1000.0).unwrap();
        assert!(rate.value == 0.01 && (rate.low - 0.004795).abs() < 1e-6 && (rate.high - 0.018390).abs() < 1e-6);
        assert_eq!(fit_rate(9, 1000.0).unwrap_err().to_string(), "too few events (9 of the 10 needed)");
    }

    #[test]
    fn intervals_hold_the_rate_of_outages_that_come_in_storms() {
        // 100 nodes for 1,000 days: a lone outage on one day in ten, and a storm that fells 30 on one day in a hundred.
        let truth = (0.1 + 0.01 * 30.0) / 2400.0;
        let mut random = ChaCha8Rng::seed_from_u64(3);
        let mut covered = [0; 2];
        for _ in 0..200 {
            let day = |_| {
                let events = usize::from(random.random_bool(0.1)) + 30 * usize::from(random.random_bool(0.01));
                DayCount { hours: 2400.0, events }
            };
            let days: Vec<_> = (0..1000).map(day).collect();
            let events = days.iter().map(|day| day.events).sum();
            for (covered, dispersion) in covered.iter_mut().zip([1.0, dispersion(&days)]) {
                *covered += usize::from(fit_clustered_rate(events, 2.4e6, dispersion).unwrap().covers(truth));
            }
        }
        assert!(covered[0] < 100 && covered[1] >= 180, "{covered:?}");
        assert_eq!(dispersion(&[0, 1, 0, 1].map(|events| DayCount { hours: 24.0, events })), 1.0);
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
