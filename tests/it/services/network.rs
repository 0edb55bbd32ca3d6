//! Networks and channels.

use serde_json::{Value, json};

use super::{measure, run};
use crate::support::{Site, assert_near, reference_data};

fn channel(site: &Site, id: &str) -> Value {
    site.row(&format!("SELECT * FROM channel_availability WHERE channel_id = '{id}' AND period = 'all'"))
}

#[test]
fn a_bridge_with_a_shared_duct_is_solved_and_ranked() {
    let site = Site::new();
    site.import("nodes", "node_id,region,station_id,failure_rate_per_h\nA,w,W,0\nB,x,W,0\nC,x,W,0\nD,w,W,0\nE,x,W,0\n");
    site.import(
        "lines",
        "line_id,from_node,to_node,availability,risk_group\nAB,A,B,0.9,\nAC,A,C,0.9,\nBC,B,C,0.9,\nBD,B,D,0.9,\n\
         CD,C,D,0.9,\nDE1,D,E,0.8,duct\nDE2,D,E,0.9,duct\n",
    );
    site.import("channels", "channel_id,from_node,to_node,norm\nAD,A,D,0.97\nAE,A,E,\nAZ,A,Z,\n");
    measure(&site, &["A", "B", "C", "D", "E"].map(|node| (node, 3.0)), 0.0);
    run(&site);
    let (bridge, beyond) = (channel(&site, "AD"), channel(&site, "AE"));
    assert_near(&bridge["availability"], 0.97848, 1e-12);
    assert_near(&beyond["availability"], 0.97848 * 0.8, 1e-12);
    assert_eq!(json!([bridge["meets_norm"], beyond["meets_norm"], bridge["method"]]), json!([true, false, "exact"]));
    assert_eq!(channel(&site, "AZ")["method"], "no_such_node");
    let region = site.row("SELECT * FROM network_availability WHERE region = 'w' AND period = '2026-01'");
    assert_near(&region["all_terminal"], 0.97848, 1e-12);

    let points = site.sql("SELECT * FROM network_weak_points WHERE scope = 'AE' AND single_point ORDER BY rank");
    assert_eq!(points.iter().map(|point| &point["asset_id"]).collect::<Vec<_>>(), ["duct", "D"]);
    assert_near(&points[0]["saved_h_per_year"], 8760.0 * 0.97848 * 0.2, 1e-8);
}

#[test]
fn unknown_retired_and_unjoined_parts_are_told() {
    let site = Site::new();
    site.import("nodes", "node_id,station_id\nA,W\nB,W\nC,W\nisland,W\n");
    site.import(
        "lines",
        "line_id,from_node,to_node,availability,retired_on\nAB,A,B,0.99,\nold,A,B,0.9,2026-01-15\nBC,B,C,,\n",
    );
    site.import("channels", "channel_id,from_node,to_node\nAB,A,B\nAC,A,C\n");
    measure(&site, &[("A", 8.0), ("B", 8.0), ("C", 8.0)], 5.0);
    run(&site);
    assert_near(&channel(&site, "AB")["availability"], 0.99 * 0.995391941_f64.powi(2), 2e-9);
    assert_near(&channel(&site, "AB")["classical"], 0.99 * 0.999920006_f64.powi(2), 2e-9);
    let far = channel(&site, "AC");
    assert_eq!(json!([far["availability"], far["method"], far["unknown_parts"]]), json!([null, "unknown", 1]));
    let whole = site.row("SELECT * FROM network_availability WHERE region = 'all' AND period = 'all'");
    assert_eq!(json!([whole["method"], whole["components"]]), json!(["disconnected", 2]));
    assert_near(&whole["all_terminal"], 0.0, 0.0);
}

#[test]
#[ignore = "needs the reference data"]
fn the_real_topologies_are_solved_exactly() {
    for name in ["Abilene", "Uran", "Geant2012", "Surfnet", "Cogentco", "Kdl"] {
        let site = Site::with_settings("[model.network]\nunknown_line_availability = 0.999\n");
        site.ok(&["import", "topology", reference_data(&format!("topology/{name}.graphml")).to_str().unwrap()]);
        run(&site);
        let whole = site.row("SELECT * FROM network_availability WHERE region = 'all' AND period = 'all'");
        assert_eq!(whole["method"], "exact", "{name}");
        // No network beats its nodes in series, and none is worse than one spanning tree of its worst lines.
        let (nodes, figure) = (whole["nodes"].as_f64().unwrap(), whole["classical"].as_f64().unwrap());
        let all_nodes_up = 1.00008_f64.powf(-nodes);
        assert!(
            all_nodes_up * 0.999_f64.powf(nodes - 1.0) < figure && figure <= all_nodes_up + 1e-12,
            "{name}: {whole}"
        );
    }
}
