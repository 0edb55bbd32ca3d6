//! Seasonal coefficients, corrosion, modelled days and calibration, on synthetic fleets with a known truth.

mod calibrate;
mod corrosion;
mod modelled;

use chrono::{Datelike, Days, NaiveDate};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::support::Site;

/// Every fleet here is read from 2021 to 2024.
const DAYS: usize = 1461;

fn date(day: usize) -> NaiveDate {
    NaiveDate::from_ymd_opt(2021, 1, 1).unwrap() + Days::new(day as u64)
}

fn month0(day: usize) -> usize {
    date(day).month0() as usize
}

fn years(day: usize) -> f64 {
    day as f64 / 365.25
}

fn run(site: &Site) -> String {
    site.ok(&["run", "--from", "2021-01-01", "--as-of", "2025-01-01"])
}

/// Daily noise, of which the share `kept` lasts into the next day.
fn noise(seed: u64, deviation: f64, kept: f64) -> Vec<f64> {
    let (mut random, mut value) = (ChaCha8Rng::seed_from_u64(seed), 0.0);
    let next = |_| {
        value = kept * value + deviation * (1.0 - kept * kept).sqrt() * random.sample::<f64, _>(StandardNormal);
        value
    };
    (0..DAYS).map(next).collect()
}

/// CSV lines for the days of `days`: an id, the day's noon, and `cells`.
fn lines(id: &str, days: impl IntoIterator<Item = usize>, cells: impl Fn(usize) -> String) -> String {
    days.into_iter().map(|day| format!("{id},{}T12:00:00Z,{}\n", date(day), cells(day))).collect()
}

/// Air temperature and rain in a temperate place, coldest in mid-January.
fn weather() -> Vec<(f64, f64)> {
    let (warmth, wetness) = (noise(100, 3.0, 0.8), noise(101, 1.0, 0.3));
    let air = |day: usize| 10.0 - 12.0 * (std::f64::consts::TAU * (years(day) - 0.04)).cos() + warmth[day];
    (0..DAYS).map(|day| (air(day), 10.0 * (wetness[day] - 0.5).max(0.0))).collect()
}

fn import_weather(site: &Site, station: &str) {
    let weather = weather();
    let rows = lines(station, 0..DAYS, |day| format!("{:.1},{:.1}", weather[day].0, weather[day].1));
    site.import("weather", &format!("station_id,ts,air_temp_c,precip_mm\n{rows}"));
}

/// A series as the ground would feel it, so many days late.
fn lagged(series: impl Iterator<Item = f64>, start: f64, days: f64) -> Vec<f64> {
    let follow = |felt: &mut f64, value: f64| {
        *felt += (value - *felt) / days;
        Some(*felt)
    };
    series.scan(start, follow).collect()
}
