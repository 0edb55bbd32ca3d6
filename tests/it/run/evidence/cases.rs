//! Small fleets on which missing evidence once passed for good news.

use serde_json::json;

use super::{case, plain_case, run_to};
use crate::support::assert_near;

const NETWORK: [&str; 5] = ["nodes", "grounding", "lines", "channels", "incidents"];

#[test]
fn blank_days_in_a_record_of_strikes_equal_zeros() {
    let weather = ["weather_B", "weather_Z", "weather_F"].map(|file| ("weather", file));
    let site = case("blank-strikes", &[&[("nodes", "nodes"), ("grounding", "grounding")], &weather[..]].concat());
    run_to(&site, "2026-01-01");
    let nodes =
        site.sql("SELECT * FROM node_lightning WHERE month IN ('2025-01-01', '2025-06-01') ORDER BY month, node_id");
    // January is calm. June has three days of 0.3 strikes or, at the flag's station, of thunder.
    for (node, strikes) in nodes.iter().zip([0.0, 0.0, 0.0, 0.9, 0.3, 0.9]) {
        assert_near(&node["strikes_per_month"], strikes, 1e-12);
    }
    let nodes = site.sql("SELECT dynamic, coverage FROM node_availability WHERE period = 'all' ORDER BY node_id");
    assert_eq!((&nodes[0], &nodes[0]["coverage"]), (&nodes[2], &json!(1.0)));

    // The storms that work must be done before are the same when the run sees only a winter.
    site.run_over("2025-12-01", "2026-01-01");
    let june = site.row("SELECT * FROM thunder_months WHERE node_id = 'blank' AND month = 6");
    assert_near(&june["strikes_per_month"], 0.9, 1e-12);
    assert_eq!(site.row("SELECT count(*) AS n FROM node_lightning")["n"], 3);
}

#[test]
fn with_no_log_a_line_is_unknown() {
    let site = plain_case("no-log", &NETWORK[..4]);
    assert!(run_to(&site, "2026-01-01").contains("There is no incident log"));
    assert_eq!(
        site.row(
            "SELECT expected, a.observed, flag, a.logged_share, outages, outage_density
             FROM line_availability AS a JOIN line_reliability AS r ON r.period = a.period
             WHERE a.period = 'all' AND cable_type = 'all'"
        ),
        json!({"expected": null, "observed": null, "flag": "no_log", "logged_share": 0.0, "outages": null, "outage_density": null})
    );
    let channel = site.row("SELECT * FROM channel_availability WHERE period = 'all'");
    assert_near(&channel["classical"], 0.99 / 1.00008_f64.powi(2), 1e-12);
    assert_eq!(json!([channel["observed"], channel["meets_norm"], channel["assumed_parts"]]), json!([null, false, 1]));
}

#[test]
fn a_log_that_stops_does_not_improve_the_lines() {
    let site = plain_case("log-stops", &NETWORK);
    let printed = run_to(&site, "2026-01-01");
    assert!(printed.contains("2024-01-03 to 2025-12-31 stays out") && printed.contains("--covers"), "{printed}");
    // The last of 24 cuts, 15 days apart, is on 19 December 2023. So the log covers 367 of the run's 1,096 days.
    let periods = "period IN ('2025', 'all') ORDER BY period";
    let lines = site.sql(&format!("SELECT * FROM line_reliability WHERE cable_type = 'all' AND {periods}"));
    assert_eq!(json!([lines[0]["outages"], lines[0]["outage_density"]]), json!([null, null]));
    assert_near(&lines[1]["outage_density"], 3.0 * 365.0 / 367.0, 1e-9);
    let channel = site.sql(&format!("SELECT * FROM channel_availability WHERE {periods}"));
    assert!(channel[0]["observed"].is_null());
    assert_near(&channel[1]["observed"], 1.0 - 4.0 / 367.0, 1e-12);
    assert_near(&channel[1]["logged_share"], 367.0 / 1096.0, 1e-12);
    assert_near(&channel[1]["observed_ceiling"], 1.0 - 4.0 / 1096.0, 1e-12);
}

#[test]
fn a_region_with_no_row_in_the_log_is_unknown_until_the_log_is_declared_complete() {
    let site = plain_case("one-region-logged", &["nodes", "grounding", "lines", "incidents"]);
    let printed = run_to(&site, "2026-01-01");
    assert!(printed.contains("no row for the assets of region west (about 12 expected)"), "{printed}");
    let query = "SELECT expected, observed, flag FROM line_availability WHERE period = 'all' ORDER BY line_id";
    let lines = site.sql(query);
    assert_near(&lines[0]["observed"], 1.0 - 96.0 / 8760.0, 1e-12);
    assert_eq!(lines[1..], vec![json!({"expected": null, "observed": null, "flag": "no_log"}); 2]);
    let regions = site.sql("SELECT observed FROM region_availability WHERE period = 'all' ORDER BY region");
    assert_eq!(regions, [json!({"observed": 1.0}), json!({"observed": null})]);

    site.write("more.csv", "asset_id,started_at,restored_at\nE,2025-01-05,2025-01-05 04:00:00");
    site.ok(&["import", "incidents", "more.csv", "--covers", "2025-01-01..2026-01-01"]);
    assert!(run_to(&site, "2026-01-01").contains("set unlogged_regions"));
    let lines = site.sql(query);
    assert_eq!(json!([lines[1]["observed"], lines[1]["flag"]]), json!([1.0, "no_outage"]));
    // The fleet has 24 outages of 4 h in 1,830 km-years, and that is worth one outage beside W's 900 km-years.
    assert_near(&lines[1]["expected"], 1.0 / (1.0 + 900.0 / (900.0 + 1830.0 / 24.0) * 4.0 / 8760.0), 1e-12);

    site.write("groundwatch.toml", "[model.log]\nunlogged_regions = ['west']");
    run_to(&site, "2026-01-01");
    assert_eq!(site.sql(query)[1]["flag"], "no_log");
}

#[test]
fn a_ticket_closed_late_hides_no_other_cut() {
    let site = plain_case("late-ticket", &["lines", "incidents"]);
    run_to(&site, "2026-01-01");
    let late_h = 165.0 * 24.0 - 1.0;
    let event = |class, restore_h: f64, downtime_h: f64| json!({"cause_class": class, "restore_h": restore_h, "downtime_h": downtime_h, "implausible": restore_h > 4.0});
    assert_eq!(
        site.sql("SELECT cause_class, restore_h, downtime_h, implausible FROM events ORDER BY started_at"),
        [
            event("equipment", late_h, late_h - 12.0),
            event("digging", 4.0, 4.0),
            event("vandalism", 4.0, 4.0),
            event("lightning", 4.0, 4.0)
        ]
    );
    let line = site.row("SELECT * FROM line_reliability WHERE period = 'all' AND cable_type = 'all'");
    assert_eq!(json!([line["outages"], line["median_restore_h"]]), json!([4, 4.0]));
    assert_near(&line["p90_restore_h"], 4.0 + 0.7 * (late_h - 4.0), 1e-9);
    assert_near(&site.row("SELECT hours_between(started_at, ends_at) AS h FROM downtime_spans")["h"], late_h, 0.0);
    assert_eq!(site.row("SELECT kind FROM data_quality")["kind"], "implausible_duration");
}

#[test]
fn a_cause_that_says_planned_is_excused() {
    let site = plain_case("planned-by-cause", &["nodes", "incidents"]);
    site.run_over("2025-01-01", "2026-01-01");
    assert_eq!(
        site.row(
            "SELECT observed, (SELECT count(*) FROM events) AS events FROM node_availability WHERE period = 'all'"
        ),
        json!({"observed": 1.0, "events": 0})
    );
}

#[test]
fn a_node_with_no_line_leaves_the_rest_ranked() {
    let site = plain_case("lone-mast", &NETWORK[..3]);
    run_to(&site, "2026-01-01");
    let points = site.sql("SELECT * FROM network_weak_points WHERE scope_kind = 'network' ORDER BY asset_id");
    assert_eq!(Vec::from_iter(points.iter().map(|point| &point["asset_id"])), ["A", "AB", "B"]);
    let ends_up = points[0]["availability"].as_f64().unwrap().powi(2);
    assert_near(&points[1]["saved_h_per_year"], 8760.0 * 0.0001 * ends_up, 1e-9);
}

#[test]
fn a_node_that_is_still_down_is_listed_and_lowers_its_region() {
    let site = case("down-and-green", &[("nodes", "nodes"), ("grounding", "g"), ("incidents", "i")]);
    run_to(&site, "2026-04-01");
    let region = site.row("SELECT * FROM region_availability WHERE period = 'all'");
    assert_near(&region["observed"], 1.0 - 31.0 / 180.0, 1e-12);
    let open = "SELECT asset_id, open_h, cause_class FROM open_outages";
    assert_eq!(site.row(open), json!({"asset_id": "A", "open_h": 744.0, "cause_class": "power"}));

    // Failures come at λb = 20e-6 and take 4 h, or by lightning and take 48 h.
    let rate_per_h = region["failure_rate_per_h"].as_f64().unwrap();
    assert_near(&region["mtbf_h"], 1.0 / rate_per_h, 1e-6);
    assert_near(&region["mean_restore_h"], (20e-6 * 4.0 + (rate_per_h - 20e-6) * 48.0) / rate_per_h, 1e-9);

    site.run_over("2026-03-22", "2026-04-01");
    assert_eq!(site.row(open)["open_h"], 744.0);
    assert_near(&site.row("SELECT observed FROM region_availability WHERE period = 'all'")["observed"], 0.5, 1e-12);
}

#[test]
fn a_channel_whose_only_line_is_cut_is_observed_down() {
    let site = plain_case("channel-cut", &NETWORK);
    run_to(&site, "2026-01-01");
    let channel = site.sql("SELECT * FROM channel_availability WHERE period IN ('2025-12', 'all') ORDER BY period");
    assert_near(&channel[0]["observed"], 0.0, 0.0);
    assert_near(&channel[1]["observed"], 1.0 - 61.0 / 365.0, 1e-12);
    assert_eq!(
        site.row("SELECT is_open, planned, downtime_h, incident_ids, causes FROM channel_outages"),
        json!({"is_open": true, "planned": false, "downtime_h": 1464.0, "incident_ids": "z", "causes": "landslide"})
    );

    // With a log of lines alone the time that the channel was up is unknown, but the cut is certain.
    site.write("groundwatch.toml", "[model.log]\nunlogged_kinds = ['node']");
    run_to(&site, "2026-01-01");
    let channel = site.row("SELECT * FROM channel_availability WHERE period = 'all'");
    assert!(channel["observed"].is_null());
    assert_near(&channel["observed_ceiling"], 1.0 - 61.0 / 365.0, 1e-12);
}

#[test]
fn an_unknown_figure_has_a_ceiling() {
    let site = plain_case("certain-miss", &NETWORK[..4]);
    site.import("lines", "line_id,from_node,to_node\nCD,C,D");
    site.import("channels", "channel_id,from_node,to_node\nfar,C,D");
    run_to(&site, "2026-01-01");
    let channels = site.sql("SELECT * FROM channel_availability WHERE period = 'all' ORDER BY channel_id");
    assert_eq!(json!([channels[0]["availability"], channels[0]["coverage"]]), json!([null, 0.0]));
    assert_near(&channels[0]["ceiling"], 0.981, 3e-4);
    assert!(channels[0]["ceiling"].as_f64() <= channels[0]["classical"].as_f64());
    assert_eq!(json!([channels[1]["classical"], channels[1]["method"]]), json!([null, "unknown"]));
    assert_near(&channels[1]["ceiling"], 1.0 / 1.00008_f64.powi(2), 1e-12);
}
