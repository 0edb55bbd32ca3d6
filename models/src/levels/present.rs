//! The state of a ground, and of its sensor, at the end of its history.

use super::{Began, Counted, History, median, month_of};

/// How far the weather may carry the latest readings from the fitted level before they overrule it.
const WEATHER_FACTOR: f64 = 1.15;
const MONTH_DAYS: i32 = 30;
const YEAR_DAYS: i32 = 365;
/// A reading exactly at the norm is within it, whatever the logarithms round to.
const ROUNDING: f64 = 1e-9;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    Open,
    OverNorm,
    NearNorm,
    Ok,
    Unknown,
}

impl State {
    pub fn name(self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::OverNorm => "over_norm",
            Self::NearNorm => "near_norm",
            Self::Ok => "ok",
            Self::Unknown => "unknown",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sensor {
    Reporting,
    Silent,
    None,
}

impl Sensor {
    pub fn name(self) -> &'static str {
        match self {
            Self::Reporting => "reporting",
            Self::Silent => "silent",
            Self::None => "none",
        }
    }
}

/// The resistance of the electrode that is in the ground now.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Present {
    /// With the seasons taken out.
    pub level_ohm: f64,
    /// In the worst month.
    pub worst_ohm: f64,
    /// A technician's last reading, or each of a sensor's last three days, is over the norm.
    pub over_norm_now: bool,
}

impl History {
    /// The first day of an open circuit that has not been found closed or renewed.
    pub fn open_since(&self) -> Option<i32> {
        self.open_spells.last().filter(|spell| spell.closed_on.is_none()).map(|spell| spell.first_day)
    }

    /// A sensor is silent once it has missed two reports, and `stale_after_days` have passed. One that has been silent
    /// for a year, while technicians tested the ground twice, has been taken away.
    pub fn sensor(&self, today: i32, stale_after_days: i32) -> Sensor {
        let (Some(last), Some(cadence_days)) = (self.last_sensor_day, self.cadence_days) else { return Sensor::None };
        if today - last <= stale_after_days.max(2 * cadence_days) {
            Sensor::Reporting
        } else if today - last > YEAR_DAYS && self.tests_since_sensor >= 2 {
            Sensor::None
        } else {
            Sensor::Silent
        }
    }

    pub fn state(&self, present: Option<&Present>, norm_ohm: f64, near_norm_share: f64) -> State {
        match present.map(|present| present.worst_ohm / norm_ohm) {
            _ if self.open_since().is_some() => State::Open,
            None => State::Unknown,
            Some(share) if share > 1.0 + ROUNDING => State::OverNorm,
            Some(share) if share > 1.0 - near_norm_share - ROUNDING => State::NearNorm,
            Some(_) => State::Ok,
        }
    }

    /// `fit` is the level that the long fit gives today, and ln of the seasonal coefficients, where those are known. It
    /// stands unless the latest readings overrule it. `None` if the present electrode has no resistance on record.
    pub fn present(&self, fit: Option<(f64, &[f64; 12])>, norm_ohm: f64) -> Option<Present> {
        let days = self.days_since(self.levels.last()?.first_day);
        let last = days.last()?;
        let season = fit.map_or(&[0.0; 12], |(_, season)| season);
        let peak = season.iter().copied().fold(f64::MIN, f64::max);
        let (mut level, mut worst) = match fit {
            Some((level_ohm, _)) => {
                let trough = season.iter().copied().fold(f64::MAX, f64::min);
                let month = days.iter().rev().take_while(|day| last.day - day.day < MONTH_DAYS);
                // An early thaw is no fall, so the last month is read as if it were the best of the year.
                let ceiling = mean(month.map(|day| day.ln_ohm)) - trough + WEATHER_FACTOR.ln();
                (if last.by_hand { level_ohm.ln() } else { level_ohm.ln().min(ceiling) }, f64::MIN)
            }
            None => {
                let year = last_year(self.days_since(self.improved_on()));
                (mean(last_year(days).into_iter()), year.into_iter().fold(f64::MIN, f64::max))
            }
        };

        let latest = &days[days.len().saturating_sub(if last.by_hand { 1 } else { 3 })..];
        let least = latest.iter().map(|day| day.ln_ohm).fold(f64::MAX, f64::min);
        // Mostly the least, which no glitch moves. The share of the mean keeps a worse reading from lowering the level
        // through its month's coefficient.
        let held = 0.75 * least + 0.25 * mean(latest.iter().map(|day| day.ln_ohm));
        let over_norm_now = least > norm_ohm.ln() + ROUNDING;
        // Seasons come early and late, so a sensor's days are read as those of the highest month around them.
        let month = month_of(last.day);
        let around = [11, 0, 1].map(|shift| season[(month + shift) % 12]).into_iter().fold(f64::MIN, f64::max);
        let effect = if last.by_hand { season[month] } else { around };
        level = level.max(held - effect - if over_norm_now { 0.0 } else { WEATHER_FACTOR.ln() });
        worst = worst.max(level + peak);
        Some(Present { level_ohm: level.exp(), worst_ohm: worst.exp(), over_norm_now })
    }

    /// The calendar month, from 0, and the mean ln R of each month in the present level's last year of readings.
    pub fn latest_months(&self) -> Vec<(usize, f64)> {
        let days = self.days_since(self.levels.last().map_or(i32::MAX, |level| level.first_day));
        let same_month = |left: &Counted, right: &Counted| {
            month_of(left.day) == month_of(right.day) && right.day - left.day <= MONTH_DAYS
        };
        let Some(last) = days.last() else { return Vec::new() };
        // The month of the last reading a year before is too old, and the one after it is not.
        let is_recent = |month: &&[Counted]| {
            let age = last.day - month[0].day;
            age <= MONTH_DAYS || (age <= YEAR_DAYS && month_of(month[0].day) != month_of(last.day))
        };
        let months = days.chunk_by(same_month).rev().take_while(is_recent);
        months.map(|month| (month_of(month[0].day), mean(month.iter().map(|day| day.ln_ohm)))).collect()
    }

    /// The start of the latest level that did not begin with a rise.
    fn improved_on(&self) -> i32 {
        let improved = self.levels.iter().rfind(|level| !matches!(level.began, Began::Step { size, .. } if size > 0.0));
        improved.map_or(i32::MIN, |level| level.first_day)
    }

    fn days_since(&self, first_day: i32) -> &[Counted] {
        &self.counted[self.counted.partition_point(|day| day.day < first_day)..]
    }
}

/// The median of each stretch of 30 days in the year up to the last of `days`.
fn last_year(days: &[Counted]) -> Vec<f64> {
    let Some(last) = days.last() else { return Vec::new() };
    let age = |day: &Counted| (last.day - day.day) / MONTH_DAYS;
    let year = &days[days.partition_point(|day| age(day) >= 11)..];
    let middle = |month: &[Counted]| median(&mut month.iter().map(|day| day.ln_ohm).collect::<Vec<_>>());
    year.chunk_by(|left, right| age(left) == age(right)).map(middle).collect()
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}
