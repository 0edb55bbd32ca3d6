//! A run that reuses the previous one gives what a full run gives.

use chrono::{Days, NaiveDate};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use super::daily;
use crate::support::Site;

const READINGS: &str = "node_id,ts,resistance_ohm";
const DAYS: usize = 420;
const FIRST: NaiveDate = NaiveDate::from_ymd_opt(2024, 1, 10).unwrap();

#[derive(Debug, Clone, Copy)]
enum Event {
    OneMoreDay,
    NextMonth,
    EarlierEnd,
    LateReading,
    Correction,
    LateWeather,
    ChangedNode,
    ChangedZone,
    NewParameters,
    Incident,
}

/// Every row of the tables that are computed in part, and of some that are built on them.
fn results(site: &Site) -> Vec<Value> {
    let tables = [
        "node_id || day, resistance_ohm, readings, open_share FROM grounding_daily",
        "node_id || day || source, resistance_ohm, availability, compliance FROM node_daily",
        "node_id || period || coalesce(CAST(worst_on AS text), ''), dynamic, observed, measured_share FROM node_availability",
        "region || period, dynamic, monitored, coverage FROM region_availability",
        "node_id || month, coefficient, to_worst, NULL FROM seasonal_coefficients",
        "node_id || status, drift_per_year, drift_low, drift_high FROM corrosion",
        "node_id || started_on || began, level_ohm, change, measured_days FROM node_levels",
        "node_id || state || sensor, level_ohm, worst_ohm, NULL FROM node_status",
    ];
    let parts = tables.map(|rows| format!("SELECT * FROM (SELECT {rows}) AS t (key, a, b, c)"));
    site.sql(&format!("{} ORDER BY key", parts.join(" UNION ALL ")))
}

fn agree(found: &Value, expected: &Value) -> bool {
    ["key", "a", "b", "c"].into_iter().all(|name| match (found[name].as_f64(), expected[name].as_f64()) {
        (Some(found), Some(expected)) => (found - expected).abs() <= 1e-10 * expected.abs().max(1.0),
        _ => found[name] == expected[name],
    })
}

#[test]
fn an_incremental_run_equals_a_full_one_after_any_change() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let site = Site::new();
    site.import("nodes", "node_id,region,station_id\na,north,s\nb,north,s\nc,south,s");
    let noise: Vec<f64> = (0..DAYS).map(|_| random.random_range(0.0..1.0)).collect();
    site.import(
        "grounding",
        &daily(READINGS, &FIRST.to_string(), DAYS, |index, day| {
            let resistance = 3.0 + (index as f64 / 58.0).sin() + noise[index];
            let nodes = [("a", true), ("b", noise[index] > 0.4), ("c", index % 170 == 0)];
            nodes
                .iter()
                .filter(|node| node.1)
                .map(|(node, _)| format!("{node},{day}T22:30:00Z,{resistance:.2}\n"))
                .collect()
        }),
    );
    site.import(
        "weather",
        &daily("station_id,ts,thunder", &FIRST.to_string(), 360, |index, day| {
            format!("s,{day},{}", noise[index] > 0.8)
        }),
    );

    use Event::*;
    let mut events = [
        OneMoreDay,
        NextMonth,
        EarlierEnd,
        LateReading,
        Correction,
        LateWeather,
        ChangedNode,
        ChangedZone,
        NewParameters,
        Incident,
    ];
    events.shuffle(&mut random);
    let (mut as_of, mut zone, mut norm_ohm) = (FIRST + Days::new(385), "UTC", 4.0);
    site.ok(&["run", "--as-of", &as_of.to_string()]);
    for event in events {
        let day = FIRST + Days::new(random.random_range(200..370));
        match event {
            OneMoreDay => {
                site.import("grounding", &format!("{READINGS}\nb,{as_of}T10:00:00Z,9"));
                as_of = as_of + Days::new(1);
            }
            NextMonth => as_of = as_of + Days::new(31),
            EarlierEnd => as_of = as_of - Days::new(12),
            LateReading => drop(site.import("grounding", &format!("{READINGS}\nb,{day}T00:10:00Z,12"))),
            Correction => drop(site.import("grounding", &format!("{READINGS}\na,{day}T22:30:00Z,30"))),
            LateWeather => drop(site.import("weather", "station_id,ts,strikes_per_km2\ns,2023-01-15,2")),
            ChangedNode => drop(site.import("nodes", "node_id,region,norm_ohm,installed_on\nb,south,3.3,2024-02-17")),
            ChangedZone => zone = "Europe/Kyiv",
            NewParameters => norm_ohm = 3.6,
            Incident => drop(site.import("incidents", &format!("asset_id,started_at\na,{day}T05:00:00Z"))),
        }
        site.write("groundwatch.toml", format!("timezone = '{zone}'\n[model]\nnorm_ohm = {norm_ohm}"));
        site.ok(&["run", "--as-of", &as_of.to_string()]);
        let found = results(&site);
        site.ok(&["run", "--as-of", &as_of.to_string(), "--full"]);
        let expected = results(&site);
        assert!(
            expected.len() > 1_500 && found.len() == expected.len(),
            "after {event:?}: {} rows of {}",
            found.len(),
            expected.len()
        );
        assert_eq!(
            found.iter().zip(&expected).find(|(found, expected)| !agree(found, expected)),
            None,
            "after {event:?}"
        );
    }
}

#[test]
fn slices_under_a_memory_limit_give_the_same_results() {
    let site = Site::new();
    let nodes: Vec<String> = (0..12).map(|number| format!("n{number}")).collect();
    // The first and the last are unlisted, and lie outside every cut.
    site.import("nodes", &format!("node_id\n{}", nodes[1..9].join("\n")));
    site.import(
        "grounding",
        &daily(READINGS, "2025-01-01", 400, |index, day| {
            let row = |(number, node)| {
                (0..24)
                    .map(move |hour| format!("{node},{day}T{hour:02}:00:00Z,{}\n", 2 + (index * 7 + number + hour) % 5))
            };
            nodes.iter().enumerate().flat_map(row).collect()
        }),
    );
    site.run_over("2025-01-01", "2026-02-05");
    let expected = results(&site);
    site.write("groundwatch.toml", "memory_limit = '8MB'");
    site.ok(&["run", "--full", "--as-of", "2026-02-05"]);
    let found = results(&site);
    assert!(
        found.len() == expected.len() && found.iter().zip(&expected).all(|(found, expected)| agree(found, expected))
    );
    assert_eq!(site.row("SELECT sum(readings) AS n FROM grounding_daily")["n"], 12 * 400 * 24);

    // Sorting every reading needs more than the limit, so it spills.
    let ranked = "SELECT *, row_number() OVER (ORDER BY node_id DESC, ts DESC) AS place FROM grounding";
    for query in ["SELECT * FROM grounding", ranked].map(|rows| format!("{rows} ORDER BY resistance_ohm, ts DESC")) {
        let sorted = site.ok(&["sql", "--format", "csv", &query]);
        let ohms: Vec<&str> = sorted.lines().skip(1).map(|line| line.split(',').nth(2).unwrap()).collect();
        assert!(ohms.len() == 12 * 400 * 24 && ohms.is_sorted());
    }
    let plan = site.ok(&[
        "sql",
        "--format",
        "csv",
        "EXPLAIN ANALYZE SELECT * FROM grounding ORDER BY resistance_ohm, ts DESC",
    ]);
    assert!(plan.contains("spill_count=") && !plan.contains("spill_count=0"), "{plan}");
}
