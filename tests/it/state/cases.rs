//! Small fleets on which a long fit alone gives the wrong state. Their files are in tests/fixtures/state.

use std::path::Path;

use serde_json::{Value, json};

use crate::support::{Site, assert_near};

/// A site with a case's files, its nodes, and the readings of `grounding`.
fn case(name: &str, grounding: &[&str]) -> Site {
    let site = Site::new();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/state").join(name);
    for file in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        site.write(file.file_name().to_str().unwrap(), std::fs::read(file.path()).unwrap());
    }
    site.ok(&["import", "nodes", "nodes.csv"]);
    for file in grounding {
        site.ok(&["import", "grounding", file]);
    }
    site
}

fn actions(site: &Site) -> Vec<String> {
    let rows = site.sql("SELECT asset_id || ' ' || action AS name FROM work_list ORDER BY rank");
    rows.iter().map(|row| row["name"].as_str().unwrap().to_owned()).collect()
}

#[track_caller]
fn of<'a>(rows: &'a [Value], node: &str) -> &'a Value {
    rows.iter().find(|row| row["node_id"] == node).unwrap_or_else(|| panic!("no {node} in {rows:?}"))
}

/// The geometric mean resistance of a scenario's days.
fn simulated_ohm(site: &Site, scenario: &str, days: std::ops::Range<usize>) -> Value {
    site.ok(&["simulate", scenario, "--out", "simulated"]);
    let text = std::fs::read_to_string(site.path("simulated/daily.csv")).unwrap();
    let column = text.lines().next().unwrap().split(',').position(|name| name == "resistance_ohm").unwrap();
    let ln_ohm = |line: &str| line.split(',').nth(column).unwrap().parse::<f64>().unwrap().ln();
    json!((text.lines().skip(1 + days.start).take(days.len()).map(ln_ohm).sum::<f64>() / days.len() as f64).exp())
}

#[test]
fn a_failed_ground_leads_the_work_from_its_third_day() {
    let site = case("failed-ground", &["grounding.csv"]);
    site.ok(&["run", "--as-of", "2025-05-01"]);
    let status = site.sql("SELECT * FROM node_status");
    let work = site.sql("SELECT asset_id AS node_id, * FROM work_list WHERE action = 'improve_electrode'");
    for days in [3, 5, 10, 20, 45, 80] {
        let node = format!("at400_for_{days:02}d");
        let (status, action) = (of(&status, &node), of(&work, &node));
        let since = "2025-05-01".parse::<chrono::NaiveDate>().unwrap() - chrono::Days::new(days);
        assert_eq!(
            json!([status["state"], status["sudden_rise"], status["since_on"]]),
            json!(["over_norm", true, since])
        );
        assert_near(&status["previous_level_ohm"], 3.0, 0.1);
        assert_near(&action["downtime_saved_h"], 21.0, 1.0);
        assert_eq!(action["due_on"], "2025-05-01");
        assert!(action["rank"].as_i64() < of(&work, "steady_6")["rank"].as_i64(), "{action}");
    }
    assert_eq!(of(&status, "at400_for_01d")["state"], "ok");
    assert!(actions(&site).iter().all(|action| !action.starts_with("at400_for_01d")));
    assert_near(&of(&status, "marginal_at400_for_02d")["level_ohm"], 3.55, 0.1);
}

#[test]
fn an_unrecorded_repair_takes_a_node_off_the_list() {
    let site = case("repair-stays-listed", &["g.csv"]);
    site.ok(&["run", "--as-of", "2026-06-15"]);
    assert_eq!(actions(&site), [""; 0]);
    let status = site.row("SELECT s.*, over_days, peak_ohm FROM node_status s JOIN node_outlook o ON o.node_id = s.node_id WHERE s.node_id = 'A'");
    assert_eq!(json!([status["state"], status["since_on"], status["over_days"]]), json!(["ok", "2026-06-01", 0]));
    assert_near(&status["peak_ohm"], 3.0 * 1.15, 0.15);
}

#[test]
fn a_step_is_no_season_of_the_node_or_of_its_neighbour() {
    let site = case("mended-sensor", &["grounding.csv"]);
    site.ok(&["run", "--as-of", "2026-01-01"]);
    assert_eq!(actions(&site), [""; 0]);
    assert_near(&site.row("SELECT max(to_worst) AS most FROM seasonal_coefficients")["most"], 1.0, 0.04);
    let levels = site.sql("SELECT * FROM node_levels WHERE node_id = 'mended' ORDER BY started_on");
    assert_eq!(json!([levels.len(), levels[1]["began"], levels[1]["started_on"]]), json!([2, "fall", "2025-04-01"]));
    assert_near(&levels[0]["level_ohm"], 8.0, 0.1);
    assert_near(&levels[1]["level_ohm"], 2.5, 0.05);
    let corrosion = site.row("SELECT * FROM corrosion WHERE node_id = 'mended'");
    assert_eq!(json!([corrosion["status"], corrosion["last_step_on"]]), json!(["step", "2025-04-01"]));
    assert_near(&corrosion["drift_per_year"], 0.0, 0.03);
}

#[test]
fn a_repair_does_not_turn_the_regions_curve() {
    let site = case("repair-turns-curve", &["g.csv"]);
    site.ok(&["run", "--as-of", "2026-12-21"]);
    let curve = site.sql("SELECT coefficient FROM region_seasonal_coefficients ORDER BY month");
    assert_near(&curve[1]["coefficient"], 1.15, 0.02);
    assert_near(&curve[7]["coefficient"], 0.85, 0.02);
    assert_eq!(actions(&site), [""; 0]);
}

#[test]
fn a_ground_found_open_counts_as_open_until_it_is_found_closed() {
    let site = case("found-open", &["grounding.csv", "visits.csv"]);
    site.fails(3, &["run", "--as-of", "2026-01-01", "--check"]);
    let year = site.sql("SELECT * FROM node_availability WHERE period = '2025'");
    assert_near(&of(&year, "V")["dynamic"], 0.9974, 1e-4);
    assert_eq!(json!([of(&year, "V")["coverage"], of(&year, "W")["coverage"]]), json!([1.0, 1.0]));
    let status = site.row("SELECT * FROM node_status WHERE state = 'open'");
    assert_eq!(
        json!([status["node_id"], status["since_on"], status["test_passed"]]),
        json!(["W", "2025-04-15", false])
    );
    assert_eq!(actions(&site), ["W repair_open_circuit"]);
}

#[test]
fn a_short_span_narrows_the_figures_and_not_the_state_or_the_work() {
    let site = case("short-span", &["g.csv", "o.csv"]);
    let state_and_work = || {
        let work = site.sql("SELECT rank, action, asset_id, downtime_saved_h FROM work_list ORDER BY rank");
        (site.sql("SELECT * FROM node_status ORDER BY node_id"), work)
    };
    site.ok(&["run", "--from", "2026-06-01", "--as-of", "2026-07-01"]);
    assert_eq!(actions(&site), ["B repair_open_circuit", "A improve_electrode"]);
    let days = site.row("SELECT count(*) AS days, max(compliance) AS most FROM node_daily WHERE node_id = 'B'");
    assert_eq!(days, json!({"days": 30, "most": 0.0}));
    let narrowed = state_and_work();
    site.ok(&["run", "--as-of", "2026-07-01"]);
    assert_eq!(narrowed, state_and_work());
}

#[test]
fn a_hand_reading_does_not_hide_a_dead_sensor() {
    let site = case("hand-test", &["g.csv", "hand.csv"]);
    site.fails(3, &["run", "--as-of", "2026-12-01", "--check"]);
    assert_eq!(actions(&site), ["A revive_sensor"]);
    let status = site.row("SELECT * FROM node_status WHERE sensor = 'silent'");
    let days = json!([status["last_sensor_on"], status["last_test_on"], status["next_test_on"]]);
    assert_eq!(days, json!(["2026-08-31", "2026-10-13", "2027-10-13"]));
}

#[test]
fn a_flaky_sensor_does_not_raise_the_fleets_break_rate() {
    let site = case("flaky-sensor", &["grounding.csv", "blips.csv"]);
    // Another one stays open for two days in every month.
    let spells = (1..=12).flat_map(|month| [10, 11].map(|day| format!("n1,2025-{month:02}-{day}T20:00:00Z,true\n")));
    site.import("grounding", &format!("node_id,ts,open_circuit\n{}", spells.collect::<String>()));
    site.ok(&["run", "--as-of", "2026-01-01"]);
    let node = site.row("SELECT break_rate_per_year, break_rate_source FROM node_inspection WHERE node_id = 'n5'");
    assert_eq!(node, json!({"break_rate_per_year": 0.02, "break_rate_source": "assumed"}));
    assert_eq!(site.row("SELECT subject FROM data_quality WHERE kind = 'erratic_node'")["subject"], "n0");
}

#[test]
fn a_scenario_starts_from_the_level_that_a_run_finds() {
    let site = case("simulate-glitch", &["grounding.csv"]);
    site.ok(&["import", "weather", "weather.csv"]);
    for has_run in [false, true] {
        if has_run {
            site.ok(&["run", "--as-of", "2025-01-01"]);
        }
        for scenario in ["spiky.toml", "rebuilt.toml"] {
            assert_near(&simulated_ohm(&site, scenario, 181..365), 3.0, 0.1);
        }
    }
}

#[test]
fn a_reading_on_the_day_of_a_renewal_is_the_new_electrodes() {
    let site = case("renewal-day", &["g.csv"]);
    site.ok(&["import", "electrode_visits", "v.csv"]);
    site.ok(&["run", "--as-of", "2026-12-01"]);
    let status = site.row("SELECT level_ohm, previous_level_ohm, state FROM node_status WHERE node_id = 'A'");
    assert_eq!(json!([status["level_ohm"], status["state"]]), json!([4.1, "ok"]));
    assert_near(&status["previous_level_ohm"], 26.0, 1e-9);
    site.write("a.toml", std::fs::read_to_string(site.path("s.toml")).unwrap() + "\nnodes = ['A']");
    assert_near(&simulated_ohm(&site, "a.toml", 273..304), 4.1, 0.2);
}
