//! The soil in a run, scenarios, and the accuracy page.

use std::collections::HashMap;
use std::f64::consts::TAU;

use chrono::{Days, NaiveDate};

use crate::support::{Site, assert_near, reference_data};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Two years from 2023 at station A, without the days in `gap`. It thunders on every day of July.
fn weather(gap: std::ops::Range<u64>) -> String {
    let rows = (0..731).filter(|day| !gap.contains(day)).map(|day| {
        let date = NaiveDate::from_ymd_opt(2023, 1, 1).unwrap() + Days::new(day);
        let air_temp_c = 12.0 + 11.0 * (TAU * (day as f64 - 200.0) / 365.25).cos();
        format!(
            "A,{date},{air_temp_c:.1},{},{}\n",
            if day % 4 == 0 { 9 } else { 0 },
            date.format("%m").to_string() == "07"
        )
    });
    format!("station_id,ts,air_temp_c,precip_mm,thunder\n{}", rows.collect::<String>())
}

/// The rows of one of a scenario's tables, by column name.
fn table(site: &Site, name: &str) -> Vec<HashMap<String, String>> {
    let mut file = csv::Reader::from_path(site.path("groundwatch-simulation").join(name)).unwrap();
    file.deserialize().map(Result::unwrap).collect()
}

fn number(row: &HashMap<String, String>, column: &str) -> f64 {
    row[column].parse().unwrap()
}

fn shipped(name: &str) -> String {
    format!("{ROOT}/data/scenarios/{name}.toml")
}

#[test]
fn the_rod_formula_is_in_sql() {
    let site = Site::new();
    assert_near(&site.row("SELECT rod_resistance(100, 3, 16, 0.7) AS ohm")["ohm"], 33.327, 5e-4);
    assert!(site.output(&["sql", "SELECT rod_resistance(100, 0, 16, 0.7)"]).status.code() != Some(0));
}

#[test]
fn a_run_models_the_soil_across_gaps_and_follows_probes() {
    let site = Site::new();
    site.import("weather", &weather(400..460));
    site.import("weather", "station_id,ts,air_temp_c\nB,2024-05-01,14\nB,2024-05-02,15\n");
    site.import("soil_probes", "station_id,ts,depth_m,temp_c,moisture\nA,2023-08-01,0.5,25,0.2\n");
    site.ok(&["run", "--from", "2023-01-01", "--as-of", "2025-01-01"]);

    let counts = site.sql(
        "SELECT station_id, source, count(*) AS n, count(moisture) AS wet FROM soil_daily GROUP BY 1, 2 ORDER BY 1, 2",
    );
    let counts: Vec<_> = counts
        .iter()
        .map(|row| format!("{} {} {} {}", row["station_id"], row["source"], row["n"], row["wet"]))
        .collect();
    assert_eq!(
        counts,
        [r#""A" "climate" 360 360"#, r#""A" "probes" 6 6"#, r#""A" "weather" 4020 4020"#, r#""B" "weather" 12 0"#]
    );

    let probed = site.row("SELECT * FROM soil_daily WHERE day = '2023-08-01' AND depth_m = 0.5");
    assert_near(&probed["temp_c"], 25.0, 1e-6);
    assert_near(&probed["relative_resistivity"], 1.025_f64.powi(-5) * (0.314_f64 / 0.2).powi(2), 1e-6);
    // The gap is in February and March, and the weather repeats each year.
    let change = "SELECT max(temp_c) - min(temp_c) AS c FROM soil_daily WHERE depth_m = 1 AND day IN ('2023-03-20', '2024-03-19')";
    assert_near(&site.row(change)["c"], 0.0, 0.4);
}

#[test]
fn a_scenario_in_steady_soil_gives_the_reference_availability() {
    let site = Site::new();
    // Without its terms the soil stays at its reference, in which the default rod has 8 Ω.
    let scenario = "years = 2
        title = '<b>'
        climate.preset = 'temperate'
        soil = { resistivity_ohm_m = 24.0046, temp_coefficient = 0, moisture_exponent = 0, freezing_strength = 0 }
        electrode.loss_mm = 0
        lightning.strikes_per_month = 5";
    site.write("steady.toml", scenario);
    site.ok(&["simulate", "steady.toml"]);
    let years = table(&site, "yearly.csv");
    assert_eq!((years.len(), table(&site, "seasonal.csv").len(), table(&site, "daily.csv").len()), (2, 12, 730));
    for (column, expected, tolerance) in [
        ("resistance_ohm", 8.0, 1e-3),
        ("classical", 0.999920006, 1e-9),
        ("dynamic", 0.995391941, 1e-6),
        ("downtime_h", 8760.0 * (1.0 - 0.995391941), 0.01),
        ("days_over_norm", 365.0, 0.0),
    ] {
        assert!((number(&years[1], column) - expected).abs() <= tolerance, "{column}: {}", years[1][column]);
    }
    let page = std::fs::read_to_string(site.path("groundwatch-simulation/index.html")).unwrap();
    assert!(page.contains("<svg") && !page.contains("<b>"));
    assert!(!site.path("groundwatch-data").exists());
}

#[test]
fn variants_stand_side_by_side_and_follow_the_seed() {
    let site = Site::new();
    let scenario = std::fs::read_to_string(shipped("rods-or-sensor")).unwrap().replace("years = 30", "years = 4");
    site.write("one.toml", &scenario);
    site.write("other.toml", scenario.replace("seed = 1", "seed = 2"));
    let summary = |file: &str| {
        site.ok(&["simulate", file]);
        table(&site, "summary.csv")
    };
    let variants = summary("one.toml");
    assert_eq!(
        variants.iter().map(|row| &row["variant"]).collect::<Vec<_>>(),
        ["as built", "6 m rods", "two more rods", "sensor"]
    );
    assert!(variants[1..].iter().all(|row| number(row, "downtime_h") < number(&variants[0], "downtime_h")));
    assert!(number(&variants[0], "resistance_p10_ohm") < number(&variants[0], "resistance_p90_ohm"));
    assert!(variants == summary("one.toml") && variants != summary("other.toml"));
}

#[test]
fn the_published_case_is_met_and_called_a_fit() {
    let site = Site::new();
    let printed = site.ok(&["simulate", &shipped("published")]);
    assert!(printed.contains("15.37") && printed.contains("not a validation") && printed.contains("(fitted)"));
    let years = table(&site, "yearly.csv");
    for (year, downtime_h) in [(1, 2.8), (12, 7.63), (23, 15.37)] {
        assert!((number(&years[year - 1], "downtime_h") / downtime_h - 1.0).abs() < 0.05, "year {year}");
    }
}

#[test]
fn the_stored_fleet_starts_from_its_readings_and_its_stations_lightning() {
    let site = Site::new();
    site.import("weather", &weather(0..0));
    site.import("nodes", "node_id,station_id,soil_resistivity_ohm_m\nread,A,\nlisted,A,300\nblank,A,\nastray,,50\n");
    let readings: String =
        (1..=12).map(|month| format!("read,2024-{month:02}-15,{}\n", if month == 3 { 12 } else { 8 })).collect();
    site.import("grounding", &format!("node_id,ts,resistance_ohm\n{readings}"));

    let output = site.output(&["simulate", &shipped("fleet")]);
    let notes = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && notes.contains("node blank") && notes.contains("node astray"), "{notes}");
    assert_eq!(table(&site, "nodes.csv").len(), 3 * 2);

    site.write("one.toml", "years = 1\nweather_samples = 0\nfleet.nodes = ['read']");
    site.ok(&["simulate", "one.toml"]);
    let days = table(&site, "daily.csv");
    for (day, read_ohm) in [(73, 12.0), (257, 8.0)] {
        assert!((number(&days[day], "resistance_ohm") / read_ohm - 1.0).abs() < 0.05, "{:?}", days[day]);
    }
    assert!(days.iter().all(|day| (number(day, "dynamic") < number(day, "classical")) == (day["month"] == "7")));
}

#[test]
fn a_mistake_in_a_scenario_is_named() {
    let site = Site::new();
    for (lines, expected) in [
        ("", "give [climate] a `preset`"),
        ("climate.preset = 'moon'", "temperate"),
        ("climate.station = 'Z'", "\"Z\""),
        (
            "climate = { mean_air_temp_c = 5, peak_air_temp_c = 20, precip_mm = [9,9,9,9,9,9,9,9,9,9,9,9] }",
            "lightning is unknown",
        ),
        ("climate.preset = 'arid'\nelectrode.rod_lenght_m = 3", "rod_lenght_m"),
        ("climate.preset = 'arid'\nelectrode.material = 'wood'", "copper"),
        ("climate.preset = 'arid'\nsoil.resistivity_ohm_m = nan", "soil.resistivity_ohm_m must be"),
        ("climate.preset = 'arid'\nlightning.strikes_per_month = [1, 2]", "one number, or twelve"),
        ("[fleet]", "import `nodes`"),
    ] {
        site.write("bad.toml", format!("years = 1\n{lines}"));
        let error = site.fails(1, &["simulate", "bad.toml"]);
        assert!(error.contains("bad.toml") && error.contains(expected), "{lines}: {error}");
    }
    assert!(site.fails(1, &["accuracy", "nowhere"]).contains("IN_Bedford_5_WNW.txt"));
}

#[test]
#[ignore = "needs the reference data"]
fn the_accuracy_page_is_what_the_command_measures() {
    let page = Site::new().ok(&["accuracy", reference_data("soil").parent().unwrap().to_str().unwrap()]);
    // The one known miss is the span that holds Bedford's faulty probe.
    let missed: Vec<&str> = page.lines().filter(|line| line.contains("**no**")).collect();
    assert!(missed.iter().all(|line| line.starts_with("| Bedford | 2012 | 2013 to 2017")), "{missed:?}");
    let kept = std::fs::read_to_string(format!("{ROOT}/docs/accuracy.md")).unwrap();
    assert!(page == kept, "docs/accuracy.md is out of date; `groundwatch accuracy --help` says how to write it again");
}
