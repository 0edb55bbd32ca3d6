//! Temperature, moisture and resistivity of the ground, from daily weather.
//!
//! A [`Record`] is bridged into unbroken weather (`climate`), which drives snow, water and a column of heat
//! conduction (`ground`, `water`, `column`). Probes correct the outcome (`probes`) and tune its parameters (`fit`).

mod climate;
mod column;
mod fit;
mod ground;
mod least_squares;
mod parameters;
mod probes;
pub mod verify;
mod water;

use std::ops::Range;

pub(crate) use self::climate::{Forcing, Normals};
pub use self::fit::{Comparison, Fitted, Pair, compare, fit_station};
pub(crate) use self::ground::Ground;
pub use self::parameters::SoilParameters;
pub(crate) use self::parameters::frozen_share;
use self::probes::Corrections;

/// The depths at which the soil is reported.
pub const DEPTHS_M: [f64; 6] = [0.1, 0.2, 0.5, 1.0, 2.0, 3.0];

/// A station's day.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Weather {
    pub air_temp_c: Option<f64>,
    pub precip_mm: Option<f64>,
    pub snow_depth_cm: Option<f64>,
}

/// A probe's mean over a day.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Probe {
    pub day: i32,
    pub depth_m: f64,
    pub temp_c: Option<f64>,
    pub moisture: Option<f64>,
    pub resistivity_ohm_m: Option<f64>,
}

/// All that a station has reported. Days count from 1970.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Record {
    pub first_day: i32,
    /// One entry a day from `first_day`.
    pub weather: Vec<Weather>,
    pub probes: Vec<Probe>,
}

impl Record {
    pub(crate) fn days(&self) -> Range<i32> {
        self.first_day..self.first_day + self.weather.len() as i32
    }

    /// Without rain there is no water balance: the soil is held at field capacity.
    pub fn reports_rain(&self) -> bool {
        self.weather.iter().any(|day| day.precip_mm.is_some())
    }

    fn on(&self, day: i32) -> Weather {
        usize::try_from(day - self.first_day)
            .ok()
            .and_then(|index| self.weather.get(index))
            .copied()
            .unwrap_or_default()
    }
}

/// What a day's figures rest on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Probes,
    Weather,
    Climate,
}

impl Source {
    pub fn name(self) -> &'static str {
        match self {
            Self::Probes => "probes",
            Self::Weather => "weather",
            Self::Climate => "climate",
        }
    }
}

/// The soil on a day, at each of [`DEPTHS_M`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Profile {
    pub temp_c: [f64; 6],
    pub moisture: [f64; 6],
    /// Resistivity as a multiple of that at 20 °C and field capacity.
    pub relative_resistivity: [f64; 6],
}

/// A station's soil on consecutive days.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Course {
    pub first_day: i32,
    pub days: Vec<(Profile, Source)>,
    /// False when the station reports neither rain nor moisture, which is then a stand-in.
    pub knows_moisture: bool,
}

/// The soil on the days asked for.
///
/// A record too short to show the station's climate is not extended, and one without temperatures gives no days.
pub fn course(soil: &SoilParameters, record: &Record, wanted: Range<i32>, southern: bool) -> Course {
    let record = probes::with_stand_in_air(record);
    let Some(normals) = Normals::of(&record, southern) else { return Course::default() };
    let known = record.days();
    let wanted = if normals.is_complete() { wanted } else { wanted.start.max(known.start)..wanted.end.min(known.end) };
    let span = wanted.start.min(known.start)..wanted.end;
    let mut corrections = Corrections::new(&record.probes, span.clone());
    let knows_moisture = record.reports_rain() || record.probes.iter().any(|probe| probe.moisture.is_some());

    let mut days = Vec::with_capacity(wanted.len());
    Ground::follow(soil, &record, &normals, span, |day, ground| {
        corrections.observe(day, ground);
        if day >= wanted.start {
            let reported = record.on(day).air_temp_c.is_some();
            days.push((ground.profile(), if reported { Source::Weather } else { Source::Climate }));
        }
    });
    corrections.apply(soil, wanted.start, &mut days);
    Course { first_day: wanted.start, days, knows_moisture }
}

#[cfg(test)]
mod tests;
