//! The main job on a utility's public outage feed, and on an archive that cannot show thunder.

use std::collections::BTreeMap;
use std::fs::File;

use chrono::DateTime;
use serde::Deserialize;
use serde_json::json;

use super::{plain_case, run_to};
use crate::support::{Site, assert_near, reference_data};

#[test]
#[ignore = "needs the reference data"]
fn an_archive_that_cannot_show_thunder_gives_no_dynamic_figure() {
    let site = plain_case("blind-archive", &["nodes", "grounding"]);
    let archive = reference_data("weather/open_meteo_daily_imperial.csv");
    site.ok(&["import", "weather", archive.to_str().unwrap(), "--set", "station_id=B"]);
    run_to(&site, "2017-01-01");
    let query = "SELECT dynamic, meets_norm FROM node_availability WHERE period = '2016-06'";
    assert_eq!(site.row(query), json!({"dynamic": null, "meets_norm": null}));

    site.write("groundwatch.toml", "[model]\nthunder_days = [0, 0, 0, 0, 0, 10, 0, 0, 0, 0, 0, 0]");
    run_to(&site, "2017-01-01");
    // One strike per km² in the month, at 40 Ω against a norm of 4.
    let lightning_per_h = 0.1 * std::f64::consts::FRAC_PI_4 * (-0.35_f64).exp() / 720.0;
    assert_near(&site.row(query)["dynamic"], 1.0 / (1.00008 + 48.0 * lightning_per_h), 1e-9);
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Outage {
    id: String,
    municipality: String,
    cause: String,
    date_off: String,
    date_on: String,
}

fn seconds(time: &str) -> i64 {
    DateTime::parse_from_str(time, "%Y-%m-%d %H:%M:%S%.f%:z").unwrap().timestamp()
}

/// Hours of 2024 in which an unplanned outage was under way and no planned one, by counting starts and ends.
fn downtime_h(outages: &[&Outage]) -> f64 {
    let [first, last] = ["2024-01-01 00:00:00+00:00", "2025-01-01 00:00:00+00:00"].map(seconds);
    let mut changes = Vec::new();
    for outage in outages {
        let planned = usize::from(outage.cause.starts_with("Planned work"));
        changes.push((seconds(&outage.date_off).clamp(first, last), planned, 1));
        changes.push((seconds(&outage.date_on).clamp(first, last), planned, -1));
    }
    changes.sort_unstable();
    let (mut under_way, mut down_s) = ([0, 0], 0);
    for pair in changes.windows(2) {
        let (time, planned, change) = pair[0];
        under_way[planned] += change;
        if under_way[0] > 0 && under_way[1] == 0 {
            down_s += pair[1].0 - time;
        }
    }
    down_s as f64 / 3600.0
}

#[test]
#[ignore = "needs the reference data"]
fn the_main_job_runs_on_bc_hydros_outages() {
    let file = reference_data("incidents/bchydro_outages.csv.gz");
    let mut reader = csv::Reader::from_reader(flate2::read::GzDecoder::new(File::open(&file).unwrap()));
    // Some outages are listed again as they develop, and the last row stands. An id that comes again in another
    // municipality, or at a time apart, is a further outage.
    let mut outages = BTreeMap::<(String, String), Vec<Outage>>::new();
    for outage in reader.deserialize::<Outage>().map(Result::unwrap) {
        let listed = outages.entry((outage.id.clone(), outage.municipality.clone())).or_default();
        listed.retain(|earlier| {
            let overlaps = earlier.date_off < outage.date_on && outage.date_off < earlier.date_on;
            earlier.date_off != outage.date_off && !overlaps
        });
        listed.push(outage);
    }
    let mut municipalities = BTreeMap::<&str, Vec<&Outage>>::new();
    outages.values().flatten().for_each(|outage| municipalities.entry(&outage.municipality).or_default().push(outage));

    let site = Site::new();
    let nodes: String = municipalities.keys().map(|name| format!("\"{name}\",bc\n")).collect();
    site.import("nodes", &format!("node_id,region\n{nodes}"));
    let mut import = vec!["import", "incidents", file.to_str().unwrap()];
    for map in ["incident_id=id", "asset_id=municipality", "started_at=dateOff", "restored_at=dateOn"] {
        import.extend(["--map", map]);
    }
    site.ok(&import);
    site.run_over("2024-01-01", "2025-01-01");

    let nodes = site.sql("SELECT node_id, observed_downtime_h FROM node_availability WHERE period = 'all'");
    assert_eq!(nodes.len(), municipalities.len());
    for node in &nodes {
        assert_near(&node["observed_downtime_h"], downtime_h(&municipalities[node["node_id"].as_str().unwrap()]), 1e-6);
    }
    let causes = site.row(
        "SELECT
            count(*) FILTER (WHERE cause_class(cause) = 'other') AS other,
            count(*) FILTER (WHERE cause_class(cause) <> 'unknown') AS stated,
            max(cause_class(cause)) FILTER (WHERE cause = 'Under investigation') AS investigated,
            (SELECT count(*) FROM events WHERE cause LIKE 'Planned work%') AS unexcused
         FROM incidents WHERE cause NOT LIKE 'Planned work%'",
    );
    assert_eq!(json!([causes["investigated"], causes["unexcused"]]), json!(["unknown", 0]));
    let [other, stated] = ["other", "stated"].map(|name| causes[name].as_u64().unwrap());
    assert!(stated > 13_000 && 10 * other < stated, "{causes}");
}
