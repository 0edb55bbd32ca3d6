//! The main job on real input: a station's weather through Mosquitto, and a log of power outages.

use std::collections::{BTreeMap, BTreeSet};

use chrono::{NaiveDate, NaiveDateTime};
use serde_json::{Value, json};

use crate::ingest::{Ingester, Mosquitto};
use crate::support::{Site, assert_near, reference_data};

type Record = BTreeMap<String, String>;

fn records(name: &str, title_rows: usize) -> Vec<Record> {
    let text = std::fs::read_to_string(reference_data(name)).unwrap();
    let table = text.splitn(title_rows + 1, '\n').last().unwrap();
    csv::Reader::from_reader(table.as_bytes()).deserialize().map(Result::unwrap).collect()
}

#[test]
#[ignore = "needs Mosquitto and the reference data"]
fn the_main_job_runs_on_real_weather_and_a_real_incident_log() {
    // The station reports no thunder, so a climate stands in.
    let site = Site::with_settings("[model]\nthunder_days = [1, 1, 3, 5, 7, 8, 8, 6, 4, 2, 1, 1]");
    let bedford = records("soil/IN_Bedford_5_WNW.txt", 0);
    let number = |record: &Record, name: &str| record[name].parse::<f64>().ok().filter(|value| *value > -99.0);
    let day = |record: &Record| NaiveDate::parse_from_str(&record["LST_DATE"], "%Y%m%d").unwrap();
    let weather: Vec<(NaiveDate, Option<f64>, Option<f64>)> = (bedford.iter())
        .map(|record| (day(record), number(record, "T_DAILY_AVG"), number(record, "P_DAILY_CALC")))
        .filter(|(_, air, rain)| air.is_some() || rain.is_some())
        .collect();
    // No public series of grounding resistance exists, so this one is made from the measured soil temperature.
    let grounding: Vec<(NaiveDate, f64)> = (bedford.iter())
        .filter_map(|record| Some((day(record), 3.6 * (-0.025 * (number(record, "SOIL_TEMP_50_DAILY")? - 13.0)).exp())))
        .collect();

    let broker = Mosquitto::start();
    let mut ingester = Ingester::start(&site, &broker);
    let message = |topic: &'static str, payload: Value| (topic, payload.to_string());
    broker.publish(weather.iter().map(|(day, air, rain)| {
        message(
            "groundwatch/bedford/weather",
            json!({"ts": format!("{day}T12:00:00Z"), "air_temp_c": air, "precip_mm": rain}),
        )
    }));
    broker.publish(grounding.iter().map(|(day, ohm)| {
        message("groundwatch/site/grounding", json!({"ts": format!("{day}T12:00:00Z"), "resistance_ohm": ohm}))
    }));
    ingester.wait_for_messages((weather.len() + grounding.len()) as u64);
    ingester.stop();

    let stored = site.row("SELECT count(*) AS days, sum(precip_mm) AS rain FROM weather");
    assert_eq!(stored["days"], weather.len());
    assert_near(&stored["rain"], weather.iter().filter_map(|day| day.2).sum(), 1e-6);

    // Each state stands for a line of 1,000 km.
    let log = records("incidents/purdue_outages.csv", 5).split_off(1);
    let states: BTreeSet<&str> = log.iter().map(|row| row["POSTAL.CODE"].as_str()).collect();
    site.import("nodes", "node_id,region,station_id\nsite,us,bedford");
    let lines: String = states.iter().map(|state| format!("{state},us,1000\n")).collect();
    site.import("lines", &format!("line_id,region,length_km\n{lines}"));
    let file = reference_data("incidents/purdue_outages.csv");
    let mut import = vec!["import", "incidents", file.to_str().unwrap(), "--skip-bad"];
    for map in [
        "incident_id=OBS",
        "asset_id=POSTAL.CODE",
        "started_at=OUTAGE.START.DATE+OUTAGE.START.TIME",
        "restored_at=OUTAGE.RESTORATION.DATE+OUTAGE.RESTORATION.TIME",
        "cause=CAUSE.CATEGORY",
    ] {
        import.extend(["--map", map]);
    }
    site.ok(&import);
    let imported = site.row(
        "SELECT count(*) AS started, count(restored_at) AS ended, avg(hours_between(started_at, restored_at)) AS mean_h,
                (SELECT count(*) FROM rejects) AS rejected
         FROM incidents",
    );
    assert_eq!(
        (&imported["started"], &imported["ended"], &imported["rejected"]),
        (&json!(1525), &json!(1476), &json!(9))
    );
    assert_near(&imported["mean_h"], 43.7546, 5e-5);

    site.run_over("2000-01-01", "2017-01-01");
    let (outages, mean_restore_h) = merged(&log);
    let lines = site.row("SELECT * FROM line_reliability WHERE cable_type = 'all' AND period = 'all'");
    assert_eq!(lines["outages"], outages);
    assert_near(&lines["mean_restore_h"], mean_restore_h, 1e-9);
    assert_near(&lines["km_years"], states.len() as f64 * 1000.0 * 6210.0 / 365.0, 1e-4);
    let node = site.row("SELECT * FROM node_availability WHERE period = '2014'");
    assert!(node["coverage"].as_f64() > Some(0.9) && node["dynamic"].as_f64() < node["monitored"].as_f64(), "{node}");
    site.ok(&["report", "--out", "report"]);
    assert!(std::fs::read_to_string(site.path("report/index.html")).unwrap().contains("<svg"));
}

/// The number of damages, and the mean hours of the closed ones.
///
/// A row joins the latest earlier one of its state that it touches, or overlaps within a day of its start, unless their
/// causes are known to differ.
fn merged(log: &[Record]) -> (usize, f64) {
    const KNOWN: [&str; 4] = ["severe weather", "intentional attack", "equipment failure", "fuel supply emergency"];
    let time = |row: &Record, end: &str| {
        let (day, clock) = (row[&format!("OUTAGE.{end}.DATE")].get(..10)?, &row[&format!("OUTAGE.{end}.TIME")]);
        format!("{day}T{clock}").parse::<NaiveDateTime>().ok()
    };
    let mut rows: Vec<&Record> = log.iter().filter(|row| time(row, "START").is_some()).collect();
    rows.sort_by_cached_key(|row| (row["POSTAL.CODE"].clone(), time(row, "START"), row["OBS"].clone()));
    let mut damages: Vec<(NaiveDateTime, NaiveDateTime, Option<&str>)> = Vec::new();
    for state in rows.chunk_by(|left, right| left["POSTAL.CODE"] == right["POSTAL.CODE"]) {
        let mut earlier: Vec<(NaiveDateTime, NaiveDateTime, usize)> = Vec::new();
        for row in state {
            let start = time(row, "START").unwrap();
            let end = time(row, "RESTORATION").unwrap_or(NaiveDateTime::MAX);
            let cause = KNOWN.into_iter().find(|known| *known == row["CAUSE.CATEGORY"]);
            let same = earlier.iter().rfind(|&&(other_start, other_end, damage)| {
                let near = other_end == start || (other_end > start && (start - other_start).num_minutes() <= 1440);
                near && (cause.is_none() || damages[damage].2.is_none() || damages[damage].2 == cause)
            });
            let damage = same.map_or(damages.len(), |same| same.2);
            match damages.get_mut(damage) {
                Some(damage) => *damage = (damage.0, damage.1.max(end), damage.2.or(cause)),
                None => damages.push((start, end, cause)),
            }
            earlier.push((start, end, damage));
        }
    }
    let closed = damages.iter().filter(|damage| damage.1 < NaiveDateTime::MAX);
    let hours: Vec<f64> = closed.map(|(start, end, _)| (*end - *start).as_seconds_f64() / 3600.0).collect();
    (damages.len(), hours.iter().sum::<f64>() / hours.len() as f64)
}
