//! `stress`.

use serde_json::Value;

use crate::support::{Site, assert_near};

const EXAMPLE: &str = include_str!("../../../data/stress/exchange.toml");

#[test]
fn the_example_gives_one_result_on_any_number_of_threads() {
    let site = Site::new();
    site.write("site.toml", EXAMPLE);
    let json = |threads| site.ok(&["stress", "site.toml", "--format", "json", "--threads", threads]);
    let first = json("1");
    assert_eq!(first, json("5"));

    let found: Value = serde_json::from_str(&first).unwrap();
    assert_eq!((&found["trials"], &found["site"]["modules"]), (&16_588.into(), &100.into()));
    for point in found["sweeps"][0]["points"].as_array().unwrap() {
        let expected = 1.0 - 0.9995_f64.powf(point["value"].as_f64().unwrap());
        assert_near(&point["types"]["battery"]["failure_probability"]["value"], expected, 0.0012);
    }
    let text = site.ok(&["stress", "site.toml"]);
    assert!(text.contains("write_off") && text.contains("hazard.events, whose spread is 163.6%"), "{text}");
}

#[test]
fn a_wrong_file_is_refused_with_its_place() {
    let site = Site::new();
    for (right, wrong, problem) in [
        ("period_h", "perod_h", "line 3"),
        ("reach_probability = 0.5", "reach_probability = 5", "hazard.reach_probability must be between 0 and 1"),
        ("\"hazard.events\"", "\"hazard.event\"", "sweep of hazard.event"),
    ] {
        site.write("site.toml", EXAMPLE.replace(right, wrong));
        let error = site.fails(1, &["stress", "site.toml"]);
        assert!(error.contains("site.toml") && error.contains(problem), "{error}");
    }
}

fn whole_site(study: &str) -> Value {
    let site = Site::new();
    site.write("site.toml", study);
    let found: Value = serde_json::from_str(&site.ok(&["stress", "site.toml", "--format", "json"])).unwrap();
    found["site"].clone()
}

#[test]
fn unbreakable_modules_do_not_make_a_site_readier() {
    for study in [
        include_str!("../../fixtures/stress/core_alone.toml"),
        include_str!("../../fixtures/stress/core_and_panels.toml"),
    ] {
        // The core fails in every period, and takes 4 hours to mend.
        let site = whole_site(study);
        assert_near(&site["operational_readiness"]["value"], 720.0 / 724.0 / std::f64::consts::E, 1e-9);
        assert_near(&site["failure_flow_per_h"]["value"], 1.0 / 720.0, 1e-12);
    }
}

#[test]
fn a_hazard_that_reaches_for_kilometres_gets_its_least_threshold() {
    assert_near(&whole_site(include_str!("../../fixtures/stress/far.toml"))["least_threshold"]["value"], 1.12, 0.06);
}
