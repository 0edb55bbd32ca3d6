//! A station's usual year, and weather without gaps.

use std::f64::consts::TAU;
use std::ops::Range;

use nalgebra::{Matrix3, Vector3};

use super::Record;

const YEAR_DAYS: f64 = 365.2425;
/// The air is warmest about a month after the solstice.
const SUN_LEAD_DAYS: f64 = 29.0;
/// How long a warm or a cold spell outlasts the last report of it.
const SPELL_DAYS: f64 = 3.0;
/// Rain that stays on leaves and never reaches the soil.
const INTERCEPTED_MM: f64 = 1.0;

/// What drives the ground on a day.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Forcing {
    pub(crate) air_temp_c: f64,
    /// What reaches the ground; `None` at a station that never reports it.
    pub(crate) precip_mm: Option<f64>,
    pub(crate) snow_depth_m: Option<f64>,
    /// Sunshine beside the year's mean.
    pub(crate) sun: f64,
}

impl Forcing {
    pub(crate) fn throughfall_mm(precip_mm: f64, air_temp_c: f64) -> f64 {
        if air_temp_c > 0.0 { (precip_mm - INTERCEPTED_MM).max(0.0) } else { precip_mm }
    }
}

/// A place's usual year.
#[derive(Debug, Clone)]
pub(crate) struct Normals {
    mean_c: f64,
    swing_c: f64,
    /// The day of the year on which the air is warmest.
    peak_day: f64,
    /// A day's throughfall in each twelfth of the year.
    precip_mm: Option<[f64; 12]>,
    /// The twelfths of the year in which it has reported.
    months: usize,
}

fn twelfth(day: i32) -> usize {
    (12.0 * (f64::from(day) / YEAR_DAYS).rem_euclid(1.0)) as usize % 12
}

impl Normals {
    pub(crate) fn new(mean_c: f64, swing_c: f64, peak_day: f64) -> Self {
        Self { mean_c, swing_c, peak_day, precip_mm: None, months: 12 }
    }

    /// `None` without any air temperature. A short record leans on a temperate year of its hemisphere.
    pub(crate) fn of(record: &Record, southern: bool) -> Option<Self> {
        const USUAL_SWING_C: f64 = 10.0;
        const WEIGHT_DAYS: f64 = 1.0;
        let usual_peak = TAU * if southern { 18.0 } else { 200.0 } / YEAR_DAYS;
        let mut products = Matrix3::from_diagonal(&Vector3::new(0.0, WEIGHT_DAYS, WEIGHT_DAYS));
        let mut sums = Vector3::new(0.0, usual_peak.cos(), usual_peak.sin()) * (USUAL_SWING_C * WEIGHT_DAYS);
        let mut seen = [false; 12];
        for (day, weather) in record.days().zip(&record.weather) {
            let Some(air_temp_c) = weather.air_temp_c else { continue };
            let (sin, cos) = (TAU * f64::from(day) / YEAR_DAYS).sin_cos();
            for (row, term) in [1.0, cos, sin].into_iter().enumerate() {
                sums[row] += term * air_temp_c;
                products[(row, 0)] += term;
                products[(row, 1)] += term * cos;
                products[(row, 2)] += term * sin;
            }
            seen[twelfth(day)] = true;
        }
        let terms = products.try_inverse()? * sums;
        let mut normals = Self::new(terms[0], terms[1].hypot(terms[2]), terms[2].atan2(terms[1]) / TAU * YEAR_DAYS);
        normals.months = seen.iter().filter(|seen| **seen).count();

        let (mut totals, mut days) = ([0.0; 12], [0.0; 12]);
        for (day, weather) in record.days().zip(&record.weather) {
            let Some(precip_mm) = weather.precip_mm else { continue };
            let air_temp_c = weather.air_temp_c.unwrap_or_else(|| normals.air_temp_c(day));
            totals[twelfth(day)] += Forcing::throughfall_mm(precip_mm, air_temp_c);
            days[twelfth(day)] += 1.0;
        }
        // One month's rain is a poor guide to that month's usual rain, so each leans on the whole record.
        let overall = totals.iter().sum::<f64>() / days.iter().sum::<f64>();
        let monthly = |month: usize| (totals[month] + 15.0 * overall) / (days[month] + 15.0);
        normals.precip_mm = overall.is_finite().then(|| std::array::from_fn(monthly));
        Some(normals)
    }

    /// Whether it rests on enough of the year to stand in for any day.
    pub(crate) fn is_complete(&self) -> bool {
        self.months >= 10
    }

    pub(crate) fn air_temp_c(&self, day: i32) -> f64 {
        self.mean_c + self.swing_c * (TAU * (f64::from(day) - self.peak_day) / YEAR_DAYS).cos()
    }

    /// Stations give no latitude, but the sun's yearly swing shows in the air's.
    pub(crate) fn sun(&self, day: i32) -> f64 {
        let swing = (self.swing_c / 28.0).min(0.7);
        1.0 + swing * (TAU * (f64::from(day) + SUN_LEAD_DAYS - self.peak_day) / YEAR_DAYS).cos()
    }

    /// The record's weather on these days, with the usual weather wherever it has none.
    pub(crate) fn bridge(&self, record: &Record, days: Range<i32>) -> Vec<Forcing> {
        let usual: Vec<f64> = days.clone().map(|day| self.air_temp_c(day)).collect();
        let known: Vec<_> =
            days.clone().zip(&usual).map(|(day, usual)| Some(record.on(day).air_temp_c? - usual)).collect();
        let forcing = |((day, usual), anomaly): ((i32, f64), f64)| {
            let (weather, air_temp_c) = (record.on(day), usual + anomaly);
            let fallen = weather.precip_mm.map(|precip_mm| Forcing::throughfall_mm(precip_mm, air_temp_c));
            Forcing {
                air_temp_c,
                precip_mm: fallen.or_else(|| Some(self.precip_mm?[twelfth(day)])),
                snow_depth_m: weather.snow_depth_cm.map(|depth_cm| depth_cm / 100.0),
                sun: self.sun(day),
            }
        };
        days.zip(usual).zip(fade_across_gaps(&known, SPELL_DAYS)).map(forcing).collect()
    }
}

/// Fills a series of departures from the usual with what a first-order process expects, given both ends of each gap.
pub(super) fn fade_across_gaps(known: &[Option<f64>], memory_days: f64) -> Vec<f64> {
    let mut filled: Vec<f64> = known.iter().map(|value| value.unwrap_or(0.0)).collect();
    let mut start = 0;
    for run in known.chunk_by(|one, next| one.is_some() == next.is_some()) {
        let end = start + run.len();
        if run[0].is_none() {
            let (before, after) =
                (start.checked_sub(1).and_then(|index| known[index]), known.get(end).copied().flatten());
            let fade = |end: Option<f64>, days: usize| {
                end.map_or((0.0, 0.0), |end| (end, (-(days as f64) / memory_days).exp()))
            };
            for (offset, value) in filled[start..end].iter_mut().enumerate() {
                let ((before, a), (after, b)) = (fade(before, offset + 1), fade(after, run.len() - offset));
                *value = (before * a * (1.0 - b * b) + after * b * (1.0 - a * a)) / (1.0 - a * a * b * b);
            }
        }
        start = end;
    }
    filled
}
