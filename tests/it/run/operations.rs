//! A night that runs itself: checks, failures, rivals, and the user's own queries.

use std::process::Stdio;

use serde_json::{Value, json};

use super::daily;
use crate::support::{Background, Site, wait_until};

const JUNE: [&str; 3] = ["run", "--as-of", "2025-07-01"];

/// One node, at 3 Ω all through a stormy June.
fn healthy() -> Site {
    let site = Site::with_settings("queries_dir = 'own'");
    site.write("own/notes.txt", "not a query");
    site.import("nodes", "node_id,region,station_id\na,r,s");
    site.import("grounding", &daily("node_id,ts,resistance_ohm", "2025-06-01", 30, |_, day| format!("a,{day},3")));
    site.import("weather", &daily("station_id,ts,strikes_per_km2", "2025-06-01", 30, |_, day| format!("s,{day},0.3")));
    site
}

fn worsen(site: &Site) {
    site.import("grounding", &daily("node_id,ts,resistance_ohm", "2025-06-01", 30, |_, day| format!("a,{day},30")));
}

fn highest(site: &Site) -> Value {
    site.row("SELECT max(resistance_ohm) AS ohm FROM node_daily")["ohm"].clone()
}

#[test]
fn check_exits_with_3_on_a_breach_or_stale_data() {
    let site = healthy();
    site.ok(&["run", "--as-of", "2025-07-01", "--check"]);
    let stale = site.fails(3, &["run", "--as-of", "2025-07-08", "--check"]);
    assert!(stale.contains("readings are stale: a") && stale.contains("weather is stale: s"), "{stale}");
    worsen(&site);
    assert!(
        site.fails(3, &["run", "--as-of", "2025-07-01", "--check"]).contains("regions below the availability norm: r")
    );
    site.fails(2, &["run", "--from", "2025-07-01", "--as-of", "2025-07-01"]);
}

#[test]
fn a_weekly_sensor_goes_stale_after_the_configured_silence() {
    let site = Site::with_settings("stale_after_days = 10");
    site.import("grounding", "node_id,ts,resistance_ohm\na,2025-06-01,3\na,2025-06-08,3\na,2025-06-15,3");
    for (as_of, stale) in [("2025-06-23", 0), ("2025-07-01", 1)] {
        site.ok(&["run", "--as-of", as_of]);
        assert_eq!(site.sql("SELECT * FROM data_quality WHERE kind = 'stale_node'").len(), stale);
    }
}

#[test]
fn own_queries_become_tables_and_a_failed_run_changes_nothing() {
    let site = healthy();
    site.write(
        "own/a_second.sql",
        "\u{feff}-- Reads one that sorts after it.\r\nSELECT 2 * days AS twice FROM z_first;\r\n",
    );
    site.write("own/z_first.sql", "SELECT node_id, count(*) AS days FROM node_daily WHERE day < $as_of GROUP BY 1");
    site.ok(&JUNE);
    assert_eq!(site.row("SELECT * FROM a_second"), json!({"twice": 60}));

    worsen(&site);
    for (query, expected) in [
        ("SELECT CAST(node_id AS int) AS number FROM node_availability", "Cannot cast string 'a'"),
        ("SELECT count(*) FROM nodes", "a plain name with AS"),
        ("SELECT * FROM broken", "reads its own table"),
        ("COPY nodes TO 'stolen.csv'", "not supported"),
    ] {
        site.write("own/broken.sql", query);
        let error = site.fails(1, &JUNE);
        assert!(error.contains("broken.sql") && error.contains(expected), "{error}");
    }
    assert_eq!((highest(&site), site.sql("SELECT run_id FROM runs").len()), (json!(3.0), 1));

    std::fs::remove_file(site.path("own/broken.sql")).unwrap();
    site.ok(&JUNE);
    assert_eq!(highest(&site), 30.0);
    let then = "SELECT max(d.resistance_ohm) + max(g.resistance_ohm) AS ohm FROM node_daily AS d, grounding AS g";
    assert_eq!(site.ok(&["sql", "--run", "1", "--format", "csv", then]).trim(), "ohm\n6.0");
}

#[test]
fn two_runs_at_once_take_turns_and_the_second_reuses_the_first() {
    let site = healthy();
    let rivals = [(); 2].map(|()| Background::start(site.command(&JUNE).stdout(Stdio::null())));
    for mut rival in rivals {
        assert!(rival.0.wait().unwrap().success());
    }
    let runs = site.sql("SELECT jobs FROM runs ORDER BY run_id");
    let jobs = |run: usize| serde_json::from_str::<Vec<Value>>(runs[run]["jobs"].as_str().unwrap()).unwrap();
    assert!(
        jobs(0)
            .iter()
            .any(|job| job["name"] == "node_daily" && job["rows"] == 30 && job["seconds"].as_f64() > Some(0.0))
    );
    assert!(jobs(0).iter().all(|job| job["reused"] == false) && jobs(1).iter().all(|job| job["reused"] == true));
}

#[test]
fn a_run_killed_while_it_publishes_leaves_the_last_results_whole() {
    let site = healthy();
    site.ok(&JUNE);
    worsen(&site);
    let mut run = Background::start(site.command(&JUNE).stdout(Stdio::null()));
    let log = site.path("groundwatch-data/grounding_daily/_delta_log");
    let before = std::fs::read_dir(&log).unwrap().count();
    wait_until("the run publishes a table", || {
        (0..2_000).any(|_| {
            std::thread::sleep(std::time::Duration::from_micros(500));
            std::fs::read_dir(&log).unwrap().count() > before
        })
    });
    run.0.kill().unwrap();
    run.0.wait().unwrap();

    // The kill may have come after the run's last commit; either way, every table is of one run.
    let seen = site.row(
        "SELECT (SELECT count(*) FROM runs) AS runs, (SELECT max(resistance_ohm) FROM grounding_daily) AS ohm,
                (SELECT bool_and(meets_norm) FROM region_availability) AS met",
    );
    assert!(
        [json!({"runs": 1, "ohm": 3.0, "met": true}), json!({"runs": 2, "ohm": 30.0, "met": false})].contains(&seen),
        "{seen}"
    );
    site.ok(&JUNE);
    assert_eq!(highest(&site), 30.0);
}
