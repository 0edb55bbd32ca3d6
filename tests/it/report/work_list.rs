//! The actions, their savings and their dates.

use std::fmt::Write;

use serde_json::Value;

use super::{days, import_readings, readings};
use crate::support::{Site, assert_near};

fn actions(site: &Site) -> Vec<Value> {
    site.sql("SELECT *, asset_id || ' ' || action AS task FROM work_list ORDER BY rank")
}

fn names(rows: &[Value]) -> Vec<&str> {
    rows.iter().map(|row| row["task"].as_str().unwrap()).collect()
}

/// The default node under 5 strikes per km² a month, given the chance that a surge passes its protection.
fn availability(breach: f64) -> f64 {
    1.0 / (1.0 + 20e-6 * 4.0 + 0.1 * std::f64::consts::FRAC_PI_4 * 5.0 * breach / 720.0 * 48.0)
}

#[test]
fn actions_are_ranked_by_the_downtime_they_save() {
    let site = Site::new();
    site.import(
        "nodes",
        "node_id,station_id,retired_on\nopen,S,\nhigh,S,\nsilent,S,\nsound,S,\nmended,S,\nretired,S,2025-01-20\nnever,S,\n",
    );
    // Thunder in July and August alone: 62 days, or 1,488 hours.
    let mut weather = String::from("station_id,ts,strikes_per_km2\n");
    for day in days("2024-02-01", "2025-02-01") {
        let stormy = ("2024-07".."2024-09").contains(&day.to_string().as_str());
        writeln!(weather, "S,{day},{}", if stormy { 5.0 / 30.0 } else { 0.0 }).unwrap();
    }
    site.import("weather", &weather);
    import_readings(
        &site,
        &[
            readings("open", 3.0, "2024-02-01", "2025-02-01"),
            "open,2025-01-31T15:00:00Z,,true\n".into(),
            readings("high", 8.0, "2024-02-01", "2025-02-01"),
            readings("silent", 3.0, "2024-02-01", "2025-01-10"),
            readings("sound", 4.0, "2024-02-01", "2025-02-01"),
            readings("mended", 3.0, "2024-02-01", "2025-02-01"),
            "mended,2025-01-31T03:00:00Z,,true\n".into(),
            readings("retired", 9.0, "2024-02-01", "2025-01-20"),
        ],
    );
    site.ok(&["run", "--as-of", "2025-02-01"]);

    let rows = actions(&site);
    let expected =
        ["open repair_open_circuit", "high improve_electrode", "silent revive_sensor", "never measure_ground"];
    assert_eq!(names(&rows), expected);
    let at_norm = availability((-7.0_f64).exp());
    let open_loss_h = 1488.0 * (at_norm - availability(1.0));
    assert_near(&rows[0]["downtime_saved_h"], open_loss_h, 1e-6);
    assert_near(&rows[1]["downtime_saved_h"], 1488.0 * (at_norm - 0.995_391_941), 1e-5);
    assert_near(&rows[2]["downtime_saved_h"], open_loss_h * (1.0 - (1.0 - (-0.02_f64).exp()) / 0.02), 1e-6);
    let due: Vec<_> = rows.iter().map(|row| row["due_on"].as_str().unwrap()).collect();
    assert_eq!(due, ["2025-02-01", "2025-06-30", "2025-02-08", "2025-03-03"]);
    assert!(rows[1]["reason"].as_str().unwrap().ends_with("The thunder season starts in July."), "{}", rows[1]);
}

#[test]
fn without_lightning_the_saving_is_unknown_and_an_open_circuit_leads() {
    let site = Site::new();
    import_readings(
        &site,
        &[readings("high", 8.0, "2025-01-01", "2025-02-01"), "open,2025-01-31T15:00:00Z,,true\n".into()],
    );
    site.ok(&["run", "--as-of", "2025-02-01"]);
    let rows = actions(&site);
    assert_eq!(names(&rows), ["open repair_open_circuit", "high improve_electrode"]);
    assert!(rows.iter().all(|row| row["downtime_saved_h"].is_null()));
}

#[test]
fn fast_growth_calls_for_an_excavation_and_a_renewal_ends_it() {
    let site = Site::new();
    let grown =
        |(index, day): (usize, _)| format!("N,{day}T09:00:00Z,{},false\n", 1.2_f64.powf(index as f64 / 365.25) * 3.0);
    import_readings(&site, &days("2022-01-01", "2025-01-01").enumerate().map(grown).collect::<Vec<_>>());
    site.ok(&["run", "--as-of", "2025-01-01"]);
    let rows = actions(&site);
    assert_eq!(names(&rows), ["N improve_electrode", "N excavate"]);
    assert!(rows[1]["reason"].as_str().unwrap().starts_with("Resistance grows by 20"), "{}", rows[1]);

    site.import("electrode_visits", "node_id,visited_on,renewed\nN,2025-01-01,true\n");
    import_readings(&site, &[readings("N", 2.0, "2025-01-02", "2025-01-10")]);
    site.ok(&["run", "--as-of", "2025-01-10"]);
    assert_eq!(actions(&site), [] as [Value; 0]);
}
