//! The soil at each station, from its probes.

use groundwatch_engine::Session;
use groundwatch_models::calibration::Estimate;
use groundwatch_models::soil::{Pair, compare, fit_station};
use rayon::prelude::*;

use super::check::{Check, Judged, Point};
use super::electrodes::split;
use super::{Calibration, Finding, Result};
use crate::stations::{Station, load};

/// The terms that probes of moisture and of resistivity test. Those of temperature test the rest.
const WATER: [&str; 5] = ["field_capacity", "wilting_point", "evaporation_factor", "drying_depth_m", "root_zone_m"];
const RESISTIVITY: [&str; 4] = ["resistivity_ohm_m", "temp_coefficient", "moisture_exponent", "freezing_strength"];

fn term(finding: &Finding) -> &str {
    finding.name.trim_start_matches("soil.")
}

pub(super) async fn calibrate(session: &Session, calibration: &mut Calibration) -> Result<()> {
    let mut stations = load(session).await?;
    stations.retain(|station| !station.record.probes.is_empty());
    let outcomes: Vec<_> =
        stations.par_iter().map(|station| rayon::join(|| fit(station, i32::MAX), || test(station))).collect();
    for (station, (findings, checks)) in stations.iter().zip(outcomes) {
        if findings.is_empty() {
            calibration.notes.push(format!("Station {} keeps its soil: its probes say too little.", station.id));
        } else if checks.is_empty() {
            calibration
                .notes
                .push(format!("Station {} is not tested: that takes over twelve months of probes.", station.id));
        }
        calibration.findings.extend(findings);
        calibration.checks.extend(checks);
    }
    Ok(())
}

/// Fits to the probes before `end`.
fn fit(station: &Station, end: i32) -> Vec<Finding> {
    let scope = format!("station:{}", station.id);
    let fits = fit_station(&station.soil, &station.record, end).into_iter();
    fits.map(|fit| {
        let (name, evidence) = (format!("soil.{}", fit.name), format!("probes on {} days", fit.days));
        let estimate = Estimate { value: fit.value, low: fit.low, high: fit.high };
        Finding::new(&scope, &name, station.soil.get(fit.name), Ok(estimate), &evidence)
    })
    .collect()
}

fn test(station: &Station) -> Vec<Check> {
    let Some(split) = split(station.record.probes.iter().map(|probe| probe.day)) else { return Vec::new() };
    let mut trained = station.soil.clone();
    let findings = fit(station, split);
    for finding in &findings {
        if let Ok(estimate) = finding.fitted {
            trained.set(term(finding), estimate.value);
        }
    }
    let (before, after) = (compare(&station.soil, &station.record), compare(&trained, &station.record));
    let has_moisture = before.moisture.iter().any(|pair| pair.day >= split);
    let water = |term: &str| WATER.contains(&term);
    let resistivity = |term: &str| RESISTIVITY.contains(&term);
    // Without probes of moisture, the water's terms were fitted to the other probes.
    let heat = |term: &str| !(resistivity(term) || (has_moisture && water(term)));
    let from_weather = |term: &str| resistivity(term) || (!has_moisture && water(term));
    let check = |quantity: &str, judged, tests: &dyn Fn(&str) -> bool, before: &[Pair], after: &[Pair]| {
        let held_out = before.iter().zip(after).filter(|(pair, _)| pair.day >= split);
        let point = |(before, after): (&Pair, &Pair)| Point {
            measured: before.measured,
            before: before.modelled,
            after: after.modelled,
        };
        let points: Vec<_> = held_out.map(point).collect();
        let tested = findings.iter().filter(|finding| tests(term(finding)));
        (!points.is_empty())
            .then(|| Check::new(&format!("{}: {quantity}", station.id), "readings", judged, points, tested))
    };
    [
        check("soil temperature, °C", Judged::InDegrees, &heat, &before.temp_c, &after.temp_c),
        check("soil moisture", Judged::OneByOne, &water, &before.moisture, &after.moisture),
        check(
            "resistivity from weather, Ω·m",
            Judged::OneByOne,
            &from_weather,
            &before.resistivity_ohm_m,
            &after.resistivity_ohm_m,
        ),
        check(
            "resistivity from probes, Ω·m",
            Judged::OneByOne,
            &resistivity,
            &before.resistivity_with_probes_ohm_m,
            &after.resistivity_with_probes_ohm_m,
        ),
    ]
    .into_iter()
    .flatten()
    .collect()
}
