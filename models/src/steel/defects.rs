//! The growth of a coating's through-defects.
//!
//! What a survey finds is repaired, so the next one counts only new defects. The coating's state is their running
//! total: a patch does not make it young again.
//!
//! A record may begin late or have a gap. A count after one tells only of the years since a survey that the record
//! lacks, and the fitted growth stands in for the years before.

use statrs::distribution::{ContinuousCDF, FisherSnedecor};

use super::SteelParameters;

/// An interval longer than the usual one by this factor is taken to have lost a survey.
const GAP: f64 = 1.5;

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
    unrecorded_per_km: f64,
}

/// The time up to a survey, from the one before it in the record or from the laying.
struct Interval {
    start: f64,
    /// The age from which its count runs: `start`, unless the record has a gap here.
    counted_from: f64,
    end: f64,
    defects_per_km: f64,
    /// A cumulative count, now or later, vouches for all of it.
    is_vouched: bool,
}

impl Interval {
    fn years(&self) -> f64 {
        self.end - self.start
    }

    fn counted(&self, exponent: f64) -> f64 {
        self.end.powf(exponent) - self.counted_from.powf(exponent)
    }
}

/// The flaws found on the day of laying, which are not growth, and the intervals since.
fn intervals(surveys: &[Survey]) -> (f64, Vec<Interval>) {
    let (mut flaws, mut total, mut start) = (0.0, 0.0, 0.0);
    let mut intervals: Vec<Interval> = Vec::new();
    for (index, survey) in surveys.iter().enumerate() {
        let found = if survey.cumulative { (survey.defects_per_km - total).max(0.0) } else { survey.defects_per_km };
        total += found;
        if survey.age_years > start {
            let is_vouched = surveys[index..].iter().any(|later| later.cumulative);
            let end = survey.age_years;
            intervals.push(Interval { start, counted_from: start, end, defects_per_km: found, is_vouched });
            start = end;
        } else {
            *intervals.last_mut().map_or(&mut flaws, |last| &mut last.defects_per_km) += found;
        }
    }
    (flaws, intervals)
}

/// Gives a count after a gap as many years as the rest of the record needs to grow it, and at least one usual interval.
fn find_gaps(intervals: &mut [Interval], survey_years: f64) {
    let mut spacings: Vec<f64> = intervals.iter().skip(1).map(Interval::years).collect();
    spacings.sort_by(f64::total_cmp);
    let median = spacings.get(spacings.len().saturating_sub(1) / 2);
    let usual_years = median.map_or(survey_years, |years| years.max(survey_years.min(1.0)));
    let is_whole = |interval: &Interval| interval.is_vouched || interval.years() <= GAP * usual_years.max(survey_years);
    let whole = || intervals.iter().filter(|interval| is_whole(interval));
    let whole_years: f64 = whole().map(Interval::years).sum();
    let whole_defects: f64 = whole().map(|interval| interval.defects_per_km).sum();
    for interval in intervals.iter_mut().filter(|interval| !is_whole(interval)) {
        // With nothing to compare this is NaN, which `max` passes over.
        let needed_years = interval.defects_per_km * whole_years / whole_defects;
        interval.counted_from = (interval.end - needed_years.max(usual_years)).max(interval.start);
    }
}

impl DefectGrowth {
    /// As [`Self::fit_surveyed_every`], at the default time between surveys.
    pub fn fit(surveys: &[Survey]) -> Self {
        Self::fit_surveyed_every(surveys, SteelParameters::default().survey_years)
    }

    /// Takes surveys in order of age, of a section that is due for one every `survey_years`.
    pub fn fit_surveyed_every(surveys: &[Survey], survey_years: f64) -> Self {
        let (flaws, mut intervals) = intervals(surveys);
        find_gaps(&mut intervals, survey_years);
        let found: f64 = intervals.iter().map(|interval| interval.defects_per_km).sum();
        let fit = |exponent: f64| {
            let scale = found / intervals.iter().map(|interval| interval.counted(exponent)).sum::<f64>();
            let misfit = |interval: &Interval| {
                (interval.defects_per_km - scale * interval.counted(exponent)).powi(2) / interval.counted(1.0)
            };
            (intervals.iter().map(misfit).sum::<f64>(), scale, exponent)
        };
        let line = fit(1.0);
        let curves = (30..=400).map(|hundredths| fit(f64::from(hundredths) / 100.0));
        let curve = curves.fold(line, |best, curve| if curve.0 < best.0 { curve } else { best });
        // The curve must beat the line by an F test at 95%, which takes three intervals. Leap days alone make no curve.
        let freedom = intervals.len() as f64 - 2.0;
        let scatter = curve.0.max(1e-6 * line.1 * found);
        let curved = FisherSnedecor::new(1.0, freedom)
            .is_ok_and(|test| (line.0 - curve.0) * freedom > test.inverse_cdf(0.95) * scatter);
        let (_, scale, exponent) = if curved { curve } else { line };

        let mut growth = Self { totals: vec![(0.0, flaws)], scale, exponent, unrecorded_per_km: 0.0 };
        for interval in intervals {
            let unrecorded = scale * (interval.counted_from.powf(exponent) - interval.start.powf(exponent));
            growth.unrecorded_per_km += unrecorded;
            growth.totals.push((interval.end, growth.total_per_km() + unrecorded + interval.defects_per_km));
        }
        growth
    }

    /// The part of the total that is an estimate, for the years that the record lacks.
    pub fn unrecorded_per_km(&self) -> f64 {
        self.unrecorded_per_km
    }

    fn last(&self) -> (f64, f64) {
        self.totals[self.totals.len() - 1]
    }

    /// Defects from the laying to the last survey.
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
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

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
    fn any_part_of_a_steady_record_gives_the_same_limit() {
        // 0.6 a year reach 20 at 33⅓.
        let full: Vec<_> = (1..=8).map(|survey| (5.0 * f64::from(survey), 3.0)).collect();
        let gapped = [&full[..2], &full[6..]].concat();
        let first_ever = [(30.0, 18.0), (35.0, 3.0), (40.0, 3.0)];
        let yearly = [(38.0, 0.6), (39.0, 0.6), (40.0, 0.6)];
        for record in [&full[..], &full[5..], &full[6..], &full[7..], &gapped, &first_ever, &yearly] {
            assert_near(fit(record, false).age_at_limit_years(20.0), 100.0 / 3.0);
        }
        assert_near(Some(fit(&full[5..], false).unrecorded_per_km()), 15.0);
        assert_near(fit(&[(40.0, 24.0)], true).age_at_limit_years(20.0), 100.0 / 3.0);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn fewer_defects_never_bring_a_linear_limit_nearer(
            first_age in 1.0..40.0, counts in [0.0..5.0, 0.0..5.0, 0.0..5.0], lowered in 0..3_usize, by in 0.0..1.0,
        ) {
            let mut record = [0, 1, 2].map(|survey| (first_age + 5.0 * survey as f64, counts[survey]));
            let more = fit(&record, false);
            record[lowered].1 *= by;
            let fewer = fit(&record, false);
            prop_assume!(more.exponent() == Some(1.0) && fewer.exponent() == Some(1.0));
            prop_assert!(fewer.age_at_limit_years(20.0).unwrap() >= more.age_at_limit_years(20.0).unwrap() - 1e-9);
        }
    }

    #[test]
    fn no_growth_gives_no_forecast() {
        assert_eq!(fit(&[(5.0, 0.0), (10.0, 0.0), (15.0, 0.0)], false).age_at_limit_years(1.0), None);
        let new = fit(&[(0.0, 2.0)], false);
        assert_eq!((new.rate_per_km_year(), new.age_at_limit_years(5.0)), (None, None));
        assert_eq!(new.age_at_limit_years(2.0), Some(0.0));
    }
}
