//! `groundwatch demo`.

use serde_json::json;

use crate::support::Site;

#[test]
fn the_demo_runs_the_whole_pipeline_beside_the_users_store() {
    let site = Site::with_settings("store = 'mine'");
    site.import("nodes", "node_id\nmy-node");
    // What an earlier demo left is replaced.
    site.write("groundwatch-demo/groundwatch-demo.txt", "");
    let stale = site.write("groundwatch-demo/store/stale", "");

    let printed = site.ok(&["demo"]);
    // The fleet's three years end today, so its weather, and with it every figure, differs a little from day to day.
    for expected in
        ["coast", "highlands", "steppe", " 0.999 ", "verdict", "synthetic", "groundwatch-demo/report/index.html"]
    {
        assert!(printed.contains(expected), "{expected}: {printed}");
    }
    assert!(!stale.exists());
    assert!(std::fs::read_to_string(site.path("groundwatch-demo/report/index.html")).unwrap().contains("<svg"));
    assert_eq!(site.sql("SELECT node_id FROM nodes"), [json!({"node_id": "my-node"})]);

    std::fs::copy(site.path("groundwatch-demo/demo.toml"), site.path("groundwatch.toml")).unwrap();
    let found = site.row(
        "SELECT (SELECT count(*) FROM node_availability WHERE period = 'all' AND dynamic < classical) AS nodes,
                (SELECT count(*) FROM rejects) AS rejects,
                (SELECT count(DISTINCT name) FROM nodes WHERE address <> '') AS names,
                (SELECT count(DISTINCT customer) FROM channels) AS customers,
                (SELECT count(*) FROM incidents WHERE status = 'cancelled') AS cancelled,
                (SELECT drift_per_year BETWEEN 0.08 AND 0.18 FROM corrosion WHERE node_id = 'highlands-04') AS planted_drift",
    );
    assert_eq!(
        found,
        json!({"nodes": 30, "rejects": 0, "names": 30, "customers": 2, "cancelled": 3, "planted_drift": true})
    );
}

#[test]
fn the_demo_leaves_a_folder_of_the_users_alone() {
    let site = Site::new();
    let kept = site.write("work/store/precious", "");
    assert!(site.fails(1, &["demo", "--out", "work"]).contains("no demo made it"));
    assert!(kept.exists());
}
