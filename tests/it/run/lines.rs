//! Damage to lines, and the rules of the incident log.

use chrono::{DateTime, TimeDelta};
use serde_json::json;

use crate::support::{Site, assert_near};

const HEADER: &str = "incident_id,asset_id,started_at,restored_at,repaired_at,outage,planned,cause\n";

/// The time so many hours after 1 April 2025.
fn hour(hours: f64) -> String {
    (DateTime::parse_from_rfc3339("2025-04-01T00:00:00Z").unwrap()
        + TimeDelta::seconds((hours * 3600.0).round() as i64))
    .to_rfc3339()
}

#[test]
fn outages_merge_and_planned_windows_are_taken_out() {
    let site = Site::new();
    site.import("lines", "line_id,region,length_km\nl,r,100\nquiet,r,100");
    let mut log = HEADER.to_owned();
    for (id, start, end, planned) in [
        (1, 10.0, Some(14.0), false),
        (2, 12.0, Some(16.0), false),
        (3, 100.0, Some(105.0), false),
        (4, 718.0, None, false),
        (5, 99.0, Some(103.0), true),
        (6, 101.0, Some(102.0), true),
    ] {
        log += &format!("{id},l,{},{},,,{planned},digger\n", hour(start), end.map(hour).unwrap_or_default());
    }
    site.import("incidents", &log);
    site.run_over("2025-04-01", "2025-05-01");

    let lines = site.sql("SELECT * FROM line_availability WHERE period = '2025-04' ORDER BY line_id");
    assert_near(&lines[0]["observed"], 0.986111, 5e-7);
    assert_near(&lines[1]["observed"], 1.0, 0.0);
    // Three outages on 200 km in 720 h, the two that ended taking 5.5 h on average.
    assert_near(&lines[1]["mtbf_h"], 480.0, 1e-9);
    assert_near(&lines[1]["expected"], 1.0 / (1.0 + 5.5 / 480.0), 1e-12);
    let causes =
        site.row("SELECT cause_class, incidents, downtime_h, mean_restore_h FROM incident_causes WHERE period = 'all'");
    assert_eq!(causes, json!({"cause_class": "digging", "incidents": 3, "downtime_h": 10.0, "mean_restore_h": 5.5}));
}

#[test]
fn a_log_built_to_the_published_figures_gives_them_back() {
    // Region, cable, then outages and faults in 10,000 km-years with their times to restore and repair.
    let published = [
        ("Donetsk", "soil", 286, 3.16, 7.0, 143, 10.1, 32.6),
        ("Donetsk", "duct", 43, 3.1, 3.25, 0, 0.0, 4.9),
        ("Lviv", "soil", 98, 1.39, 4.04, 42, 0.83, 11.19),
        ("Odesa", "soil", 94, 2.99, 5.76, 158, 4.42, 10.73),
    ];
    let (mut lines, mut log) = ("line_id,region,cable_type,length_km\n".to_owned(), HEADER.to_owned());
    for (region, cable, outages, restore_h, repair_h, faults, fault_repair_h, _) in published {
        lines += &format!("{region}-{cable},{region},{cable},10000\n");
        for number in 0..outages + faults {
            let (start, outage) = (20.0 * f64::from(number), number < outages);
            let restored = if outage { hour(start + restore_h) } else { String::new() };
            let repaired = hour(start + if outage { repair_h } else { fault_repair_h });
            log +=
                &format!("{region}{cable}{number},{region}-{cable},{},{restored},{repaired},{outage},,\n", hour(start));
        }
    }
    let site = Site::new();
    site.import("lines", &lines);
    site.import("incidents", &log);
    site.run_over("2025-04-01", "2026-04-01");

    let rows = site.sql("SELECT * FROM line_reliability WHERE period = 'all'");
    let row = |region: &str, cable: &str| {
        rows.iter().find(|row| row["region"] == region && row["cable_type"] == cable).unwrap()
    };
    for (region, cable, outages, restore_h, repair_h, faults, fault_repair_h, rate) in published {
        let row = row(region, cable);
        assert_near(&row["outage_density"], f64::from(outages) / 100.0, 1e-9);
        assert_near(&row["fault_density"], f64::from(faults) / 100.0, 1e-9);
        assert_near(&row["failure_rate_per_km_h"], rate * 1e-7, 0.05e-7);
        assert_near(&row["mean_restore_h"], restore_h, 1e-9);
        assert_near(&row["mean_repair_h"], repair_h, 1e-9);
        match faults {
            0 => assert!(row["mean_fault_repair_h"].is_null()),
            _ => assert_near(&row["mean_fault_repair_h"], fault_repair_h, 1e-9),
        }
    }
    assert_near(&row("Donetsk", "all")["plain_mean_outage_density"], 1.64, 0.0051);
}

#[test]
fn odd_assets_are_kept_and_flagged() {
    let site = Site::new();
    site.import(
        "lines",
        "line_id,region,cable_type,length_km,retired_on,availability\n\
         cut,r,a,100,,\nwhole,r,b,100,,\nunmeasured,r,a,,,\nleased,s,a,,,0.99\ngone,t,a,100,2025-04-02,",
    );
    let mut log = HEADER.to_owned();
    let events = (0..7).map(|number| ("cut", 100.0 * f64::from(number)));
    for (id, (asset, start)) in
        events.chain([("cut", 2.0), ("unmeasured", 0.0), ("stranger", 0.0), ("gone", 23.0), ("gone", 50.0)]).enumerate()
    {
        log += &format!("{id},{asset},{},{},,,,\n", hour(start), hour(start + 2.0));
    }
    site.import("incidents", &log);
    site.run_over("2025-04-01", "2026-04-01");

    let rows = site.sql("SELECT * FROM line_reliability WHERE period = 'all' AND region = 'r' ORDER BY cable_type");
    // The outage that touches the first is part of it.
    for (row, outages, low, high) in [(&rows[0], 7, 2.81436, 14.42268), (&rows[2], 0, 0.0, 3.68888)] {
        assert_eq!(row["outages"], outages);
        assert_near(&row["outage_density_low"], low, 5e-6);
        assert_near(&row["outage_density_high"], high, 5e-6);
    }
    assert_near(&rows[1]["outage_density"], 3.5, 1e-9);
    let flagged = site
        .sql("SELECT expected, flag FROM line_availability WHERE period = 'all' AND flag IS NOT NULL ORDER BY line_id");
    assert_eq!(
        flagged[..2],
        [json!({"expected": 0.99, "flag": "given"}), json!({"expected": null, "flag": "unknown_length"})]
    );
    // The fleet's eight outages took 18 h in all, on 200 km for a year and 100 km for a day.
    let outages_a_year = 100.0 / (100.0 + (200.0 + 100.0 / 365.0) / 8.0);
    assert_near(&flagged[2]["expected"], 1.0 / (1.0 + outages_a_year * 18.0 / 8.0 / 8760.0), 1e-12);
    assert_eq!(flagged[2]["flag"], "no_outage");
    assert_near(
        &site.row("SELECT observed FROM line_availability WHERE period = 'all' AND line_id = 'gone'")["observed"],
        23.0 / 24.0,
        1e-12,
    );
    assert_eq!(
        site.row("SELECT asset_kind, incidents FROM incident_causes WHERE period = 'all' AND region = 'unassigned'"),
        json!({"asset_kind": "unknown", "incidents": 1})
    );
}

#[test]
fn a_start_moved_past_the_stored_end_is_flagged_and_stays_out_of_the_means() {
    let site = Site::new();
    site.import("lines", "line_id,region,length_km\nl,r,100");
    let row = |id: u8, start: f64| format!("{id},l,{},{},,,,\n", hour(start), hour(start + 2.0));
    site.import("incidents", &format!("{HEADER}{}{}", row(1, 10.0), row(2, 50.0)));
    site.import("incidents", &format!("incident_id,asset_id,started_at\n2,l,{}", hour(74.0)));
    site.run_over("2025-04-01", "2025-05-01");

    assert_eq!(
        site.row("SELECT incidents, downtime_h, mean_restore_h FROM incident_causes WHERE period = 'all'"),
        json!({"incidents": 2, "downtime_h": 2.0, "mean_restore_h": 2.0})
    );
    assert_eq!(
        site.row("SELECT kind, subject FROM data_quality"),
        json!({"kind": "ends_before_start", "subject": "l"})
    );
}
