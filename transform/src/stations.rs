//! Each station's record and soil, from the tables that describe them. The nightly run and the studies read them alike.

use std::collections::BTreeMap;

use arrow::array::RecordBatch;
use arrow::error::ArrowError;
use groundwatch_models::presets::{soil_key, soil_names};
use groundwatch_models::soil::{Probe, Record, SoilParameters, Weather};
use groundwatch_schemas::Columns;

use crate::electrodes::{Calibrated, cell};

type Result<T> = std::result::Result<T, ArrowError>;

#[derive(Debug, Clone)]
pub struct Station {
    pub id: String,
    /// The settings, under the preset that most of its nodes name, under what was calibrated for that soil and for it.
    pub soil: SoilParameters,
    pub record: Record,
}

/// Takes daily weather, daily probes, `nodes` and `parameters`, each in any order. Gives the stations in order of id.
pub fn read(
    [weather, probes, nodes, parameters]: &[RecordBatch; 4],
    default: &SoilParameters,
    mut note: impl FnMut(String),
) -> Result<Vec<Station>> {
    let (presets, calibrated) = (presets(nodes, default, &mut note)?, Calibrated::read(parameters)?);
    let station = |(id, record): (String, Record)| {
        let preset = presets.get(&id);
        let plain = preset.and_then(|preset| default.of_preset(preset)).unwrap_or_else(|| default.clone());
        let mut soil = plain.clone();
        for scope in preset.map(|preset| format!("soil:{preset}")).into_iter().chain([format!("station:{id}")]) {
            for name in SoilParameters::NAMES {
                if let Some(value) = calibrated.get(&scope, &format!("soil.{name}")) {
                    soil.set(name, value);
                }
            }
        }
        if let Err(error) = soil.validate() {
            note(format!("The soil calibrated for station {id} is not used: {error}. Run `calibrate --apply` again."));
            soil = plain;
        }
        Station { id, soil, record }
    };
    Ok(records(weather, probes)?.into_iter().map(station).collect())
}

fn records(weather: &RecordBatch, probes: &RecordBatch) -> Result<BTreeMap<String, Record>> {
    let (ids, days) = (weather.texts("station_id")?, weather.dates("day")?);
    let (air, precip, snow) =
        (weather.floats("air_temp_c")?, weather.floats("precip_mm")?, weather.floats("snow_depth_cm")?);
    let mut reports: BTreeMap<&str, Vec<(i32, Weather)>> = BTreeMap::new();
    for row in 0..weather.num_rows() {
        let report =
            Weather { air_temp_c: cell(&air, row), precip_mm: cell(&precip, row), snow_depth_cm: cell(&snow, row) };
        // A day that tells only of lightning is no part of the soil's record.
        if report != Weather::default() {
            reports.entry(ids.value(row)).or_default().push((days.value(row), report));
        }
    }
    let record = |(id, reports): (&str, Vec<(i32, Weather)>)| {
        let days = || reports.iter().map(|(day, _)| *day);
        let (first_day, last_day) = (days().min().unwrap_or(0), days().max().unwrap_or(0));
        let mut weather = vec![Weather::default(); (last_day - first_day + 1) as usize];
        reports.iter().for_each(|(day, report)| weather[(day - first_day) as usize] = *report);
        (id.to_owned(), Record { first_day, weather, probes: Vec::new() })
    };
    let mut records: BTreeMap<String, Record> = reports.into_iter().map(record).collect();

    let (ids, days, depths) = (probes.texts("station_id")?, probes.dates("day")?, probes.floats("depth_m")?);
    let (temps, moistures, resistivities) =
        (probes.floats("temp_c")?, probes.floats("moisture")?, probes.floats("resistivity_ohm_m")?);
    for row in 0..probes.num_rows() {
        let (day, id) = (days.value(row), ids.value(row).to_owned());
        records.entry(id).or_insert_with(|| Record { first_day: day, ..Record::default() }).probes.push(Probe {
            day,
            depth_m: depths.value(row),
            temp_c: cell(&temps, row),
            moisture: cell(&moistures, row),
            resistivity_ohm_m: cell(&resistivities, row),
        });
    }
    Ok(records)
}

/// The soil preset that most of each station's nodes name; of equals, the first in the alphabet.
fn presets(
    nodes: &RecordBatch,
    default: &SoilParameters,
    note: &mut impl FnMut(String),
) -> Result<BTreeMap<String, String>> {
    let (stations, soils) = (nodes.texts("station_id")?, nodes.texts("soil")?);
    let mut counts: BTreeMap<(String, &str), usize> = BTreeMap::new();
    for (station, soil) in stations.iter().zip(&soils).filter_map(|(station, soil)| station.zip(soil)) {
        *counts.entry((soil_key(soil), station)).or_default() += 1;
    }
    let mut unknown = Vec::new();
    let mut commonest: BTreeMap<&str, (usize, String)> = BTreeMap::new();
    for ((soil, station), count) in counts.into_iter().filter(|((soil, _), _)| !soil.is_empty()) {
        if default.of_preset(&soil).is_none() {
            unknown.push(soil);
        } else if commonest.get(station).is_none_or(|(most, _)| count > *most) {
            commonest.insert(station, (count, soil));
        }
    }
    unknown.dedup();
    if !unknown.is_empty() {
        let (unknown, known) = (unknown.join(", "), soil_names());
        note(format!(
            "Some nodes name a soil that has no preset ({unknown}), so the default soil stands in. The presets are {known}."
        ));
    }
    Ok(commonest.into_iter().map(|(station, (_, soil))| (station.to_owned(), soil)).collect())
}
