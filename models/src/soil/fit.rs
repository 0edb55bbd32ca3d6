//! A station's soil parameters from its probes, and the model beside those probes.

use std::ops::Range;

use super::least_squares::Free::{self, Plus, Times};
use super::least_squares::Problem;
use super::parameters::Resistivity;
use super::probes::Corrections;
use super::{Forcing, Ground, Normals, Probe, Record, SoilParameters};

const WATER: [Free; 4] = [
    Times("field_capacity", 0.3),
    Plus("wilting_point", 0.06),
    Times("evaporation_factor", 0.3),
    Times("drying_depth_m", 0.7),
];
const DRYING: [Free; 4] = [
    Plus("wilting_point", 0.06),
    Times("evaporation_factor", 0.4),
    Times("drying_depth_m", 0.7),
    Times("root_zone_m", 0.5),
];
const HEAT: [Free; 7] = [
    Times("conductivity_w_m_k", 0.4),
    Times("cover_resistance_m2_k_w", 0.7),
    Plus("surface_offset_c", 1.5),
    Plus("sun_warming_c", 2.5),
    Plus("dry_warming_c", 1.5),
    Times("freezing_n_factor", 0.5),
    Times("snow_conductivity_w_m_k", 0.8),
];
const RESISTIVITY: [Free; 4] = [
    Times("resistivity_ohm_m", 2.0),
    Times("temp_coefficient", 0.3),
    Plus("moisture_exponent", 0.8),
    Times("freezing_strength", 0.5),
];

/// A parameter of [`SoilParameters`] with its 95% interval.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Fitted {
    pub name: &'static str,
    pub value: f64,
    pub low: f64,
    pub high: f64,
    /// The days of readings behind it.
    pub days: usize,
}

/// A reading and the model's figure for it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pair {
    pub day: i32,
    /// For probes in parallel, the deepest.
    pub depth_m: f64,
    pub measured: f64,
    pub modelled: f64,
}

/// The model beside a station's probes, on the days that have weather.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Comparison {
    pub temp_c: Vec<Pair>,
    pub moisture: Vec<Pair>,
    /// A day's probes in parallel, modelled from the weather alone.
    pub resistivity_ohm_m: Vec<Pair>,
    /// The same from the temperature and moisture measured beside them, on the days that have those.
    pub resistivity_with_probes_ohm_m: Vec<Pair>,
}

/// A station's weather and probes, ready to be run under many sets of parameters.
struct Trial {
    days: Range<i32>,
    weather: Vec<Forcing>,
    probes: Vec<Probe>,
}

impl Trial {
    fn new(record: &Record, before_day: i32) -> Option<Self> {
        let usable = |probe: &&Probe| probe.day < before_day && record.on(probe.day).air_temp_c.is_some();
        let probes: Vec<Probe> = record.probes.iter().filter(usable).copied().collect();
        let days = record.first_day..probes.iter().map(|probe| probe.day).max()? + 1;
        let weather = Normals::of(record, false)?.bridge(record, days.start..days.end.max(days.start + 365));
        Some(Self { days, weather, probes })
    }

    fn run(&self, soil: &SoilParameters) -> Corrections {
        let mut modelled = Corrections::new(&self.probes, self.days.clone());
        Ground::replay(soil, &self.weather, self.days.clone(), self.days.start, |day, ground| {
            modelled.observe(day, ground)
        });
        modelled
    }
}

fn temperatures(run: &Corrections) -> Vec<Pair> {
    run.pairs().filter_map(|(probe, (temp_c, _))| Some(pair(probe, probe.temp_c?, temp_c))).collect()
}

/// A probe reads only liquid water, so frozen soil is left out.
fn moistures(run: &Corrections) -> Vec<Pair> {
    let thawed = run.pairs().filter(|(probe, _)| probe.temp_c.is_none_or(|temp_c| temp_c > 0.0));
    thawed.filter_map(|(probe, (_, moisture))| Some(pair(probe, probe.moisture?, moisture))).collect()
}

fn pair(probe: &Probe, measured: f64, modelled: f64) -> Pair {
    Pair { day: probe.day, depth_m: probe.depth_m, measured, modelled }
}

/// Each day's probes in parallel, as a rod from the surface would see them: from the weather alone,
/// and from what was measured beside them.
fn resistivities(soil: &SoilParameters, run: &Corrections) -> (Vec<Pair>, Vec<Pair>) {
    let law = Resistivity::new(soil);
    let conductivity =
        |(temp_c, moisture): (f64, f64)| (-law.ln_relative(temp_c, moisture)).exp() / soil.resistivity_ohm_m;
    let layers: Vec<_> =
        run.pairs().filter_map(|(probe, modelled)| Some((probe, probe.resistivity_ohm_m?, modelled))).collect();
    let (mut alone, mut with_probes) = (Vec::new(), Vec::new());
    for day in layers.chunk_by(|one, next| one.0.day == next.0.day) {
        let (mut top_m, mut measured, mut modelled, mut informed) = (0.0, 0.0, 0.0, Some(0.0));
        for (index, &(probe, resistivity_ohm_m, model)) in day.iter().enumerate() {
            // The deepest stands in the middle of its layer, and even one at the surface has some thickness.
            let last_m = (2.0 * probe.depth_m - top_m).max(top_m + 0.01);
            let bottom_m = day.get(index + 1).map_or(last_m, |next| (probe.depth_m + next.0.depth_m) / 2.0);
            let metres = bottom_m - top_m;
            measured += metres / resistivity_ohm_m;
            modelled += metres * conductivity(model);
            let beside = probe.temp_c.zip(probe.moisture);
            informed = informed.zip(beside).map(|(sum, beside)| sum + metres * conductivity(beside));
            top_m = bottom_m;
        }
        let deepest = day[day.len() - 1].0;
        alone.push(pair(deepest, top_m / measured, top_m / modelled));
        with_probes.extend(informed.map(|informed| pair(deepest, top_m / measured, top_m / informed)));
    }
    (alone, with_probes)
}

/// Runs the model without the probes' help, and sets it beside them.
pub fn compare(soil: &SoilParameters, record: &Record) -> Comparison {
    let Some(trial) = Trial::new(record, i32::MAX) else { return Comparison::default() };
    let run = trial.run(soil);
    let (resistivity_ohm_m, resistivity_with_probes_ohm_m) = resistivities(soil, &run);
    let moisture = if record.reports_rain() { moistures(&run) } else { Vec::new() };
    Comparison { temp_c: temperatures(&run), moisture, resistivity_ohm_m, resistivity_with_probes_ohm_m }
}

/// Fits water, then heat, then resistivity to the probes before a day. What they cannot determine is left out.
pub fn fit_station(soil: &SoilParameters, record: &Record, before_day: i32) -> Vec<Fitted> {
    let Some(trial) = Trial::new(record, before_day) else { return Vec::new() };
    let mut soil = soil.clone();
    let difference = |pair: &Pair| pair.modelled - pair.measured;
    let mut fitted = Vec::new();
    if record.reports_rain() {
        fitted.extend(stage(&mut soil, &WATER, 0.03, &|soil| moistures(&trial.run(soil)), difference));
    }
    fitted.extend(stage(&mut soil, &HEAT, 0.7, &|soil| temperatures(&trial.run(soil)), difference));

    let (run, ratio) = (trial.run(&soil), |pair: &Pair| (pair.modelled / pair.measured).ln());
    let law = stage(&mut soil, &RESISTIVITY, 0.15, &|soil| resistivities(soil, &run).1, ratio);
    if law.is_empty() {
        fitted.extend(stage(&mut soil, &RESISTIVITY, 0.15, &|soil| resistivities(soil, &run).0, ratio));
    } else if record.reports_rain() {
        // The law is now that of measured moisture, so it falls to the water balance to give the right resistivity.
        let drying = stage(&mut soil, &DRYING, 0.1, &|soil| resistivities(soil, &trial.run(soil)).0, ratio);
        fitted.retain(|earlier| drying.iter().all(|later| later.name != earlier.name));
        fitted.extend(drying);
    }
    fitted.extend(law);
    fitted
}

fn stage(
    soil: &mut SoilParameters,
    free: &[Free],
    scatter: f64,
    pairs: &dyn Fn(&SoilParameters) -> Vec<Pair>,
    error: fn(&Pair) -> f64,
) -> Vec<Fitted> {
    let days: Vec<i32> = pairs(soil).iter().map(|pair| pair.day).collect();
    Problem { days: &days, scatter, errors: &|soil| pairs(soil).iter().map(error).collect() }.fit(soil, free)
}
