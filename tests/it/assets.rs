//! `rename` and `retire`.

use serde_json::{Value, json};

use crate::support::Site;

fn column(site: &Site, query: &str) -> Value {
    site.sql(query).iter().map(|row| row.as_object().unwrap().values().next().unwrap().clone()).collect()
}

#[test]
fn a_renamed_site_keeps_its_history_and_later_rows_follow() {
    let site = Site::new();
    site.import("nodes", "node_id,region,name\nA,north,Mill Hill\nAA,north,Quarry\n");
    site.import("lines", "line_id,length_km,from_node,to_node\nL,10,A,AA\n");
    site.import("channels", "channel_id,from_node,to_node\nvoice,AA,A\n");
    site.import("routes", "route_id,path,check_interval_h,check_h\nr,A;L;AA,24,1\n");
    site.import("grounding", "node_id,ts,resistance_ohm\nA,2025-03-01T09:00Z,3\nAA,2025-03-01T09:00Z,9\n");
    site.import("electrode_visits", "node_id,visited_on,diameter_mm\nA,2025-02-01,15\n");
    let log = |id: &str| format!("asset_id,started_at,restored_at\n{id},2025-03-02T10:00Z,2025-03-02T12:00Z\n");
    site.import("incidents", &log("A"));
    let run = || site.ok(&["run", "--from", "2025-03-01", "--as-of", "2025-03-05"]);
    run();

    assert!(site.ok(&["rename", "A", "B"]).contains("grounding: 1 row"));
    site.ok(&["rename", "B", "C"]);
    site.ok(&["rename", "L", "M"]);
    site.import("grounding", "node_id,ts,resistance_ohm\nA,2025-03-02T09:00Z,4\nB,2025-03-03T09:00Z,5\n");
    // A log with no ids of its own names the same outage under the old id and the new.
    site.import("incidents", &log("A"));
    site.import("incidents", &log("C"));
    run();

    let found = site.row(
        "SELECT (SELECT name FROM nodes WHERE node_id = 'C') AS name, (SELECT count(*) FROM nodes) AS nodes,
            (SELECT line_id || from_node || to_node FROM lines) AS line, (SELECT to_node FROM channels) AS channel,
            (SELECT path FROM routes) AS path, (SELECT node_id FROM electrode_visits) AS visit,
            (SELECT string_agg(asset_id, ',') FROM incidents) AS incidents,
            (SELECT string_agg(alias || asset_id, ',' ORDER BY alias) FROM asset_aliases) AS aliases,
            (SELECT count(DISTINCT node_id) FROM node_daily) AS results,
            (SELECT sum(resistance_ohm) = 12 FROM node_daily WHERE node_id = 'C' AND source = 'measured') AS joined",
    );
    let expected = json!({
        "name": "Mill Hill", "nodes": 2, "line": "MCAA", "channel": "C", "path": "C > M > AA", "visit": "C",
        "incidents": "C", "aliases": "AC,BC,LM", "results": 2, "joined": true,
    });
    assert_eq!(found, expected);

    for (args, advice) in [
        (&["rename", "C", "AA"][..], "pass --merge"),
        (&["rename", "C", "M", "--merge"], "cannot be joined"),
        (&["rename", "A", "X"], "Rename C instead"),
        (&["rename", "AA", "B", "--merge"], "--forget B"),
        (&["rename", "aa", "X"], "did you mean AA?"),
    ] {
        let error = site.fails(1, args);
        assert!(error.contains(advice), "{error}");
    }
    site.ok(&["rename", "C", "A"]);
    site.ok(&["rename", "--forget", "B"]);
    site.ok(&["rename", "AA", "B"]);
    let readings = "SELECT node_id FROM grounding ORDER BY resistance_ohm";
    assert_eq!(column(&site, readings), json!(["A", "A", "A", "B"]));
}

#[test]
fn a_site_that_became_two_is_joined_with_its_whole_service() {
    let site = Site::new();
    let list = "node_id,installed_on,retired_on,name,address\nold,2010-01-01,2025-06-01,Mill,1 Mill Lane\n\
                new,2025-06-01,,Mill Hill,\n";
    site.import("nodes", list);
    site.import("grounding", "node_id,ts,resistance_ohm\nold,2025-01-01,3\nold,2025-06-01,4\nnew,2025-06-01,5\n");
    assert!(site.ok(&["rename", "old", "new", "--merge"]).contains("grounding: 2 row(s), of which 1 met"));
    let query = "SELECT node_id, installed_on, retired_on IS NULL AS serves, name, address FROM nodes";
    let joined = json!({
        "node_id": "new", "installed_on": "2010-01-01", "serves": true, "name": "Mill Hill", "address": "1 Mill Lane",
    });
    assert_eq!(site.row(query), joined);
    assert_eq!(column(&site, "SELECT resistance_ohm FROM grounding ORDER BY ts"), json!([3.0, 5.0]));
    // The register still lists both.
    site.import("nodes", list);
    assert_eq!(site.row(query), joined);
}

#[test]
fn a_retired_site_leaves_the_figures_and_the_work() {
    let site = Site::new();
    site.import("nodes", "node_id,installed_on\nA,2020-01-01\n");
    site.import("lines", "line_id,length_km,from_node,to_node\nL,10,A,B\nM,10,B,C\n");
    site.import("grounding", "node_id,ts,open_circuit\nA,2025-03-01,true\nB,2025-03-01,true\n");
    assert!(site.fails(1, &["retire", "A", "--on", "2019-01-01"]).contains("installed on 2020-01-01"));
    assert!(site.fails(1, &["retire", "nowhere"]).contains("no node or line nowhere"));

    site.ok(&["retire", "M", "--on", "2025-03-02"]);
    // B is known only by its readings, and is retired under a former id.
    site.ok(&["rename", "B", "Z"]);
    let printed = site.ok(&["retire", "B", "--on", "2025-03-03"]);
    assert!(printed.contains("These lines still end there: L."), "{printed}");
    site.ok(&["run", "--from", "2025-03-01", "--as-of", "2025-03-11"]);
    assert_eq!(column(&site, "SELECT count(*) FROM node_daily GROUP BY node_id ORDER BY node_id"), json!([10, 2]));
    assert_eq!(column(&site, "SELECT DISTINCT asset_id FROM work_list WHERE asset_id IN ('A', 'Z')"), json!(["A"]));
    assert_eq!(column(&site, "SELECT retired_on FROM lines WHERE line_id = 'M'"), json!(["2025-03-02"]));

    site.ok(&["retire", "M", "--undo"]);
    let line = site.row("SELECT retired_on IS NULL AS serves, length_km FROM lines WHERE line_id = 'M'");
    assert_eq!(line, json!({"serves": true, "length_km": 10.0}));
}
