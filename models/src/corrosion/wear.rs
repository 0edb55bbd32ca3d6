//! Metal lost, and the life that is left.

use super::{DAYS_PER_YEAR, HORIZON_YEARS};

/// What is known of an electrode's metal. Losses are radial.
pub struct Metal<'a> {
    pub new_diameter_mm: f64,
    /// The loss at which its life ends.
    pub limit_mm: f64,
    /// The rise of ln R with each mm lost.
    pub ln_ohm_per_mm: f64,
    pub stray_mm_per_year: f64,
    /// The loss that the corrosion law expects at an age in years.
    pub law: &'a dyn Fn(f64) -> f64,
    /// The day it was driven.
    pub started: Option<i32>,
    /// The days on which it was dug up, oldest first, and the diameters found.
    pub excavations: &'a [(i32, f64)],
}

/// Where a figure for the loss comes from, best first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LossBasis {
    Excavation,
    Drift,
    Law,
}

impl LossBasis {
    pub fn name(self) -> &'static str {
        match self {
            Self::Excavation => "excavation",
            Self::Drift => "drift",
            Self::Law => "law",
        }
    }
}

/// The state of an electrode's metal on a day.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Wear {
    pub basis: LossBasis,
    /// The mean loss that was seen; the law alone gives none.
    pub loss_mm_per_year: Option<f64>,
    pub diameter_mm: f64,
    /// `None` beyond the horizon, or when the pace is unknown.
    pub remaining_years: Option<f64>,
}

impl Metal<'_> {
    /// `corroding` is the slope of ln R and the first day of the readings, where the drift is put down to metal loss.
    pub fn wear(&self, today: i32, corroding: Option<(f64, i32)>) -> Option<Wear> {
        let years = |from: i32, to: i32| f64::from(to - from).max(0.0) / DAYS_PER_YEAR;
        let loss = |diameter_mm: f64| ((self.new_diameter_mm - diameter_mm) / 2.0).max(0.0);
        if let (Some(&(first, earlier_mm)), Some(&(last, found_mm))) =
            (self.excavations.first(), self.excavations.last())
        {
            let (basis, found) = (LossBasis::Excavation, loss(found_mm));
            // A diameter taken as the rod goes in shows no pace.
            if let Some(started) = self.started.filter(|started| years(*started, last) >= 0.5) {
                let (age, expected) = (years(started, last), (self.law)(years(started, last)));
                let course = |ahead: f64| {
                    let later = years(started, today) + ahead;
                    found * if expected > 0.0 { (self.law)(later) / expected } else { later / age }
                };
                return Some(self.along(basis, Some(found / age), &course));
            }
            if years(first, last) >= 0.5 {
                let pace = (found - loss(earlier_mm)).max(0.0) / years(first, last);
                return Some(self.along(basis, Some(pace), &|ahead| found + pace * (years(last, today) + ahead)));
            }
            if self.started.is_none() {
                return Some(self.along(basis, None, &|_| found));
            }
        }
        if let Some((slope, first_read)) = corroding {
            let (pace, age) = (slope / self.ln_ohm_per_mm, years(self.started.unwrap_or(first_read), today));
            return Some(self.along(LossBasis::Drift, Some(pace), &|ahead| pace * (age + ahead)));
        }
        let age = years(self.started?, today);
        Some(self.along(LossBasis::Law, None, &|ahead| (self.law)(age + ahead)))
    }

    /// `course` gives the loss so many years from today.
    fn along(&self, basis: LossBasis, loss_mm_per_year: Option<f64>, course: &dyn Fn(f64) -> f64) -> Wear {
        let (mut sound, mut spent) = (0.0, HORIZON_YEARS);
        for _ in 0..24 {
            let middle = (sound + spent) / 2.0;
            if course(middle) < self.limit_mm { sound = middle } else { spent = middle }
        }
        let diameter_mm = (self.new_diameter_mm - 2.0 * course(0.0)).max(0.0);
        Wear { basis, loss_mm_per_year, diameter_mm, remaining_years: (spent < HORIZON_YEARS).then_some(sound) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Twelve years.
    const TODAY: i32 = 4383;

    fn metal(started: Option<i32>, excavations: &[(i32, f64)]) -> Metal<'_> {
        Metal {
            new_diameter_mm: 16.0,
            limit_mm: 2.0,
            ln_ohm_per_mm: 0.02,
            stray_mm_per_year: 0.0,
            law: &|age| 0.25 * age.sqrt(),
            started,
            excavations,
        }
    }

    #[track_caller]
    fn assert_wear(wear: Option<Wear>, basis: LossBasis, pace: Option<f64>, remaining_years: f64) {
        let wear = wear.unwrap();
        assert_eq!((wear.basis, wear.loss_mm_per_year.map(|pace| (pace * 1e6).round() / 1e6)), (basis, pace));
        assert!((wear.remaining_years.unwrap() - remaining_years).abs() < 1e-4, "{wear:?}");
    }

    #[test]
    fn an_excavation_comes_before_the_drift_and_that_before_the_law() {
        // 1 mm in four years, on a square root, is 2 mm in sixteen.
        assert_wear(
            metal(Some(0), &[(1461, 14.0)]).wear(TODAY, Some((0.002, 0))),
            LossBasis::Excavation,
            Some(0.25),
            4.0,
        );
        assert_wear(metal(Some(0), &[]).wear(TODAY, Some((0.002, 0))), LossBasis::Drift, Some(0.1), 8.0);
        assert_wear(metal(Some(0), &[]).wear(TODAY, None), LossBasis::Law, None, 52.0);
    }

    #[test]
    fn a_rod_of_unknown_age_needs_two_excavations_for_a_pace() {
        assert_eq!(metal(None, &[]).wear(TODAY, None), None);
        assert_eq!(metal(None, &[(0, 15.0)]).wear(TODAY, None).unwrap().remaining_years, None);
        assert_wear(metal(None, &[(0, 11.0)]).wear(TODAY, None), LossBasis::Excavation, None, 0.0);
        assert_wear(metal(None, &[(0, 15.0), (1461, 14.2)]).wear(TODAY, None), LossBasis::Excavation, Some(0.1), 3.0);
    }
}
