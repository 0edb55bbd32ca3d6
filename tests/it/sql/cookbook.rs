//! Every query of docs/cookbook.md, on a synthetic fleet simple enough to answer by hand.

use std::f64::consts::FRAC_PI_4;

use chrono::{Datelike, NaiveDate};
use serde_json::{Value, json};

use crate::support::{Site, assert_near};

pub(super) fn queries() -> Vec<&'static str> {
    let blocks = include_str!("../../../docs/cookbook.md").split("```sql\n").skip(1);
    blocks.map(|block| block.split_once("```").unwrap().0).collect()
}

/// Two years of one reading a day, just after local midnight, under 3 strikes a month and 2 mm of rain a day.
/// N-001 rises by a fifth each February, N-002 stays at 8 Ω, and N-003 has five bad days and then falls silent.
/// N-004 has a norm of 10 Ω, and is tested by hand once a year.
pub(super) fn fleet() -> Site {
    let site = Site::with_settings("timezone = 'Europe/Kyiv'");
    let day = |text: &str| text.parse::<NaiveDate>().unwrap();
    let mut grounding = String::from("node_id,ts,resistance_ohm\n");
    let mut weather = String::from("station_id,ts,precip_mm,strikes_per_km2\n");
    for today in day("2024-01-01").iter_days().take(731) {
        weather += &format!("S,{today} 00:30,2,0.1\n");
        grounding +=
            &format!("N-001,{today} 00:30,{}\nN-002,{today} 00:30,8\n", if today.month() == 2 { 3.6 } else { 3.0 });
        if today < day("2025-07-01") {
            let bad = (day("2025-03-10")..day("2025-03-15")).contains(&today);
            grounding += &format!("N-003,{today} 00:30,{}\n", if bad { 5 } else { 3 });
        }
    }
    site.import("grounding", &grounding);
    site.import("grounding", "node_id,ts,resistance_ohm,method\nN-004,2024-06-03,7,hand\nN-004,2025-06-03,7,hand\n");
    site.import("weather", &weather);
    site.import(
        "nodes",
        "node_id,region,station_id,norm_ohm\nN-001,north,S,\nN-002,north,S,\nN-003,south,S,\nN-004,west,S,10\n",
    );
    site.import("lines", "line_id,region,length_km,cable_type\nL-1,north,100,buried\nL-2,south,200,aerial\n");
    let incidents = "asset_id,started_at,restored_at,cause\n\
        L-1,2025-05-05 10:00,2025-05-05 14:00,digging\n\
        L-1,2025-08-05 10:00,2025-08-05 15:00,digging\n\
        L-2,2025-06-05 10:00,2025-06-05 13:00,lightning\n";
    site.import("incidents", incidents);
    site.ok(&["run", "--as-of", "2026-01-01"]);
    site
}

/// The dynamic figure at the default parameters, for a resistance of the norm or more.
fn availability(resistance_ohm: f64) -> f64 {
    let breach = if resistance_ohm > 4.0 { (-3.5 * 4.0 / resistance_ohm).exp() } else { (-7.0_f64).exp() };
    1.0 / (1.0 + 20e-6 * 4.0 + 0.1 * FRAC_PI_4 * 3.0 * breach / 720.0 * 48.0)
}

fn column(rows: &[Value], name: &str) -> Value {
    rows.iter().map(|row| row[name].clone()).collect()
}

#[test]
fn each_question_gets_its_answer() {
    let site = fleet();
    let answers: Vec<Vec<Value>> = queries().into_iter().map(|query| site.sql(query)).collect();
    let [regions, losers, what_if, stretches, days, weeks, silent, seasons, cables, causes] = &answers[..] else {
        panic!("the cookbook has {} queries", answers.len());
    };

    assert_eq!(column(regions, "region"), json!(["north"]));
    assert_near(&regions[0]["dynamic"], (availability(4.0) + availability(8.0)) / 2.0, 1e-9);

    assert_eq!(column(losers, "node_id"), json!(["N-002", "N-003"]));
    assert_near(&losers[0]["avoidable_h"], 8760.0 * (availability(4.0) - availability(8.0)), 1e-3);

    assert_near(&what_if[0]["as_it_was"], availability(8.0), 1e-9);
    assert_near(&what_if[0]["at_6_ohm"], availability(6.0), 1e-9);
    // Within a norm of its own, 6 Ω is as good as any resistance within the fleet's.
    let own_norm = site.row(&queries()[2].replace("N-002", "N-004"));
    assert_near(&own_norm["at_6_ohm"], availability(4.0), 1e-9);

    let stretches: Vec<Value> = stretches.iter().filter(|row| row["node_id"] != "N-004").cloned().collect();
    assert_eq!(stretches[0]["days"], 731);
    assert_eq!(stretches[1..], [json!({"node_id": "N-003", "first_day": "2025-03-10", "days": 5, "highest_ohm": 5.0})]);

    assert_eq!((days.len(), &days[9]), (31, &json!({"day": "2025-03-10", "readings": 1, "median_ohm": 5.0})));

    let bad_week = weeks.iter().find(|week| week["monday"] == "2025-03-10").unwrap();
    assert_near(&bad_week["mean_ohm"], (5.0 * 5.0 + 2.0 * 3.0) / 7.0, 1e-12);
    assert_eq!(bad_week["precip_mm"], 14.0);

    let gone = json!({"node_id": "N-003", "region": "south", "last_sensor_on": "2025-06-30", "cadence_days": 1});
    assert_eq!(silent[..], [gone]);

    let seasonal = seasons.iter().find(|node| node["node_id"] == "N-001").unwrap();
    assert_eq!(seasonal["worst_month"], 2);
    assert_near(&seasonal["worst_over_best"], 1.2, 0.01);

    assert_eq!(column(cables, "cable_type"), json!(["buried", "aerial"]));
    assert_near(&cables[0]["outage_density"], 2.0, 0.01);
    assert_near(&cables[1]["outage_density"], 0.5, 0.01);

    assert_eq!(causes[0], json!({"cause_class": "digging", "incidents": 2, "hours": 9.0, "share": 0.75}));
}
