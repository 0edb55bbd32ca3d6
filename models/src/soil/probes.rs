//! Corrects the modelled soil by what probes measured.
//!
//! A probe's departure from the model holds in full at its depth and on its day. It is interpolated between probes,
//! fades below the deepest, and on days without a reading fades to that probe's lasting bias.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use super::climate::fade_across_gaps;
use super::parameters::{LEAST_MOISTURE, Resistivity};
use super::{DEPTHS_M, Ground, Probe, Profile, Record, SoilParameters, Source, Weather};

/// Below the deepest probe, its departure fades by 1/e over this distance.
const REACH_M: f64 = 1.0;

/// A station with probes and no thermometer in the air takes its shallowest probe for one.
pub(super) fn with_stand_in_air(record: &Record) -> Cow<'_, Record> {
    let thermometers = || record.probes.iter().filter(|probe| probe.temp_c.is_some());
    let shallowest = thermometers().map(|probe| probe.depth_m).min_by(f64::total_cmp);
    let Some(depth_m) = shallowest.filter(|_| record.weather.iter().all(|day| day.air_temp_c.is_none())) else {
        return Cow::Borrowed(record);
    };
    let days = || record.probes.iter().map(|probe| probe.day).chain(record.days());
    let (first_day, last_day) = (days().min().unwrap_or(0), days().max().unwrap_or(0));
    let mut weather: Vec<Weather> = (first_day..=last_day).map(|day| record.on(day)).collect();
    for probe in thermometers().filter(|probe| probe.depth_m == depth_m) {
        weather[(probe.day - first_day) as usize].air_temp_c = probe.temp_c;
    }
    Cow::Owned(Record { first_day, weather, probes: record.probes.clone() })
}

/// Probes in order of day and depth, and the model's temperature and moisture at each.
pub(super) struct Corrections {
    span: Range<i32>,
    probes: Vec<Probe>,
    modelled: Vec<(f64, f64)>,
}

impl Corrections {
    pub(super) fn new(probes: &[Probe], span: Range<i32>) -> Self {
        let mut probes: Vec<Probe> = probes.iter().filter(|probe| span.contains(&probe.day)).copied().collect();
        probes.sort_by(|one, other| one.day.cmp(&other.day).then(one.depth_m.total_cmp(&other.depth_m)));
        Self { span, modelled: Vec::with_capacity(probes.len()), probes }
    }

    /// To be called for every day of the span, in order.
    pub(super) fn observe(&mut self, day: i32, ground: &Ground) {
        while let Some(probe) = self.probes.get(self.modelled.len()).filter(|probe| probe.day == day) {
            self.modelled.push((ground.temp_c(probe.depth_m), ground.moisture(probe.depth_m)));
        }
    }

    pub(super) fn pairs(&self) -> impl Iterator<Item = (&Probe, (f64, f64))> {
        self.probes.iter().zip(self.modelled.iter().copied())
    }

    pub(super) fn apply(&self, soil: &SoilParameters, first_day: i32, days: &mut [(Profile, Source)]) {
        if self.probes.is_empty() {
            return;
        }
        let law = Resistivity::new(soil);
        // A season's error is no lasting bias, so temperature needs about a year of readings to show one.
        let warmer = self.field(Bias::Kept { half_days: 180.0 }, |probe, (temp_c, _)| Some(probe.temp_c? - temp_c));
        let wetter = self.field(Bias::Kept { half_days: 10.0 }, |probe, (_, moisture)| {
            Some((probe.moisture?.max(LEAST_MOISTURE) / moisture).ln())
        });
        let corrected = |day: i32, depth_m: f64, (temp_c, moisture): (f64, f64)| {
            (temp_c + warmer.at(day, depth_m), (moisture * wetter.at(day, depth_m).exp()).min(1.0))
        };
        // Each probe's own level is its soil's reference resistivity, which a relative figure leaves out.
        let higher = self.field(Bias::Dropped, |probe, modelled| {
            let measured = probe.resistivity_ohm_m?;
            let (temp_c, moisture) = corrected(probe.day, probe.depth_m, modelled);
            Some(measured.ln() - law.ln_relative(temp_c, moisture))
        });

        for (day, (profile, _)) in (first_day..).zip(days.iter_mut()) {
            for (index, depth_m) in DEPTHS_M.into_iter().enumerate() {
                let (temp_c, moisture) = corrected(day, depth_m, (profile.temp_c[index], profile.moisture[index]));
                (profile.temp_c[index], profile.moisture[index]) = (temp_c, moisture);
                profile.relative_resistivity[index] =
                    (law.ln_relative(temp_c, moisture) + higher.at(day, depth_m)).exp();
            }
        }
        for probe in self.probes.iter().filter(|probe| probe.day >= first_day) {
            if probe.temp_c.or(probe.moisture).or(probe.resistivity_ohm_m).is_some() {
                days[(probe.day - first_day) as usize].1 = Source::Probes;
            }
        }
    }

    fn field(&self, bias: Bias, departure: impl Fn(&Probe, (f64, f64)) -> Option<f64>) -> Field {
        let mut by_centimetre: BTreeMap<u32, Vec<Option<f64>>> = BTreeMap::new();
        for (probe, modelled) in self.pairs() {
            let Some(departure) = departure(probe, modelled) else { continue };
            let track = by_centimetre.entry((100.0 * probe.depth_m).round() as u32);
            track.or_insert_with(|| vec![None; self.span.len()])[(probe.day - self.span.start) as usize] =
                Some(departure);
        }
        let track = |(centimetres, mut known): (u32, Vec<Option<f64>>)| {
            let depth_m = f64::from(centimetres) / 100.0;
            let (sum, days) = (known.iter().flatten().sum::<f64>(), known.iter().flatten().count() as f64);
            let (centre, kept) = match bias {
                Bias::Kept { half_days } => (sum / (days + half_days), sum / (days + half_days)),
                Bias::Dropped => (sum / days, 0.0),
            };
            known.iter_mut().flatten().for_each(|departure| *departure -= centre);
            let faded = fade_across_gaps(&known, 7.0 + 30.0 * depth_m);
            (depth_m, faded.into_iter().map(|departure| departure + kept).collect())
        };
        Field { first_day: self.span.start, tracks: by_centimetre.into_iter().map(track).collect() }
    }
}

/// What becomes of a probe's mean departure.
#[derive(Clone, Copy)]
enum Bias {
    /// Half of it is believed after so many days of readings.
    Kept {
        half_days: f64,
    },
    Dropped,
}

/// Departures on every day, at each depth that has a probe, shallowest first.
struct Field {
    first_day: i32,
    tracks: Vec<(f64, Vec<f64>)>,
}

impl Field {
    fn at(&self, day: i32, depth_m: f64) -> f64 {
        let value = |index: usize| {
            self.tracks.get(index).map(|(depth_m, days)| (*depth_m, days[(day - self.first_day) as usize]))
        };
        let below = self.tracks.partition_point(|(probe_m, _)| *probe_m < depth_m);
        match (below.checked_sub(1).and_then(value), value(below)) {
            (Some((upper_m, upper)), Some((lower_m, lower))) => {
                upper + (lower - upper) * (depth_m - upper_m) / (lower_m - upper_m)
            }
            (Some((probe_m, departure)), None) => departure * ((probe_m - depth_m) / REACH_M).exp(),
            (None, Some((_, departure))) => departure,
            (None, None) => 0.0,
        }
    }
}
