//! The growth of a coating's through-defects.
//!
//! What a survey finds is repaired, so the next one counts only new defects. The coating's state is their running
//! total: a patch does not make it young again.

use statrs::distribution::{ContinuousCDF, FisherSnedecor};

#[derive(Debug, Clone, Copy)]
pub struct Survey {
    pub age_years: f64,
    pub defects_per_km: f64,
    /// The count includes what earlier surveys found.
    pub cumulative: bool,
}

/// The total grows as `scale · age^exponent`.
#[derive(Debug, Clone)]
pub struct DefectGrowth {
    /// Age and total, from the laying to the last survey.
    totals: Vec<(f64, f64)>,
    scale: f64,
    exponent: f64,
}

impl DefectGrowth {
    /// Takes surveys in order of age.
    pub fn fit(surveys: &[Survey]) -> Self {
        let (mut totals, mut total) = (vec![(0.0, 0.0)], 0.0);
        for survey in surveys {
            total = if survey.cumulative { survey.defects_per_km.max(total) } else { total + survey.defects_per_km };
            // A survey on the day of laying counts flaws, not growth.
            totals.pop_if(|last| last.0 == survey.age_years);
            totals.push((survey.age_years, total));
        }
        let fit = |exponent: f64| {
            let scale = (total - totals[0].1) / totals[totals.len() - 1].0.powf(exponent);
            let misfit = |pair: &[(f64, f64)]| {
                let expected = scale * (pair[1].0.powf(exponent) - pair[0].0.powf(exponent));
                (pair[1].1 - pair[0].1 - expected).powi(2) / (pair[1].0 - pair[0].0)
            };
            (totals.windows(2).map(misfit).sum::<f64>(), scale, exponent)
        };
        let line = fit(1.0);
        let curves = (30..=400).map(|hundredths| fit(f64::from(hundredths) / 100.0));
        let curve = curves.fold(line, |best, curve| if curve.0 < best.0 { curve } else { best });
        // The curve must beat the line by an F test at 95%, which takes three intervals.
        let freedom = totals.len() as f64 - 3.0;
        let curved = FisherSnedecor::new(1.0, freedom)
            .is_ok_and(|test| (line.0 - curve.0) * freedom > test.inverse_cdf(0.95) * curve.0);
        let (_, scale, exponent) = if curved { curve } else { line };
        Self { totals, scale, exponent }
    }

    fn last(&self) -> (f64, f64) {
        self.totals[self.totals.len() - 1]
    }

    /// Defects found up to the last survey.
    pub fn total_per_km(&self) -> f64 {
        self.last().1
    }

    /// 1 for linear growth. Unknown until a survey after the laying.
    pub fn exponent(&self) -> Option<f64> {
        (self.totals.len() > 1).then_some(self.exponent)
    }

    /// The rate at the last survey.
    pub fn rate_per_km_year(&self) -> Option<f64> {
        self.exponent().map(|exponent| self.scale * exponent * self.last().0.powf(exponent - 1.0))
    }

    /// The age at which the total reached the limit, or will; nothing if it does not grow.
    pub fn age_at_limit_years(&self, limit_per_km: f64) -> Option<f64> {
        let ((age, total), scale) = match self.totals.iter().position(|(_, total)| *total >= limit_per_km) {
            Some(0) => return Some(0.0),
            Some(after) => {
                let (from, to) = (self.totals[after - 1], self.totals[after]);
                (from, (to.1 - from.1) / (to.0.powf(self.exponent) - from.0.powf(self.exponent)))
            }
            None => (self.last(), self.scale),
        };
        let reached = (age.powf(self.exponent) + (limit_per_km - total) / scale).powf(1.0 / self.exponent);
        reached.is_finite().then_some(reached)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fit(found: &[(f64, f64)], cumulative: bool) -> DefectGrowth {
        let survey = |&(age_years, defects_per_km)| Survey { age_years, defects_per_km, cumulative };
        DefectGrowth::fit(&found.iter().map(survey).collect::<Vec<_>>())
    }

    #[track_caller]
    fn assert_near(found: Option<f64>, expected: f64) {
        assert!(found.is_some_and(|found| (found - expected).abs() < 1e-9), "{found:?} is not {expected}");
    }

    #[test]
    fn scattered_counts_stay_linear() {
        let growth = fit(&[(5.0, 1.5), (10.0, 2.5), (15.0, 2.0)], false);
        assert_eq!((growth.exponent(), growth.total_per_km()), (Some(1.0), 6.0));
        assert_near(growth.rate_per_km_year(), 0.4);
        assert_near(growth.age_at_limit_years(10.0), 25.0);
        assert_near(growth.age_at_limit_years(2.5), 7.0);
        assert_near(fit(&[(5.0, 1.5), (10.0, 4.0), (15.0, 6.0)], true).age_at_limit_years(10.0), 25.0);
    }

    #[test]
    fn a_clear_curve_is_followed() {
        // The total is 0.04 · age².
        let growth = fit(&[(5.0, 1.0), (10.0, 3.0), (15.0, 5.0), (20.0, 7.0)], false);
        assert_near(growth.exponent(), 2.0);
        assert_near(growth.rate_per_km_year(), 1.6);
        assert_near(growth.age_at_limit_years(36.0), 30.0);
    }

    #[test]
    fn no_growth_gives_no_forecast() {
        assert_eq!(fit(&[(5.0, 0.0), (10.0, 0.0), (15.0, 0.0)], false).age_at_limit_years(1.0), None);
        let new = fit(&[(0.0, 2.0)], false);
        assert_eq!((new.rate_per_km_year(), new.age_at_limit_years(5.0)), (None, None));
        assert_eq!(new.age_at_limit_years(2.0), Some(0.0));
    }
}
