//! Do the drift's intervals cover the truth, and are they no wider than they must be?

use std::f64::consts::TAU;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{days_of, lingering, normal};
use crate::corrosion::{CorrosionParameters, DAYS_PER_YEAR, Month, Record, trends};

/// A kind of fleet. Its daily noise has a standard deviation of 4%.
#[derive(Debug, Clone, Copy)]
pub struct DriftTrial {
    pub years: i32,
    /// The correlation of one day's noise with the next day's.
    pub correlation: f64,
    /// Standard deviation of the shift that a year gives to a whole region.
    pub wet_year: f64,
    /// Wet spells come and go over about half a year, instead of following the calendar.
    pub rolling: bool,
    /// Every fourth node's resistance rises by this share on some day.
    pub step: f64,
    /// Nodes are read twice a year instead of daily.
    pub visited: bool,
}

const PLAIN: DriftTrial =
    DriftTrial { years: 5, correlation: 0.95, wet_year: 0.0, rolling: false, step: 0.0, visited: false };

pub const DRIFT_TRIALS: [DriftTrial; 10] = [
    DriftTrial { years: 3, correlation: 0.8, ..PLAIN },
    DriftTrial { years: 3, ..PLAIN },
    DriftTrial { correlation: 0.99, ..PLAIN },
    DriftTrial { years: 3, wet_year: 0.03, ..PLAIN },
    DriftTrial { wet_year: 0.05, ..PLAIN },
    DriftTrial { wet_year: 0.04, rolling: true, ..PLAIN },
    DriftTrial { years: 8, wet_year: 0.02, ..PLAIN },
    DriftTrial { step: 0.3, ..PLAIN },
    DriftTrial { step: 0.3, wet_year: 0.03, ..PLAIN },
    DriftTrial { years: 8, wet_year: 0.03, visited: true, ..PLAIN },
];

#[derive(Debug, Clone, Copy)]
pub struct DriftScore {
    pub nodes: usize,
    /// The share of nodes whose interval holds the planted drift.
    pub covered: f64,
    /// The mean width over the one fixed width that would cover 95%.
    pub width: f64,
    /// The share of planted steps found within a month of their day; `None` if none was planted.
    pub steps_found: Option<f64>,
    /// The share of the other nodes in which a step was seen.
    pub false_steps: f64,
}

const REGIONS: usize = 3;
const NODES_PER_REGION: usize = 4;

impl DriftTrial {
    /// Fits separate fleets of three regions with four nodes each.
    pub fn run(&self, fleets: u64) -> DriftScore {
        let (mut errors, mut margins, mut found, mut false_steps) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for seed in 0..fleets {
            let (records, truths): (Vec<_>, Vec<_>) =
                self.fleet(&mut ChaCha8Rng::seed_from_u64(seed)).into_iter().unzip();
            for (trend, (slope, step_day)) in trends(&records, &CorrosionParameters::default()).into_iter().zip(truths)
            {
                let trend = trend.expect("every trial is long enough to have a trend");
                errors.push((trend.slope - slope).abs());
                margins.push(trend.margin);
                match step_day {
                    Some(day) => found.push(trend.steps.iter().any(|step| (step.day - day).abs() <= 30)),
                    None => false_steps.push(!trend.steps.is_empty()),
                }
            }
        }
        let share = |flags: &[bool]| flags.iter().filter(|flag| **flag).count() as f64 / flags.len() as f64;
        let covered: Vec<_> = errors.iter().zip(&margins).map(|(error, margin)| error <= margin).collect();
        errors.sort_by(f64::total_cmp);
        DriftScore {
            nodes: errors.len(),
            covered: share(&covered),
            width: margins.iter().sum::<f64>() / margins.len() as f64 / errors[errors.len() * 95 / 100],
            steps_found: (!found.is_empty()).then(|| share(&found)),
            false_steps: share(&false_steps),
        }
    }

    /// Each record with its planted slope and the day of its step.
    fn fleet(&self, random: &mut ChaCha8Rng) -> Vec<(Record, (f64, Option<i32>))> {
        let days = days_of(12 * self.years).start;
        let mut fleet = Vec::new();
        for region in 0..REGIONS {
            let shifts: Vec<_> = (0..self.years).map(|_| self.wet_year * normal(random)).collect();
            let spells = lingering(random, days as usize, self.wet_year, 0.995);
            for node in 0..NODES_PER_REGION {
                let (slope, amplitude) = (random.random_range(0.0..0.03), random.random_range(0.1..0.4));
                let step_day = (self.step > 0.0 && node == 0).then(|| random.random_range(days / 5..days * 4 / 5));
                let noise = lingering(random, days as usize, 0.04, self.correlation);
                let ln_ohm = |month: i32, day: i32| {
                    let years = f64::from(day) / DAYS_PER_YEAR;
                    let wet = if self.rolling { spells[day as usize] } else { shifts[month as usize / 12] };
                    let step = if step_day.is_some_and(|from| day >= from) { self.step.ln_1p() } else { 0.0 };
                    1.0 + amplitude * (TAU * years).cos() + slope * years + wet + step + noise[day as usize]
                };
                fleet.push((self.record(region, &ln_ohm), (slope, step_day)));
            }
        }
        fleet
    }

    fn record(&self, region: usize, ln_ohm: &dyn Fn(i32, i32) -> f64) -> Record {
        // For each calendar month: n, Σt, Σy, Σt² and Σty.
        let mut sums = [[0.0; 5]; 12];
        let month = |index: i32| {
            let whole = days_of(index);
            let read = if self.visited { whole.start + 14..whole.start + 15 } else { whole };
            let mut total = 0.0;
            for day in read.clone() {
                let (t, y) = (f64::from(day) / DAYS_PER_YEAR, ln_ohm(index, day));
                sums[index as usize % 12]
                    .iter_mut()
                    .zip([1.0, t, y, t * t, t * y])
                    .for_each(|(sum, term)| *sum += term);
                total += y;
            }
            Month {
                index,
                first_day: read.start,
                last_day: read.end - 1,
                mean_day: f64::from(read.start + read.end - 1) / 2.0,
                days: read.len() as u32,
                ln_ohm: total / read.len() as f64,
                ..Month::default()
            }
        };
        let months = (0..12 * self.years).filter(|index| !self.visited || index % 6 == 3).map(month).collect();
        let read = || sums.iter().filter(|sums| sums[0] > 0.0);
        let slope = read().map(|[n, t, y, _, t_y]| t_y - t * y / n).sum::<f64>()
            / read().map(|[n, t, _, t_t, _]| t_t - t * t / n).sum::<f64>();
        Record { region: region.to_string(), months, slope: Some(slope), region_season: None }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_cover_the_drift_without_waste_and_steps_are_told_from_it() {
        let scores = DRIFT_TRIALS.map(|trial| trial.run(40));
        let good = |score: &DriftScore| {
            score.covered >= 0.9
                && score.width < 2.0
                && score.false_steps < 0.05
                && score.steps_found.unwrap_or(1.0) > 0.8
        };
        assert!(scores.iter().all(good), "{scores:#.3?}");
    }
}
