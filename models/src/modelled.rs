//! Resistance between a technician's visits: a seasonal shape, anchored to the readings.
//!
//! Everything here is ln R, and days count from 1970.

use std::f64::consts::TAU;
use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use crate::corrosion::DAYS_PER_YEAR;
use crate::sweep::{Products, dot};

/// Twelve monthly means as a curve without corners at the months' ends.
#[derive(Debug, Clone, Copy)]
pub struct Season([f64; 12]);

impl Season {
    /// January first.
    pub fn new(means: &[f64; 12]) -> Self {
        // Straight lines between the months' middles would flatten the peaks, so the corners are moved until the
        // curve has the given means.
        let mut middles = *means;
        for _ in 0..8 {
            let beside = |month: usize| middles[(month + 11) % 12] + middles[(month + 1) % 12];
            middles = std::array::from_fn(|month| (means[month] - beside(month) / 8.0) / 0.75);
        }
        Self(middles)
    }

    /// The usual year of a daily series; `None` unless it covers every month.
    fn of_days(first_day: i32, days: &[f64]) -> Option<Self> {
        let (mut sums, mut counts) = ([0.0; 12], [0.0; 12]);
        for (day, value) in (first_day..).zip(days) {
            let month = months_into_year(day) as usize % 12;
            sums[month] += value;
            counts[month] += 1.0;
        }
        (!counts.contains(&0.0)).then(|| Self::new(&std::array::from_fn(|month| sums[month] / counts[month])))
    }

    pub fn on(&self, day: i32) -> f64 {
        let place = months_into_year(day) + 11.5;
        let before = place as usize;
        self.0[before % 12] + place.fract() * (self.0[(before + 1) % 12] - self.0[before % 12])
    }
}

fn months_into_year(day: i32) -> f64 {
    12.0 * ((f64::from(day) + 0.5) / 365.2425).rem_euclid(1.0)
}

/// What the soil model expects of an electrode, split into its usual year and what the weather adds to that.
#[derive(Debug, Clone)]
pub struct SoilCourse {
    first_day: i32,
    /// The usual year, the weather, and the temperature near the surface.
    parts: Vec<[f64; 3]>,
}

impl SoilCourse {
    /// The place in [`crate::soil::DEPTHS_M`] of the temperature that [`Self::new`] takes: half a metre.
    pub const SHALLOW: usize = 2;

    /// Less than a year of days all counts as usual. `None` without days.
    pub fn new(first_day: i32, days: &[f64], shallow_c: &[f64]) -> Option<Self> {
        let season = Season::of_days(first_day, days);
        let split = |((day, value), shallow_c): ((i32, &f64), &f64)| {
            let usual = season.map_or(*value, |season| season.on(day));
            [usual, value - usual, *shallow_c]
        };
        let parts: Vec<_> = (first_day..).zip(days).zip(shallow_c).map(split).collect();
        (!parts.is_empty()).then_some(Self { first_day, parts })
    }

    pub fn days(&self) -> Range<i32> {
        self.first_day..self.first_day + self.parts.len() as i32
    }

    fn terms(&self, season: Option<&Season>, day: i32) -> [f64; TERMS] {
        let [usual, weather, shallow_c] =
            self.parts[((day - self.first_day).max(0) as usize).min(self.parts.len() - 1)];
        let (sine, cosine) = (TAU * months_into_year(day) / 12.0).sin_cos();
        [usual, weather, season.map_or(0.0, |season| season.on(day)), shallow_c, cosine, sine]
    }
}

/// The mean of ln R over some days of one month.
#[derive(Debug, Clone, Copy)]
pub struct Observed {
    pub first_day: i32,
    pub last_day: i32,
    pub ln_ohm: f64,
}

const TERMS: usize = 6;

/// How far a region follows the soil model's usual year, its weather, the region's own seasonal curve, the shallow
/// temperature, and the cosine and sine of a yearly wave. The last three matter because summer's warmth and drought
/// can cancel in the model, which leaves nothing to scale.
///
/// It starts from the soil model, and moves away as far as the region's readings ask.
#[derive(Debug, Clone, Copy)]
pub struct Blend {
    weights: [f64; TERMS],
    season: Option<Season>,
}

impl Blend {
    const SOIL_ALONE: [f64; TERMS] = [1.0, 1.0, 0.0, 0.0, 0.0, 0.0];
    /// Standard deviations of each weight, and of a reading about its shape.
    const DOUBTS: [f64; TERMS] = [0.5, 0.5, 0.5, 0.025, 0.06, 0.06];
    const SCATTER: f64 = 0.07;

    /// Each life is one electrode's course and readings.
    pub fn fit(season: Option<Season>, lives: &[(&SoilCourse, &[Observed])]) -> Self {
        let mut pooled = Products::new(&vec![Vec::new(); TERMS + 1]);
        for (course, observed) in lives {
            let mut columns = vec![Vec::new(); TERMS + 3];
            let covered = |day| course.days().contains(&day);
            for month in observed.iter().filter(|month| covered(month.first_day) && covered(month.last_day)) {
                let (mut terms, days) = ([0.0; TERMS], f64::from(month.last_day - month.first_day + 1));
                for day in month.first_day..=month.last_day {
                    terms
                        .iter_mut()
                        .zip(course.terms(season.as_ref(), day))
                        .for_each(|(sum, term)| *sum += term / days);
                }
                let years = f64::from(month.first_day - observed[0].first_day) / DAYS_PER_YEAR;
                let row = [1.0, years].into_iter().chain(terms).chain([month.ln_ohm - dot(&terms, &Self::SOIL_ALONE)]);
                columns.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
            }
            // Each electrode has a level and a drift of its own.
            let mut products = Products::new(&columns);
            products.restrain(1, (Self::SCATTER / USUAL_DRIFT).powi(2));
            (0..2).for_each(|own| products.fit(own));
            pooled.add(&products.only(&(2..columns.len()).collect::<Vec<_>>()));
        }
        for (term, doubt) in Self::DOUBTS.into_iter().enumerate() {
            pooled.restrain(term, (Self::SCATTER / doubt).powi(2));
            pooled.fit(term);
        }
        Self { weights: std::array::from_fn(|term| Self::SOIL_ALONE[term] + pooled.coefficient(term)), season }
    }

    pub fn on(&self, course: &SoilCourse, day: i32) -> f64 {
        dot(&course.terms(self.season.as_ref(), day), &self.weights)
    }
}

/// Standard deviations of a node's yearly drift, and of the share by which its seasons differ from the shape's.
const USUAL_DRIFT: f64 = 0.03;
const AMPLITUDE_DOUBT: f64 = 0.2;
/// How long a change of level lasts, and a spell of weather that the shape missed.
const LEVEL_DAYS: f64 = 1500.0;
const SPELL_DAYS: f64 = 15.0;
/// Their standard deviations. The pair that best explains a node's readings is used.
const WANDERING: [[f64; 2]; 5] = [[0.04, 0.04], [0.04, 0.1], [0.2, 0.04], [0.2, 0.15], [0.7, 0.05]];

/// Moves and bends a daily `shape` so that it passes through the readings, each a place in it and a value.
///
/// This is kriging: the readings' departures from the shape are split into a level, a drift, a change of amplitude,
/// slow wandering and short spells, and each part is carried as far as it usually lasts. `None` without readings.
pub fn through_readings(shape: &[f64], readings: &[(usize, f64)]) -> Option<Vec<f64>> {
    let count = readings.len();
    let mean = |value: &dyn Fn(usize, f64) -> f64| {
        readings.iter().map(|(day, reading)| value(*day, *reading)).sum::<f64>() / count as f64
    };
    let level = Some(mean(&|day, reading| reading - shape[day])).filter(|level| level.is_finite())?;
    let (middle, usual) = (mean(&|day, _| day as f64), mean(&|day, _| shape[day]));
    let lasting =
        |day: usize| [1.0, USUAL_DRIFT * (day as f64 - middle) / DAYS_PER_YEAR, AMPLITUDE_DOUBT * (shape[day] - usual)];
    let departures = DVector::from_fn(count, |row, _| readings[row].1 - shape[readings[row].0] - level);
    let solve = |[slow, spell]: [f64; 2]| {
        let covariance = DMatrix::from_fn(count, count, |row, column| {
            let (one, other) = (readings[row].0, readings[column].0);
            let fading = |size: f64, days: f64| size * size * (-(one.abs_diff(other) as f64) / days).exp();
            dot(&lasting(one), &lasting(other)) + fading(slow, LEVEL_DAYS) + fading(spell, SPELL_DAYS)
        });
        let factor = covariance.cholesky()?;
        let weights = factor.solve(&departures);
        Some((weights.dot(&departures) + factor.ln_determinant(), weights, slow, spell))
    };
    let (_, weights, slow, spell) = WANDERING.into_iter().filter_map(solve).min_by(|a, b| a.0.total_cmp(&b.0))?;

    let (mut pulls, mut sums) = (vec![0.0; shape.len()], [0.0; 3]);
    for ((day, _), weight) in readings.iter().zip(weights.iter()) {
        pulls[*day] += weight;
        sums.iter_mut().zip(lasting(*day)).for_each(|(sum, term)| *sum += weight * term);
    }
    let mut course: Vec<_> = (0..shape.len()).map(|day| shape[day] + level + dot(&lasting(day), &sums)).collect();
    for (size, days) in [(slow, LEVEL_DAYS), (spell, SPELL_DAYS)] {
        let (kept, mut earlier, mut later) = ((-1.0 / days).exp(), 0.0, 0.0);
        for (forward, back) in (0..shape.len()).zip((0..shape.len()).rev()) {
            earlier = earlier * kept + pulls[forward];
            course[forward] += size * size * earlier;
            course[back] += size * size * later;
            later = (later + pulls[back]) * kept;
        }
    }
    Some(course)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn wave(day: i32) -> f64 {
        (TAU * f64::from(day) / 365.2425).cos()
    }

    #[test]
    fn a_season_keeps_its_monthly_means() {
        let means = [0.5, 0.6, 0.3, 0.0, -0.2, -0.3, -0.2, -0.1, -0.2, -0.2, -0.1, 0.2];
        let days: Vec<_> = (0..1461).map(|day| Season::new(&means).on(day)).collect();
        for (month, expected) in means.iter().enumerate() {
            let inside: Vec<_> = (0..1461).filter(|day| months_into_year(*day) as usize == month).collect();
            let found = inside.iter().map(|day| days[*day as usize]).sum::<f64>() / inside.len() as f64;
            assert!((found - expected).abs() < 0.005, "month {month}: {found}");
        }
    }

    #[test]
    fn one_reading_sets_the_level_and_none_gives_nothing() {
        let course = through_readings(&[0.1, 0.3, -0.2], &[(1, 2.0)]).unwrap();
        assert!(course.iter().zip([1.8, 2.0, 1.5]).all(|(found, expected)| (found - expected).abs() < 1e-12));
        assert_eq!(through_readings(&[0.1], &[]), None);
    }

    #[test]
    fn a_region_tones_down_a_soil_model_that_overstates_its_seasons() {
        let course =
            SoilCourse::new(0, &(0..1461).map(|day| 0.6 * wave(day)).collect::<Vec<_>>(), &[5.0; 1461]).unwrap();
        let read = |day| Observed { first_day: day, last_day: day, ln_ohm: 1.0 + 0.2 * wave(day) };
        let observed: Vec<_> = (0..1461).step_by(45).map(read).collect();
        let blend = Blend::fit(None, &[(&course, &observed[..])]);
        assert!((blend.on(&course, 365) - blend.on(&course, 548) - 0.4).abs() < 0.02);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 32, ..ProptestConfig::default() })]

        #[test]
        fn the_course_passes_through_every_reading(readings in prop::collection::btree_map(0..900_usize, -2.0..5.0_f64, 1..12)) {
            let (shape, readings): (Vec<_>, Vec<_>) = ((0..900).map(wave).collect(), readings.into_iter().collect());
            let course = through_readings(&shape, &readings).unwrap();
            prop_assert!(readings.iter().all(|(day, reading)| (course[*day] - reading).abs() < 1e-8));
        }
    }
}
