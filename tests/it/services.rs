//! Networks, routes, buried steel and stress, through the command line.

mod network;
mod steel;
mod stress;

use serde_json::json;

use crate::support::{Site, assert_near};

/// Runs over January 2026.
fn run(site: &Site) {
    site.ok(&["run", "--from", "2026-01-01", "--as-of", "2026-02-01"]);
}

/// Gives each node a resistance on every day of the run, and station W these strikes a month.
fn measure(site: &Site, resistances: &[(&str, f64)], strikes_per_month: f64) {
    let days = || (1..=31).map(|day| format!("2026-01-{day:02}T12:00:00Z"));
    let readings = resistances.iter().flat_map(|(node, ohm)| days().map(move |ts| format!("{node},{ts},{ohm}\n")));
    site.import("grounding", &format!("node_id,ts,resistance_ohm\n{}", readings.collect::<String>()));
    let weather: String = days().map(|ts| format!("W,{ts},{}\n", strikes_per_month / 30.0)).collect();
    site.import("weather", &format!("station_id,ts,strikes_per_km2\n{weather}"));
}

#[test]
fn functions_give_the_reference_values_and_refuse_the_rest() {
    let site = Site::new();
    let row = site.row(
        "SELECT best_check_interval(1e-3, 1) AS a, checked_availability(1e-3, 44.390496, 1, 4) AS b,
            protected_survival(30, 0.002, 0.02, 0.05) AS c, operational_readiness(0.5, 0.125, 8) AS d,
            soil_aggressiveness(35, 0.3) AS e, protected_survival(30, NULL, 0.02, 0.05) AS f",
    );
    assert_near(&row["a"], 44.390496, 1e-6);
    assert_near(&row["b"], 0.953843061, 1e-9);
    assert_near(&row["c"], 0.739316641, 1e-9);
    assert_near(&row["d"], 0.5 / std::f64::consts::E, 1e-15);
    assert_eq!(json!([row["e"], row["f"]]), json!(["high", null]));
    let error = site.fails(1, &["sql", "SELECT operational_readiness(2, 0, 1)"]);
    assert!(error.contains("availability must be between 0 and 1, not 2"), "{error}");
}

#[test]
fn a_fleet_without_their_inputs_has_only_readiness() {
    let site = Site::new();
    site.import("nodes", "node_id,station_id\nA,W\n");
    site.import("lines", "line_id,length_km\nL,10\n");
    measure(&site, &[("A", 3.0)], 0.0);
    run(&site);
    for table in
        ["network_availability", "channel_availability", "route_availability", "node_inspection", "pipe_reliability"]
    {
        assert!(site.sql(&format!("SELECT * FROM {table}")).is_empty(), "{table}");
    }
    let node = site.row("SELECT operational_readiness FROM node_availability WHERE period = 'all'");
    assert_near(&node["operational_readiness"], 0.999920006 * (-24.0 * 20e-6_f64).exp(), 1e-9);
}

#[test]
fn a_route_sums_its_parts_and_visits_cost_downtime() {
    let site = Site::new();
    site.import(
        "nodes",
        "node_id,station_id,failure_rate_per_h,inspection_interval_h\nA,W,6e-4,8760\nB,W,4e-4,\nC,W,,\n",
    );
    site.import("lines", "line_id,from_node,to_node,availability\nAB,A,B,1\n");
    site.import(
        "routes",
        "route_id,path,check_interval_h,check_h,on_time_probability,accept_probability\n\
         good,A > AB > B,44.390496,1,0.5,0.8\ntypo,A > AX > B,24,1,,\n",
    );
    measure(&site, &[("A", 3.0), ("B", 3.0)], 0.0);
    run(&site);
    let routes = site.sql("SELECT * FROM route_availability ORDER BY route_id");
    assert_near(&routes[0]["availability"], 0.953843061, 1e-9);
    assert_near(&routes[0]["best_interval_h"], 44.390496, 1e-5);
    assert_near(&routes[0]["timely_delivery"], 0.4 * 0.953843061, 1e-9);
    assert_eq!(json!([routes[1]["availability"], routes[1]["flag"]]), json!([null, "no_such_part: AX"]));

    // At 10 strikes an open ground lets π/4 of a surge a month through.
    measure(&site, &[("C", 4.0)], 10.0);
    run(&site);
    let open = 1.0 / (1.0 + 8e-5 + 48.0 * std::f64::consts::FRAC_PI_4 / 720.0);
    let unseen = 1.0 - (1.0 - (-0.01_f64).exp()) / 0.01;
    let node = site.row("SELECT * FROM node_inspection WHERE node_id = 'C'");
    assert_near(&node["downtime_h_per_year"], 8760.0 * unseen * (0.999872270 - open), 1e-6);

    // One break, two days long, in 93 node-days.
    site.import("grounding", "node_id,ts,open_circuit\nA,2026-01-10T13:00:00Z,true\nA,2026-01-11T13:00:00Z,true\n");
    run(&site);
    let node = site.row("SELECT * FROM node_inspection WHERE node_id = 'A'");
    assert_near(&node["break_rate_per_year"], 365.0 / 93.0, 1e-9);
    assert_eq!(json!([node["interval_source"], node["break_rate_source"]]), json!(["node", "fleet"]));
}

#[test]
fn the_example_sections_get_lives_classes_and_dates() {
    let site = Site::new();
    site.import("pipe_sections", include_str!("../../data/pipe_sections.csv"));
    site.import("coating_surveys", include_str!("../../data/coating_surveys.csv"));
    run(&site);
    let [plain, protected, worn] = &site.sql("SELECT * FROM pipe_reliability ORDER BY section_id")[..] else {
        panic!("there are three sections")
    };
    assert_near(&plain["horizon_survival"], 0.739316641, 1e-9);
    assert_near(&plain["mean_life_years"], 67.307692, 1e-6);
    assert_near(&plain["block_horizon_survival"], 0.210136, 1e-6);
    assert_near(&plain["block_mean_life_years"], 19.23, 0.005);

    // 8 defects in 20 years reach 12 at 30.
    assert_near(&protected["defect_growth_per_km_year"], 0.4, 1e-9);
    assert!(protected["limit_on"].as_str().unwrap().starts_with("2035-06-0"), "{protected}");
    let state = |row: &serde_json::Value| {
        json!(
            ["aggressiveness", "lacks_cathodic", "fault_class", "next_survey_on", "repair_due_on"]
                .map(|name| &row[name])
        )
    };
    assert_eq!(state(plain), json!(["low", false, null, "2001-01-01", null]));
    assert_eq!(state(protected), json!(["medium", false, 0, "2030-06-01", null]));
    assert_eq!(state(worn), json!(["high", true, 2, "2028-09-01", "2025-10-01"]));
}
