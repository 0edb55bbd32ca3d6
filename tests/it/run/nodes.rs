//! Availability of nodes and regions.

use serde_json::json;

use super::daily;
use crate::support::{Site, assert_near};

/// The published formula, written out apart from the code under test.
fn availability(compliance: f64, within_norm: bool, strikes: f64) -> f64 {
    let breach = if within_norm { (-7.0_f64).exp() } else { (-3.5 * compliance).exp() };
    1.0 / (1.0 + 20e-6 * 4.0 + (0.1 * std::f64::consts::FRAC_PI_4 * strikes).min(1.0) * breach / 720.0 * 48.0)
}

#[test]
fn the_reference_values_come_through_the_whole_run() {
    let cases = [
        (3.0, 0.0, 0.999920006),
        (4.0, 10.0, 0.999872270),
        (4.01, 10.0, 0.998327809),
        (8.0, 5.0, 0.995391941),
        (40.0, 20.0, 0.955055831),
    ];
    let each = |row: &dyn Fn(usize, f64, f64) -> String| {
        cases.iter().enumerate().map(|(node, case)| row(node, case.0, case.1)).collect::<Vec<_>>().join("\n")
    };
    let site = Site::new();
    site.import("nodes", &format!("node_id,region,station_id\n{}", each(&|node, _, _| format!("00{node},r,s{node}"))));
    site.import(
        "grounding",
        &daily("node_id,ts,resistance_ohm", "2025-06-01", 30, |_, day| {
            each(&|node, resistance, _| format!("00{node},{day}T12:00:00Z,{resistance}"))
        }),
    );
    site.import(
        "weather",
        &daily("station_id,ts,strikes_per_km2", "2025-06-01", 30, |_, day| {
            each(&|node, _, strikes| format!("s{node},{day}T12:00:00Z,{}", strikes / 30.0))
        }),
    );
    site.ok(&["run", "--as-of", "2025-07-01"]);

    let rows = site.sql("SELECT * FROM node_availability WHERE period = 'summer' ORDER BY node_id");
    assert_eq!(rows.len(), cases.len());
    for (row, (_, strikes, expected)) in rows.iter().zip(cases) {
        assert_near(&row["dynamic"], expected, 5e-10);
        assert_near(&row["worst_day"], expected, 5e-10);
        assert_near(&row["downtime_h"], 720.0 * (1.0 - expected), 1e-6);
        assert_near(&row["classical"], 0.999920006, 5e-10);
        assert_near(&row["monitored"], availability(1.0, true, strikes), 1e-12);
        assert_eq!((&row["meets_norm"], &row["worst_on"]), (&json!(expected >= 0.999), &json!("2025-06-01")));
        assert!(row["observed"].is_null());
    }
    assert_eq!(rows.iter().map(|row| row["near_norm"] == true).collect::<Vec<_>>(), [false, true, true, false, false]);
    assert_near(&rows[0]["failures"], 720.0 * 20e-6, 1e-12);
    let region = site.row("SELECT * FROM region_availability WHERE period = 'all'");
    assert_near(&region["dynamic"], cases.iter().map(|case| case.2).sum::<f64>() / 5.0, 5e-10);
    assert_near(&region["worst_day"], 0.955055831, 5e-10);
    assert_eq!((&region["nodes_below_norm"], &rows[0]["node_id"]), (&json!(3), &json!("000")));
}

#[test]
fn short_gaps_are_interpolated_and_long_ones_stay_unknown() {
    let site = Site::with_settings("[model]\nthunder_days = [0, 0, 0, 0, 0, 30, 0, 0, 0, 0, 0, 0]");
    site.import(
        "grounding",
        &daily("node_id,ts,resistance_ohm,open_circuit", "2025-06-01", 30, |index, day| match index {
            5..8 | 15..19 => String::new(),
            4 => format!("a,{day}T01:00:00Z,2,\na,{day}T02:00:00Z,90,\na,{day}T03:00:00Z,1,"),
            8 => format!(
                "a,{day}T01:00:00Z,5,\na,{day}T02:00:00Z,7,\na,{day}T03:00:00Z,999,true\na,{day}T04:00:00Z,,true"
            ),
            25 => format!("a,{day}T01:00:00Z,,true"),
            _ => format!("a,{day}T12:00:00Z,3,"),
        }),
    );
    site.run_over("2025-06-01", "2025-07-01");

    let days = site.sql("SELECT * FROM node_daily ORDER BY day");
    assert_eq!(days.len(), 30);
    for (index, source, resistance) in
        [(4, "measured", 2.0), (5, "modelled", 3.0), (7, "modelled", 5.0), (8, "measured", 6.0)]
    {
        assert_eq!(days[index]["source"], source);
        assert_near(&days[index]["resistance_ohm"], resistance, 1e-12);
    }
    assert!(days[15..19].iter().all(|day| day["source"] == "unknown" && day["availability"].is_null()));
    let open = availability(0.0, false, 3.0);
    assert_near(&days[8]["availability"], (open + availability(4.0 / 6.0, false, 3.0)) / 2.0, 1e-12);
    assert_near(&days[25]["availability"], open, 1e-12);
    let node = site.row("SELECT * FROM node_availability WHERE period = '2025-06'");
    assert_near(&node["coverage"], 26.0 / 30.0, 1e-12);
    assert_near(&node["measured_share"], 23.0 / 26.0, 1e-12);
    assert_eq!((&node["region"], &node["worst_on"]), (&json!("unassigned"), &json!("2025-06-26")));
}

#[test]
fn days_follow_the_zone_across_clock_changes() {
    let site = Site::with_settings("timezone = 'Europe/Kyiv'");
    let hours = |day| (0..24).map(|hour| format!("a,{day}T{hour:02}:30:00Z,3")).collect::<Vec<_>>().join("\n");
    for first in ["2025-03-29", "2025-10-25"] {
        site.import("grounding", &daily("node_id,ts,resistance_ohm", first, 3, |_, day| hours(day)));
    }
    site.import("incidents", "asset_id,started_at,restored_at\na,2025-03-31 23:00,2025-04-01 02:00");
    site.run_over("2025-03-01", "2025-11-01");

    let days = site.sql("SELECT readings FROM grounding_daily WHERE day IN ('2025-03-30', '2025-10-26') ORDER BY day");
    assert_eq!(days, [json!({"readings": 23}), json!({"readings": 25})]);
    let months =
        site.sql("SELECT observed FROM node_availability WHERE period IN ('2025-03', '2025-04') ORDER BY period");
    assert_near(&months[0]["observed"], 1.0 - 1.0 / 743.0, 1e-12);
    assert_near(&months[1]["observed"], 1.0 - 2.0 / 720.0, 1e-12);
}

#[test]
fn missing_lightning_falls_back_in_order_and_is_never_zero() {
    let site = Site::new();
    site.import("nodes", "node_id,region,station_id\na,north,s\nb,north,\nc,south,");
    site.import(
        "weather",
        "station_id,ts,thunder,strikes_per_km2\n\
         s,2024-07-01,true,\ns,2024-07-02,false,\ns,2024-07-03,,\n\
         s,2025-06-01T10:00:00Z,true,0.25\ns,2025-06-01T11:00:00Z,,0.25\ns,2025-06-02,false,",
    );
    let printed = site.run_over("2025-06-01", "2025-08-01");
    assert!(printed.contains("c: Has months with no lightning data"), "{printed}");

    let rows =
        site.sql("SELECT round(strikes_per_month, 9) AS strikes, source FROM node_lightning ORDER BY node_id, month");
    let expected = [
        (Some(7.5), "station"),
        (Some(1.5), "other years"),
        (Some(7.5), "region"),
        (Some(1.5), "region"),
        (None, "unknown"),
        (None, "unknown"),
    ];
    assert_eq!(rows, expected.map(|(strikes, source)| json!({"strikes": strikes, "source": source})));
}

#[test]
fn a_node_counts_only_in_service_and_with_its_own_figures() {
    let site = Site::with_settings("[model]\nhemisphere = 'south'\nflash_density_per_km2_year = 0");
    site.import(
        "nodes",
        "node_id,installed_on,retired_on,norm_ohm,failure_rate_per_h\na,2025-06-11,2025-06-21,10,0.001",
    );
    site.import("grounding", &daily("node_id,ts,resistance_ohm", "2025-06-01", 30, |_, day| format!("a,{day},20")));
    site.run_over("2025-06-01", "2025-07-01");

    let node = site.row("SELECT * FROM node_availability WHERE period = 'winter'");
    assert_near(&node["dynamic"], 1.0 / 1.004, 1e-12);
    assert_eq!((&node["days"], &node["coverage"]), (&json!(10), &json!(1.0)));
    assert_eq!(site.row("SELECT DISTINCT compliance FROM node_daily")["compliance"], 0.5);
}

#[test]
fn a_bare_store_runs_and_says_what_it_could_not_compute() {
    let site = Site::new();
    assert!(site.ok(&["run"]).contains("The run covers no day"));

    site.import("grounding", "node_id,ts,resistance_ohm\na,2025-06-01T12:00:00Z,3");
    let printed = site.ok(&["run", "--as-of", "2025-06-02"]);
    for note in ["no lightning data", "no incident log", "no lines", "is not in `nodes`"] {
        assert!(printed.contains(note), "{note}: {printed}");
    }
    let node = site
        .row("SELECT dynamic, monitored, observed, meets_norm, coverage FROM node_availability WHERE period = 'all'");
    assert_eq!(
        node,
        json!({"dynamic": null, "monitored": null, "observed": null, "meets_norm": null, "coverage": 0.0})
    );
}
