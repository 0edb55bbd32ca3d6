//! The soil at each station, from its probes.

use groundwatch_engine::Session;
use groundwatch_models::calibration::Estimate;
use groundwatch_models::soil::{Pair, compare, fit_station};
use rayon::prelude::*;

use super::check::{Check, Judged, Point};
use super::electrodes::split;
use super::{Calibration, Finding, Result};
use crate::stations::{Station, load};

pub(super) async fn calibrate(session: &Session, calibration: &mut Calibration) -> Result<()> {
    let mut stations = load(session).await?;
    stations.retain(|station| !station.record.probes.is_empty());
    let outcomes: Vec<_> = stations.par_iter().map(|station| rayon::join(|| fit(station), || test(station))).collect();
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

fn fit(station: &Station) -> Vec<Finding> {
    let scope = format!("station:{}", station.id);
    let fits = fit_station(&station.soil, &station.record, i32::MAX).into_iter();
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
    for fit in fit_station(&station.soil, &station.record, split) {
        trained.set(fit.name, fit.value);
    }
    let (before, after) = (compare(&station.soil, &station.record), compare(&trained, &station.record));
    let check = |quantity: &str, judged, before: &[Pair], after: &[Pair]| {
        let held_out = before.iter().zip(after).filter(|(pair, _)| pair.day >= split);
        let point = |(before, after): (&Pair, &Pair)| Point {
            measured: before.measured,
            before: before.modelled,
            after: after.modelled,
        };
        let points: Vec<_> = held_out.map(point).collect();
        (!points.is_empty()).then(|| Check {
            model: format!("{}: {quantity}", station.id),
            of: "readings",
            judged,
            points,
        })
    };
    [
        check("soil temperature, °C", Judged::InDegrees, &before.temp_c, &after.temp_c),
        check("soil moisture", Judged::OneByOne, &before.moisture, &after.moisture),
        check("resistivity from weather, Ω·m", Judged::OneByOne, &before.resistivity_ohm_m, &after.resistivity_ohm_m),
        check(
            "resistivity from probes, Ω·m",
            Judged::OneByOne,
            &before.resistivity_with_probes_ohm_m,
            &after.resistivity_with_probes_ohm_m,
        ),
    ]
    .into_iter()
    .flatten()
    .collect()
}
