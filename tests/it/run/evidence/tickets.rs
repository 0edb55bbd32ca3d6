//! Statuses, causes that no keyword classes, and the blame for a channel's outages.

use serde_json::json;

use super::run_to;
use crate::support::{Site, assert_near};

#[test]
fn a_tickets_status_decides_what_it_counts_for() {
    let site = Site::new();
    site.import("lines", "line_id,region,length_km\nl,r,100\nm,r,100");
    let header = "incident_id,asset_id,started_at,restored_at,status,cause";
    site.import(
        "incidents",
        &format!(
            "{header}\n\
             1,l,2020-01-01 00:00,,Cancelled,digger\n\
             2,l,2025-04-01 00:00,2025-04-01 03:00,Closed,Gremlins\n\
             3,l,2025-04-01 01:00,2025-04-09 00:00,Duplicate,digger\n\
             4,l,2025-04-05 00:00,,Closed,gremlins\n\
             5,m,2025-04-30 00:00,2025-04-30 01:00,Resolved,Act of God"
        ),
    );
    site.import("incidents", &format!("{header}\n5,m,2025-04-30 00:00,,Reopened,Act of God"));
    let printed = run_to(&site, "2025-05-01");
    assert!(printed.contains(r#""Gremlins" (2), "Act of God" (1)"#) && printed.contains("[model.causes]"), "{printed}");

    let event = |id, restore_h: Option<f64>, downtime_h: f64| json!({"incident_id": id, "restore_h": restore_h, "downtime_h": downtime_h, "is_open": id == "5"});
    assert_eq!(
        site.sql("SELECT incident_id, restore_h, downtime_h, is_open FROM events ORDER BY 1"),
        [event("2", Some(3.0), 3.0), event("4", None, 0.0), event("5", None, 24.0)]
    );
    let line = site.row("SELECT observed FROM line_availability WHERE line_id = 'l' AND period = 'all'");
    assert_near(&line["observed"], 1.0 - 3.0 / 720.0, 1e-12);
    assert_eq!(site.row("SELECT kind, count FROM data_quality"), json!({"kind": "closed_without_end", "count": 1}));
}

#[test]
fn one_cut_on_a_ring_costs_nothing_and_a_second_one_does() {
    let site = Site::new();
    site.import("nodes", "node_id\nA\nB\nC\nD\nspur");
    site.import("lines", "line_id,from_node,to_node\nAB,A,B\nBC,B,C\nCD,C,D\nDA,D,A\nBS,B,spur");
    site.import("channels", "channel_id,from_node,to_node\nAC,A,C");
    site.import(
        "incidents",
        "incident_id,asset_id,started_at,restored_at,cause\n\
         first,AB,2025-04-01 00:00,2025-04-04 00:00,digger\n\
         aside,BS,2025-04-01 00:00,2025-04-04 00:00,rats\n\
         second,D,2025-04-02 10:00,2025-04-02 12:00,power\n\
         end,C,2025-04-03 10:00,2025-04-03 11:00,Planned upgrade\n\
         work,BC,2025-04-10 00:00,2025-04-10 06:00,Planned splicing\n\
         third,CD,2025-04-10 05:00,2025-04-10 09:00,theft",
    );
    run_to(&site, "2025-05-01");
    let outage = |ids, hours: f64, planned| json!({"incident_ids": ids, "downtime_h": hours, "planned": planned});
    assert_eq!(
        site.sql("SELECT incident_ids, downtime_h, planned FROM channel_outages ORDER BY started_at"),
        [outage("first, second", 2.0, false), outage("end", 1.0, true), outage("work, third", 1.0, false)]
    );
    let channel = site.row("SELECT observed FROM channel_availability WHERE period = 'all'");
    assert_near(&channel["observed"], 1.0 - 3.0 / 720.0, 1e-12);
}

#[test]
fn the_time_since_the_last_import_is_not_covered() {
    let site = Site::new();
    site.import("nodes", "node_id\nA");
    let today = chrono::Utc::now().date_naive();
    let [start, as_of] = [-20, 20].map(|days| today + chrono::TimeDelta::days(days));
    site.import("incidents", &format!("asset_id,started_at,restored_at\nA,{start} 00:00,{start} 06:00"));
    assert!(run_to(&site, &as_of.to_string()).contains("since its last import"));
    let node = site.row("SELECT * FROM node_availability WHERE period = 'all'");
    assert_near(&node["logged_h"], 20.5 * 24.0, 13.0);
    assert_near(&node["observed"], 1.0 - 6.0 / node["logged_h"].as_f64().unwrap(), 1e-12);
}
