//! Recipes, the scheduled import, and the settings of an import.

use super::{assert_has, lines, load};
use crate::support::Site;

const HEADER: &str = "Ticket,Site,Queue,Start,End,Status\n";
const CLOSED: &str = "T1,N1,NOC,2025-05-14 10:00,2025-05-14 11:00,Closed\nT2,N1,Billing,2025-05-15 10:00,,Open\n";
const OPEN: &str = "T1,N1,NOC,2025-05-14 10:00,,Open\n";
const TICKETS: &str = "SELECT incident_id, restored_at FROM incidents ORDER BY 1";

#[test]
fn a_saved_recipe_repeats_the_table_and_the_flags() {
    let site = Site::new();
    let flags = ["--where", "Queue=NOC", "--timezone", "Europe/Kyiv", "--save", "noc.toml"];
    load(&site, "incidents", [HEADER, OPEN].concat(), &flags);
    site.write("next.csv", [HEADER, CLOSED].concat());
    site.ok(&["import", "--recipe", "noc.toml", "next.csv"]);
    assert_eq!(lines(&site, TICKETS), ["T1,2025-05-14T08:00:00"]);
    assert_has(&site.ok(&["import", "incidents", "next.csv", "--recipe", "noc.toml"]), &["1 unchanged"]);

    assert_has(&site.fails(2, &["import", "nodes", "next.csv", "--recipe", "noc.toml"]), &["recipe for incidents"]);
    assert_has(&site.fails(2, &["import", "incidents", "input", "--save", "next.csv"]), &["not a recipe"]);
    site.write("wrong.toml", "table = 'incidents'\n[flags]\ntimezone = 'Mars'");
    assert_has(&site.fails(2, &["import", "--recipe", "wrong.toml", "next.csv"]), &["timezone", "Mars"]);
}

#[test]
fn the_scheduled_import_takes_each_file_once() {
    let site = Site::with_settings("[[import.recipes]]\nrecipe = 'noc.toml'\nfiles = 'drop/*.csv'");
    site.write("noc.toml", "table = 'incidents'\n[flags]\nwhere = ['Queue=NOC']");
    site.write("drop/1.csv", [HEADER, OPEN].concat());
    assert_has(&site.ok(&["import", "--scheduled", "--dry-run"]), &["1 new"]);
    assert_has(&site.ok(&["import", "--scheduled"]), &["1 new, 0 seen before"]);

    site.write("drop/2.csv", "not a log");
    site.write("drop/3.csv", [HEADER, CLOSED].concat());
    assert_has(&site.fails(1, &["import", "--scheduled"]), &["2.csv"]);
    std::fs::remove_file(site.path("drop/2.csv")).unwrap();

    // The first export, dropped again under another name, must not open its ticket again.
    site.write("drop/4.csv", [HEADER, OPEN].concat());
    assert_has(&site.ok(&["import", "--scheduled"]), &["0 new, 3 seen before"]);
    assert_eq!(lines(&site, TICKETS), ["T1,2025-05-14T11:00:00"]);
}

#[test]
fn pits_can_count_in_parallel() {
    let site = Site::with_settings("[import]\npits = 'parallel'");
    load(&site, "grounding", "Site,Date,Pit 1,Pit 2,Pit 3\nN1,14.05.2025,6,3,OL", &[]);
    assert_eq!(lines(&site, "SELECT resistance_ohm, open_circuit FROM grounding"), ["2,false"]);
}

#[test]
fn data_quality_names_the_listed_id_that_another_nearly_is() {
    let site = Site::new();
    site.import("nodes", "node_id\nN1\nN2");
    site.import("lines", "line_id,from_node,to_node,length_km\nL1,N1,N2,10");
    site.import("grounding", "node_id,ts,resistance_ohm\nn1,2025-05-14,40");
    let day = "2025-05-14 10:00,2025-05-14 11:00";
    site.import("incidents", &format!("Site,Start,End\nN 2,{day}\nN2 – N1,{day}\nN7,{day}"));
    site.ok(&["run", "--from", "2025-05-01", "--as-of", "2025-06-01"]);
    let found = lines(&site, "SELECT subject, detail FROM data_quality WHERE kind = 'near_id' ORDER BY 1");
    assert_eq!(found.len(), 3, "{found:?}");
    for (line, (id, listed)) in found.iter().zip([("N 2,", "N2"), ("N2 – N1,", "L1"), ("n1,", "N1")]) {
        assert_has(line, &[id, &format!("listed {listed} "), "--match-ids"]);
    }
}
