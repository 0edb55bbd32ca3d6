//! What misses, and what fails the night.

use serde_json::{Value, json};

use super::{CLIMATE, import_readings, labels, readings, work_list};
use crate::support::{Site, assert_near};

fn verdicts(site: &Site) -> Vec<Value> {
    site.sql("SELECT * FROM verdicts ORDER BY rank")
}

#[track_caller]
fn of<'a>(verdicts: &'a [Value], subject: &str, test: &str) -> &'a Value {
    let found = verdicts.iter().find(|row| row["subject"] == subject && row["test"] == test);
    found.unwrap_or_else(|| panic!("no {test} of {subject} in {verdicts:#?}"))
}

#[test]
fn a_node_that_is_still_down_leads_the_verdict_and_fails_the_night() {
    let site = Site::with_settings(CLIMATE);
    site.import("nodes", "node_id,region\nA,r\nB,r");
    import_readings(&site, &["A", "B"].map(|node| readings(node, Some(3.0), "2026-01-01", "2026-04-01")));
    site.import("incidents", "asset_id,started_at,restored_at,cause\nA,2026-03-01 00:00,,power");
    let output = site.output(&["run", "--as-of", "2026-04-01", "--check"]);
    let (printed, failed) = (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    assert_eq!(output.status.code(), Some(3), "{failed}");
    assert!(failed.contains("check failed: outages still open past the restoration norm: A"), "{failed}");
    assert!(printed.contains("Now:\n  MISSED   node A: Down for 31 days") && !printed.contains(" met"), "{printed}");

    let rows = verdicts(&site);
    assert_eq!(
        (&rows[0]["test"], &rows[0]["subject"], &rows[0]["value"]),
        (&json!("outage_open"), &json!("A"), &json!(744.0))
    );
    let region = of(&rows, "r", "observed_availability");
    assert_near(&region["value"], 1.0 - 31.0 / 180.0, 1e-12);
    assert_eq!((&region["result"], &region["fails_check"]), (&json!("misses"), &json!(true)));
    let node = of(&rows, "A", "observed_availability");
    assert_eq!((&node["result"], &node["fails_check"]), (&json!("misses"), &json!(false)));
    assert_eq!(of(&rows, "r", "dynamic_availability")["result"], "meets");
    assert_eq!(labels(&work_list(&site)), ["A restore_service"]);
}

#[test]
fn a_cut_channel_misses_and_so_does_one_that_its_bound_condemns() {
    let site = Site::with_settings(CLIMATE);
    site.import("nodes", "node_id,region\nA,r\nB,r\nP,s\nQ,s\nU,s");
    site.import(
        "lines",
        "line_id,region,length_km,from_node,to_node,availability\nAB,r,40,A,B,\nPQ,s,,P,Q,0.9\nQU,s,,Q,U,0.9\nPU,s,,P,U,0.9",
    );
    site.import("channels", "channel_id,from_node,to_node\ncut,A,B\nweak,P,Q");
    import_readings(&site, &["A", "B", "P", "Q"].map(|node| readings(node, Some(2.0), "2025-10-01", "2026-01-01")));
    site.write(
        "log.csv",
        "asset_id,started_at,restored_at\nAB,2025-10-08 00:00,2025-10-08 03:00\nAB,2025-11-01 00:00,",
    );
    site.ok(&["import", "incidents", "log.csv", "--covers", "2025-10-01..2026-01-01"]);
    let failed = site.fails(3, &["run", "--as-of", "2026-01-01", "--check"]);
    assert!(failed.contains("channels observed below their norm: cut") && failed.contains("weak"), "{failed}");

    let rows = verdicts(&site);
    assert_near(&of(&rows, "cut", "observed_availability")["value"], 1.0 - (3.0 + 61.0 * 24.0) / (92.0 * 24.0), 1e-12);
    let weak = of(&rows, "weak", "dynamic_availability");
    assert!(weak["result"] == "misses" && weak["value"].is_null(), "{weak}");
    // 0.9 + 0.1 · 0.81, less the three nodes.
    assert!(weak["reason"].as_str().unwrap().starts_with("At most 98.08"), "{weak}");
    let restoration = of(&rows, "r", "restoration");
    assert_eq!((&restoration["value"], &restoration["result"]), (&json!(3.0), &json!("misses")), "{restoration}");
    assert_eq!(labels(&work_list(&site))[0], "AB restore_service");
}

#[test]
fn judge_days_narrows_the_means_and_half_the_time_is_needed_to_meet() {
    let site = Site::with_settings(CLIMATE);
    site.import("nodes", "node_id,region\nA,old\nB,thin");
    import_readings(
        &site,
        &[readings("A", Some(3.0), "2025-01-01", "2025-04-11"), readings("B", Some(3.0), "2025-03-01", "2025-04-11")],
    );
    site.write(
        "log.csv",
        "asset_id,started_at,restored_at\nA,2025-01-10 00:00,2025-01-11 00:00\nA,2025-02-24 23:00,2025-02-25 00:30",
    );
    site.ok(&["import", "incidents", "log.csv", "--covers", "2025-01-01..2025-04-11"]);
    let failed = site.fails(3, &["run", "--as-of", "2025-04-11", "--check"]);
    assert!(
        failed.contains("observed below the availability norm: old") && failed.contains("under half of the time: thin"),
        "{failed}"
    );
    let thin = of(&verdicts(&site), "thin", "dynamic_availability").clone();
    assert_eq!((&thin["result"], &thin["share"]), (&json!("unknown"), &json!(0.41)));

    // From 25 February: a part of a month, a whole one, and the run's last.
    site.ok(&["run", "--as-of", "2025-04-11", "--check", "--judge-days", "45"]);
    let rows = verdicts(&site);
    assert_near(&of(&rows, "old", "observed_availability")["value"], 1.0 - 0.5 / (45.0 * 24.0), 1e-12);
    let daily =
        site.row("SELECT avg(availability) AS mean FROM node_daily WHERE node_id = 'A' AND day >= DATE '2025-02-25'");
    assert_near(&of(&rows, "old", "dynamic_availability")["value"], daily["mean"].as_f64().unwrap(), 1e-13);
    assert_near(&of(&rows, "B", "dynamic_availability")["share"], 41.0 / 45.0, 1e-12);
}

#[test]
fn without_lightning_tickets_and_tests_still_give_verdicts_and_work() {
    let site = Site::new();
    site.import("nodes", "node_id,region,norm_ohm\nfar,r,4\nnear,r,10\nsound,r,4");
    site.import("grounding", "node_id,ts,resistance_ohm\nfar,2025-10-01,9\nnear,2025-10-01,11\nsound,2025-10-01,2");
    let ids = ["hot", "b", "c", "d", "e"];
    site.import("lines", &format!("line_id,region,length_km\n{}", ids.map(|id| format!("{id},r,50\n")).concat()));
    let cut = |line: &str, month: u32| format!("{line},2025-{month:02}-05 08:00,2025-{month:02}-05 16:00,excavator\n");
    let log: String = (1..=12).map(|month| cut("hot", month)).chain([cut("b", 3), cut("c", 9)]).collect();
    site.import("incidents", &format!("asset_id,started_at,restored_at,cause\n{log}"));
    site.import(
        "pipe_sections",
        "section_id,installed_on,soil_resistivity_ohm_m,cathodic,coating_failed_on,failed_on\n\
         burst,2005-01-01,90,false,,2025-06-01\nbare,2005-01-01,10,false,2024-01-01,",
    );
    let failed = site.fails(3, &["run", "--from", "2025-12-01", "--as-of", "2026-01-01", "--check"]);
    assert!(failed.contains("fault class 2 or 3: burst, bare") && failed.contains("restoration norm: r"), "{failed}");

    let rows = verdicts(&site);
    let results = ["far", "near", "sound"].map(|node| of(&rows, node, "earth_resistance")["result"].clone());
    assert_eq!(results, ["misses", "misses", "meets"]);
    assert_eq!(of(&rows, "r", "dynamic_availability")["result"], "unknown");
    let work = work_list(&site);
    let expected = [
        "burst replace_steel",
        "hot protect_line",
        "r speed_restoration",
        "far improve_electrode",
        "near improve_electrode",
        "bare restore_protection",
        "bare install_cathodic",
        "bare survey_coating",
    ];
    assert_eq!(labels(&work), expected);
    // Twelve cuts of 8 h where its peers' rate gives a half, and fourteen that each took 2.8 h too long.
    assert_near(&work[1]["downtime_saved_h"], 11.5 * 8.0, 1.5);
    assert_near(&work[2]["downtime_saved_h"], 14.0 * 2.8, 1e-9);
    assert!(work[1]["reason"].as_str().unwrap().contains("12 were by digging. Mark the route"), "{}", work[1]);
}

#[test]
fn nothing_meets_while_the_store_holds_evidence_against_it() {
    let site = Site::with_settings(CLIMATE);
    site.import(
        "nodes",
        "node_id,region,inspection_interval_h\nlate,late,\nendless,endless,\nexcused,excused,\ndisputed,g,\nrising,g,\nbiennial,g,17520",
    );
    site.import(
        "lines",
        "line_id,region,length_km,retired_on\nU,uncovered,9,\nR,repaired,9,\nG,gone,9,2025-02-01\nS,slow,9,",
    );
    import_readings(
        &site,
        &[
            readings("rising", Some(2.0), "2025-01-01", "2025-03-30"),
            readings("rising", Some(400.0), "2025-03-30", "2025-04-01"),
        ],
    );
    site.import(
        "grounding",
        "node_id,ts,resistance_ohm,method\nbiennial,2024-01-10 09:00,2,clamp\ndisputed,2025-03-01 09:00,2.5,clamp\n\
         disputed,2025-03-01 09:20,2.6,clamp\ndisputed,2025-03-01 09:40,38,clamp",
    );
    site.write(
        "log.csv",
        "asset_id,started_at,restored_at,repaired_at,status,cause\n\
         late,2025-02-28 23:00,2025-03-10 00:00,,closed,power\n\
         endless,2025-01-10 00:00,,,closed,power\n\
         excused,2025-03-05 00:00,2025-03-09 00:00,,closed,Scheduled maintenance\n\
         excused,2025-03-06 00:00,2025-03-07 00:00,,closed,power\n\
         U,2025-01-10 00:00,2025-01-10 02:00,,closed,excavator\nU,2025-03-10 00:00,2025-03-14 00:00,,closed,excavator\n\
         R,2025-01-10 00:00,2025-01-10 02:00,,closed,excavator\nR,2025-02-10 00:00,,2025-02-14 00:00,closed,excavator\n\
         G,2025-01-10 00:00,2025-01-11 00:00,,closed,excavator\nS,2025-01-10 00:00,2025-01-11 00:00,,closed,excavator",
    );
    site.ok(&["import", "incidents", "log.csv", "--covers", "2025-01-01..2025-03-01"]);
    let failed = site.fails(3, &["run", "--from", "2025-01-01", "--as-of", "2025-04-01", "--check"]);
    assert!(failed.contains("observed below the availability norm: late\n") && !failed.contains("stale"), "{failed}");

    let rows = verdicts(&site);
    for (subject, test, result) in [
        ("endless", "observed_availability", "unknown"),
        ("excused", "observed_availability", "meets"),
        ("uncovered", "restoration", "unknown"),
        ("repaired", "restoration", "unknown"),
        ("disputed", "earth_resistance", "unknown"),
        ("rising", "earth_resistance", "unknown"),
        ("biennial", "earth_resistance", "meets"),
    ] {
        assert_eq!(of(&rows, subject, test)["result"], result, "{subject}");
    }
    // One covered hour is within the norm. With nine more days, 217 of 2,160 hours are lost.
    let late = of(&rows, "late", "observed_availability");
    assert_near(&late["value"], 1.0 - 1.0 / (59.0 * 24.0), 1e-12);
    assert!(late["reason"].as_str().unwrap().starts_with("At most 89.95"), "{late}");
    let work = site.sql(
        "SELECT asset_id || ' ' || action AS label FROM work_list WHERE region = 'g' OR asset_kind = 'region' ORDER BY 1",
    );
    assert_eq!(labels(&work), ["disputed measure_ground", "slow speed_restoration"]);
}

#[test]
fn an_own_query_keeps_its_name_against_a_later_table() {
    let site = Site::with_settings("queries_dir = 'own'");
    site.write("own/verdicts.sql", "SELECT count(*) AS mine FROM node_status");
    site.write("own/node_status.sql", "SELECT 1 AS one UNION ALL SELECT 2");
    site.write("own/strokes.sql", "SELECT 'mine' AS whose");
    import_readings(&site, &[readings("A", None, "2025-01-01", "2025-01-05")]);
    for as_of in ["2025-01-04", "2025-01-05"] {
        let failed = site.fails(3, &["run", "--as-of", as_of, "--check"]);
        assert!(failed.contains("nodes with an open circuit: A"), "{failed}");
    }
    assert_eq!(site.row("SELECT * FROM verdicts, strokes"), json!({"mine": 2, "whose": "mine"}));
    assert_eq!(site.row("SELECT state FROM groundwatch_node_status")["state"], "open");
    site.ok(&["report"]);
    assert_eq!(std::fs::read_to_string(site.path("groundwatch-report/verdicts.csv")).unwrap().trim(), "mine\n2");
}
