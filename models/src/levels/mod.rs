//! An electrode's lives and levels, and the state of its ground now. Days count from 1970.
//!
//! A renewal starts a life. Within a life, a level lasts until a change that is large, sudden and confirmed, and that
//! the seasons do not explain. The nightly run and `simulate` both read a node's days through [`History`].

mod cadence;
mod jumps;
mod present;
#[cfg(test)]
mod tests;
mod weather;

use self::cadence::Sources;
use self::jumps::{Point, Role};
pub use self::present::{Present, Sensor, State};
use crate::{Hemisphere, Parameters};

/// Readings further apart than this do not show how suddenly the ground changed between them.
const CLOSE_DAYS: i32 = 16;

/// What a node's readings of one day show.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Reading {
    pub day: i32,
    /// The median; `None` if the circuit was open all day.
    pub ohm: Option<f64>,
    pub readings: u32,
    /// The day's last reading was an open circuit.
    pub ends_open: bool,
    /// A reading that is marked as a technician's would be: by a method, or by a date without a time.
    pub marked_ohm: Option<f64>,
    pub soil_temp_c: Option<f64>,
    pub soil_moisture: Option<f64>,
}

/// Why a level began.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Began {
    FirstReading,
    Renewal,
    /// ln R moved by `size` since the reading of `previous_day`.
    Step {
        size: f64,
        previous_day: i32,
    },
}

/// The start of a level, which lasts until the next one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Level {
    pub first_day: i32,
    /// Renewals so far.
    pub life: usize,
    pub began: Began,
}

impl Level {
    /// The readings on both sides of its step are close, so no season lies between them.
    pub fn is_sharp(&self) -> bool {
        matches!(self.began, Began::Step { previous_day, .. } if self.first_day - previous_day <= CLOSE_DAYS)
    }
}

/// A day that does not belong to its level.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Outlier {
    pub day: i32,
    /// While the change may yet be confirmed, the day counts as the furthest value that belongs to the level. Leaving
    /// it out would let a worse reading give a better figure.
    pub counts_as_ohm: Option<f64>,
}

/// The time from a day that ended with an open circuit until it was found closed, or renewed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct OpenSpell {
    pub first_day: i32,
    pub closed_on: Option<i32>,
}

/// A technician's reading. It has no resistance if the circuit was open.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Test {
    pub day: i32,
    pub ohm: Option<f64>,
}

/// What a node's days in service show. Each list is oldest first.
#[derive(Debug, Clone, Default)]
pub struct History {
    pub levels: Vec<Level>,
    pub outliers: Vec<Outlier>,
    pub open_spells: Vec<OpenSpell>,
    pub last_test: Option<Test>,
    pub last_sensor_day: Option<i32>,
    /// The usual days from one of the sensor's reports to the next.
    pub cadence_days: Option<i32>,
    tests_since_sensor: usize,
    /// The days of the present life that count.
    counted: Vec<Counted>,
}

#[derive(Debug, Clone, Copy)]
struct Counted {
    day: i32,
    ln_ohm: f64,
    by_hand: bool,
}

#[derive(Debug, Clone, Copy)]
struct Life {
    /// Renewals before it.
    number: usize,
    is_present: bool,
    /// The first value after the day on which it was renewed.
    next_ln_ohm: Option<f64>,
}

impl History {
    /// `readings` has at most one a day. Both lists are oldest first.
    pub fn new(readings: &[Reading], renewals: &[i32], parameters: &Parameters) -> Self {
        let sources = Sources::new(readings);
        let last_sensor = sources.by_sensor.iter().rposition(|by_sensor| *by_sensor);
        let test = |reading: &Reading| Test {
            day: reading.day,
            ohm: reading.marked_ohm.or(reading.ohm).filter(|_| !reading.ends_open),
        };
        let mut history = Self {
            open_spells: open_spells(readings, renewals),
            last_test: sources.tested.iter().rposition(|tested| *tested).map(|place| test(&readings[place])),
            last_sensor_day: last_sensor.map(|place| readings[place].day),
            cadence_days: sources.cadence_days,
            tests_since_sensor: last_sensor.map_or(0, |place| readings.len() - 1 - place),
            ..Self::default()
        };

        let least_large = parameters.corrosion.large_change.ln_1p();
        let point = |place: usize| Point::new(&readings[place], sources.tested[place], least_large);
        let points: Vec<_> = (0..readings.len()).filter_map(point).collect();
        let large = jumps::large_change(&points, least_large);
        if let Some(first) = readings.first().filter(|first| renewals.first().is_none_or(|day| first.day < *day)) {
            history.levels.push(Level { first_day: first.day, life: 0, began: Began::FirstReading });
        }
        let place = |day: &i32| points.partition_point(|point| point.day < *day);
        for life in 0..=renewals.len() {
            let mut start = 0;
            if let Some(day) = life.checked_sub(1).map(|renewal| renewals[renewal]) {
                history.levels.push(Level { first_day: day, life, began: Began::Renewal });
                start = place(&day);
                if is_as_found(&points, start, day, parameters) {
                    history.outliers.push(Outlier { day, counts_as_ohm: None });
                    start += 1;
                }
            }
            let end = renewals.get(life).map_or(points.len(), place).max(start);
            let next = renewals.get(life).and_then(|day| points.get(place(&(day + 1))));
            let life =
                Life { number: life, is_present: life == renewals.len(), next_ln_ohm: next.map(|next| next.ln_ohm) };
            history.add_life(&points[start..end], life, large, parameters.hemisphere);
        }
        history
    }

    fn add_life(&mut self, points: &[Point], life: Life, large: f64, hemisphere: Hemisphere) {
        let (mut roles, jumps) = jumps::find(points, large);
        let mut start = 0;
        // The slow rise of a failing joint is no season, so it leaves the fits once a repair has shown what it was.
        for mut jump in weather::steps_among(&jumps, points, &roles, large, hemisphere) {
            if let Some(sound) = weather::before_run_up(&points[start..jump.at], jump.after, large) {
                roles[start + sound + 1..jump.at].fill(Role::Glitch);
                jump.before = jump.after + large / 2.0;
            }
            let began = Began::Step { size: jump.size(), previous_day: points[jump.from].day };
            self.levels.push(Level { first_day: points[jump.at].day, life: life.number, began });
            start = jump.at;
        }
        if let Some(sound) = life.next_ln_ohm.and_then(|next| weather::before_run_up(&points[start..], next, large)) {
            roles[start + sound + 1..].fill(Role::Glitch);
        }
        let is_present = life.is_present;
        for (point, role) in points.iter().zip(roles) {
            let ln_ohm = match role {
                Role::Usual => Some(point.ln_ohm),
                Role::Unconfirmed { limit } if is_present => Some(limit),
                Role::Unconfirmed { .. } | Role::Glitch => None,
            };
            if role != Role::Usual {
                self.outliers.push(Outlier { day: point.day, counts_as_ohm: ln_ohm.map(f64::exp) });
            }
            if let Some(ln_ohm) = ln_ohm.filter(|_| is_present) {
                self.counted.push(Counted { day: point.day, ln_ohm, by_hand: point.by_hand });
            }
        }
    }
}

/// A sensor's value on the day of a renewal may be the old electrode's. It is the new one's if it is clearly lower.
fn is_as_found(points: &[Point], first: usize, renewed_on: i32, parameters: &Parameters) -> bool {
    let (Some(point), Some(before)) = (points.get(first), points[..first].last()) else { return false };
    point.day == renewed_on && !point.by_hand && before.ln_ohm - point.ln_ohm < parameters.corrosion.least_step.ln_1p()
}

/// An open circuit on the day of a renewal is the ground as it was found.
fn open_spells(readings: &[Reading], renewals: &[i32]) -> Vec<OpenSpell> {
    let mut spells: Vec<OpenSpell> = Vec::new();
    for (place, reading) in readings.iter().enumerate().filter(|(_, reading)| reading.ends_open) {
        if spells.last().is_some_and(|spell| spell.closed_on.is_none_or(|closed| reading.day <= closed)) {
            continue;
        }
        let found_closed = readings[place..].iter().find(|later| !later.ends_open).map(|later| later.day);
        let renewed = renewals.iter().copied().find(|day| *day >= reading.day);
        spells.push(OpenSpell { first_day: reading.day, closed_on: found_closed.into_iter().chain(renewed).min() });
    }
    spells
}

/// The calendar month of a day, with 0 for January.
fn month_of(day: i32) -> usize {
    // Counted from 1 March of the year 0, which puts each leap day at the end of its year.
    let of_era = (day + 719_468).rem_euclid(146_097);
    let year = (of_era - of_era / 1460 + of_era / 36_524 - of_era / 146_096) / 365;
    let of_year = of_era - (365 * year + year / 4 - year / 100);
    ((5 * of_year + 2) / 153 + 2) as usize % 12
}

/// Of an even number of values, the lower middle one. There must be a value.
fn median(values: &mut [f64]) -> f64 {
    *values.select_nth_unstable_by((values.len() - 1) / 2, f64::total_cmp).1
}
