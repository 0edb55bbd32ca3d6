//! How close do modelled days come with two readings a year?

use std::f64::consts::TAU;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{days_of, lingering, normal};
use crate::Parameters;
use crate::calibration::TOLERANCE;
use crate::corrosion::DAYS_PER_YEAR;
use crate::electrode::parallel;
use crate::modelled::{Blend, Observed, Season, SoilCourse, through_readings};
use crate::soil::{self, Record, Weather};

const MONTHS: i32 = 60;
const SENSORS: usize = 2;
const VISITED: usize = 10;

/// The share of days within ±15% of the truth, by what gives the days their shape.
#[derive(Debug, Clone, Copy, Default)]
pub struct VisitScore {
    /// No shape at all, for comparison.
    pub readings_alone: f64,
    pub season: f64,
    pub soil: f64,
    pub soil_and_season: f64,
}

/// Regions of five years, each with two sensors and ten nodes that are read in spring and autumn.
/// Each visit falls at random in a window of `window_days` about the middle of April or October.
pub fn model_visits(regions: u64, window_days: i32) -> VisitScore {
    let (mut near, mut total) = ([0_usize; 4], 0);
    for seed in 0..regions {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let weather = weather(random);
        let course = soil_course(&weather);
        let truths: Vec<_> = (0..SENSORS + VISITED).map(|_| truth(random, &weather)).collect();
        let monthly = |truth: &Vec<f64>| -> Vec<_> {
            let month = |days: std::ops::Range<i32>| {
                let ln_ohm = days.clone().map(|day| truth[day as usize]).sum::<f64>() / days.len() as f64;
                Observed { first_day: days.start, last_day: days.end - 1, ln_ohm }
            };
            (0..MONTHS).map(days_of).map(month).collect()
        };
        let mut observed: Vec<_> = truths[..SENSORS].iter().map(monthly).collect();
        let mut means = [0.0; 12];
        for (index, month) in observed.iter().flatten().enumerate() {
            means[index % 12] += 12.0 * month.ln_ohm / (SENSORS as f64 * f64::from(MONTHS));
        }
        for truth in &truths[SENSORS..] {
            let visit = |month: i32| {
                let day = days_of(month).start + 15 - window_days / 2 + random.random_range(0..window_days);
                Observed { first_day: day, last_day: day, ln_ohm: truth[day as usize] + 0.02 * normal(random) }
            };
            observed.push((3..MONTHS).step_by(6).map(visit).collect());
        }

        let (season, lives) =
            (Season::new(&means), observed.iter().map(|life| (&course, &life[..])).collect::<Vec<_>>());
        let (alone, both) = (Blend::fit(None, &lives[SENSORS..]), Blend::fit(Some(season), &lives));
        let shapes: [&dyn Fn(i32) -> f64; 4] =
            [&|_| 0.0, &|day| season.on(day), &|day| alone.on(&course, day), &|day| both.on(&course, day)];
        let shapes = shapes.map(|shape| course.days().map(shape).collect::<Vec<_>>());
        for (truth, visits) in truths.iter().zip(&observed).skip(SENSORS) {
            let readings: Vec<_> = visits.iter().map(|visit| (visit.first_day as usize, visit.ln_ohm)).collect();
            for (near, shape) in near.iter_mut().zip(&shapes) {
                let days = through_readings(shape, &readings).unwrap_or_default();
                *near +=
                    days.iter().zip(truth).filter(|(day, truth)| (*day - *truth).exp_m1().abs() <= TOLERANCE).count();
            }
            total += truth.len();
        }
    }
    let [readings_alone, season, soil, soil_and_season] = near.map(|near| near as f64 / total as f64);
    VisitScore { readings_alone, season, soil, soil_and_season }
}

/// Each day's air temperature and rain, in a place with a yearly mean of 6 to 13 °C.
fn weather(random: &mut ChaCha8Rng) -> Vec<(f64, f64)> {
    let (days, mean_c) = (days_of(MONTHS).start as usize, random.random_range(6.0..13.0));
    let (warmth, wetness) = (lingering(random, days, 3.0, 0.8), lingering(random, days, 1.0, 0.3));
    let season = |day: usize| (TAU * (day as f64 - 15.0) / DAYS_PER_YEAR).cos();
    (0..days).map(|day| (mean_c - 12.0 * season(day) + warmth[day], 10.0 * (wetness[day] - 0.5).max(0.0))).collect()
}

fn soil_course(weather: &[(f64, f64)]) -> SoilCourse {
    let day = |(air_c, rain_mm): &(f64, f64)| Weather {
        air_temp_c: Some(*air_c),
        precip_mm: Some(*rain_mm),
        snow_depth_cm: None,
    };
    let (parameters, record) =
        (Parameters::default(), Record { weather: weather.iter().map(day).collect(), ..Record::default() });
    let (days, shares) =
        (soil::course(&parameters.soil, &record, record.days(), false).days, parameters.electrode.rods().shares());
    let seen: Vec<_> = days.iter().map(|(profile, _)| parallel(&shares, &profile.relative_resistivity).ln()).collect();
    let shallow_c: Vec<_> = days.iter().map(|(profile, _)| profile.temp_c[SoilCourse::SHALLOW]).collect();
    SoilCourse::new(0, &seen, &shallow_c).expect("years of weather give a course")
}

/// ln R from lags of the weather, which owes nothing to the soil column. Each node has lags and a strength of its own.
fn truth(random: &mut ChaCha8Rng, weather: &[(f64, f64)]) -> Vec<f64> {
    let (warmth_days, rain_days) = (random.random_range(25.0..60.0), random.random_range(25.0..60.0));
    let (strength, drift) = (random.random_range(0.75..1.25), random.random_range(0.0..0.03));
    let (noise, mut warmth_c, mut rain_mm) = (lingering(random, weather.len(), 0.03, 0.9), 4.0, 2.0);
    let ln_ohm = |(day, (air_c, fallen_mm)): (usize, &(f64, f64))| {
        warmth_c += (air_c - warmth_c) / warmth_days;
        rain_mm += (fallen_mm - rain_mm) / rain_days;
        let soil = -0.025 * warmth_c - 0.08 * rain_mm + 0.04 * f64::max(-warmth_c, 0.0);
        strength * soil + drift * day as f64 / DAYS_PER_YEAR + noise[day]
    };
    weather.iter().enumerate().map(ln_ohm).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shape_puts_nine_days_in_ten_within_15_percent() {
        let score = model_visits(10, 60);
        assert!(
            score.season.min(score.soil).min(score.soil_and_season) >= 0.9 && score.readings_alone < 0.8,
            "{score:?}"
        );
    }
}
