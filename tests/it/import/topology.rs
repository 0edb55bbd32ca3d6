//! GraphML.

use super::{assert_has, assert_refused, lines, load, loaded};
use crate::support::assert_near;

fn graph(edges: &str) -> String {
    format!(
        r#"<?xml version="1.0"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns">
        <key id="y" for="node" attr.name="Latitude"/><key id="x" for="node" attr.name="Longitude"><default>30</default></key>
        <key id="n" for="node" attr.name="label"/><key id="d" for="edge" attr.name="length_m"/>
        <graph edgedefault="undirected">
        <node id="A"><data key="y">50</data><data key="n">R&amp;D</data></node>
        <node id="B"><data key="y">51</data><data key="n">Hub</data></node>
        <node id="C"><data key="n">Hub</data></node>
        {edges}</graph></graphml>"#
    )
}

const EDGES: &str = r#"<edge source="B" target="A"/><edge source="B" target="C"/>
    <edge source="A" target="B"><data key="d">150000</data></edge>"#;

#[test]
fn parallel_links_are_kept_and_lengths_come_from_coordinates() {
    let site = loaded("topology", graph(EDGES), &["--set", "region=west"]);
    // A degree of latitude is 6371 km × π / 180.
    assert_near(&site.row("SELECT length_km FROM lines WHERE line_id = 'A-B'")["length_km"], 111.195, 0.001);
    let others = "SELECT line_id, region, from_node, to_node, length_km FROM lines WHERE line_id > 'A-B' ORDER BY 1";
    assert_eq!(lines(&site, others), ["A-B#2,west,A,B,150", "B-C,west,B,C,"]);
    assert_eq!(
        lines(&site, "SELECT node_id, region, lat FROM nodes ORDER BY 1"),
        ["A,west,50", "B,west,51", "C,west,"]
    );
    let reordered = graph(r#"<edge source="C" target="B"/><edge source="A" target="B"/>"#);
    assert_has(&load(&site, "topology", reordered, &[]), &["nodes: 0 added", "lines: 0 added"]);
}

#[test]
fn labels_can_be_the_ids() {
    let site = loaded("topology", graph(EDGES), &["--map", "node_id=label"]);
    assert_eq!(lines(&site, "SELECT node_id FROM nodes ORDER BY 1"), ["Hub#B", "Hub#C", "R&D"]);
    assert_eq!(lines(&site, "SELECT to_node FROM lines WHERE length_km IS NULL"), ["Hub#C"]);
}

#[test]
fn a_broken_graph_stores_no_nodes() {
    assert_refused("topology", graph(&EDGES.replace("150000", "far")), &[], &["row 9", "length_km"]);
    assert_refused("topology", graph(EDGES).replace("</graphml>", ""), &[], &["GraphML"]);
    assert_refused("topology", graph(EDGES).replace("&amp;", "&own;"), &[], &["entity"]);
    assert_refused("topology", graph(r#"<node id="A"/>"#), &[], &["two nodes"]);
    assert_refused("lines", graph(EDGES), &[], &["import topology"]);
}
