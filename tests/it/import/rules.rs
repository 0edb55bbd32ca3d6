//! Keys, bad rows, the options, and what an import says.

use super::{assert_has, assert_refused, lines, load, loaded};
use crate::support::Site;

const ONE_BAD: &str = "node_id,ts,resistance_ohm\nA,2025-04-01T06:00Z,3\nA,31.04.2025 10:00,4\nA,2025-04-03T06:00Z,5\n";

#[test]
fn the_example_files_import_whole() {
    let site = Site::new();
    for table in ["nodes", "lines", "incidents", "grounding", "weather", "soil_probes", "electrode_visits"] {
        let path = format!("{}/data/{table}.csv", env!("CARGO_MANIFEST_DIR"));
        let rows = std::fs::read_to_string(&path).unwrap().lines().count() - 1;
        let summary = site.ok(&["import", table, &path]);
        assert_has(&summary, &[&format!("{table}: {rows} added")]);
        assert!(!summary.contains("ignored"), "{summary}");
    }
}

#[test]
fn a_correction_changes_only_what_it_brings_and_the_last_row_wins() {
    let site = loaded("nodes", "node_id,region,norm_ohm\n007,north,4\n7,NA,4", &[]);
    assert_has(&load(&site, "nodes", "node_id,norm_ohm\n007,8\n007,10", &[]), &["0 added, 1 replaced"]);
    assert_eq!(lines(&site, "SELECT node_id, region, norm_ohm FROM nodes ORDER BY 1"), ["007,north,10", "7,NA,4"]);
}

#[test]
fn one_bad_row_refuses_every_file() {
    let message = ["input, row 3, ts: \"31.04.2025 10:00\" is not a date (read as day.month.year)", "--skip-bad"];
    assert_refused("grounding", ONE_BAD, &[], &message);
    let site = Site::new();
    site.write("good.csv", "node_id,ts,resistance_ohm\nB,2025-04-01T06:00Z,3\n");
    site.write("bad.csv", ONE_BAD);
    assert_has(&site.fails(1, &["import", "grounding", "good.csv", "bad.csv"]), &["bad.csv, row 3"]);
    assert_eq!(lines(&site, "SELECT count(*) FROM grounding"), ["0"]);
    assert_has(&site.ok(&["import", "grounding", "good.csv", "bad.csv", "--skip-bad"]), &["3 added", "1 rejected"]);
}

#[test]
fn a_bad_probe_refuses_the_weather_beside_it() {
    assert_refused("weather", "station,date,temp,VWC_10\nS,2025-01-01,3,0.2\nS,2025-01-02,3,wet", &[], &["row 3"]);
}

#[test]
fn skipped_rows_are_kept_once_as_they_came() {
    let site = loaded("grounding", ONE_BAD, &["--skip-bad"]);
    load(&site, "grounding", ONE_BAD, &["--skip-bad"]);
    let found = lines(&site, "SELECT source, table_name, CAST(raw AS text) AS raw FROM rejects");
    assert_eq!(found, ["input, row 3,grounding,A,31.04.2025 10:00,4"]);
}

#[test]
fn a_dry_run_shows_its_reading_and_writes_nothing() {
    let site = Site::new();
    let summary =
        load(&site, "grounding", "Site;When;R (mΩ);Crew\nA;13.04.2025 9:00;3700;B", &["--map", "ts=when", "--dry-run"]);
    assert_has(
        &summary,
        &["semicolon", "<- \"When\", in UTC", "converted from mΩ", "ignored: columns \"Crew\"", "1 added"],
    );
    assert_has(&summary, &["| 2025-04-13T09:00:00Z | 3.7 "]);
    assert!(!site.path("groundwatch-data/grounding/_delta_log").exists());
}

#[test]
fn a_missing_column_lists_the_headers_and_suggests_the_map() {
    let misspelt = "node,time,Resistence\nA,2025-04-01 06:00,3";
    let phrases = ["\"node\", \"time\", \"Resistence\"", "--map 'resistance_ohm=Resistence'"];
    assert_refused("grounding", misspelt, &["--skip-bad"], &phrases);
    assert_refused("grounding", misspelt, &["--map", "resistance_ohm=Ohms"], &["no header \"Ohms\""]);
    assert_refused("weather", "date,temp\n2025-01-01,3", &[], &["--set station_id="]);
}

#[test]
fn wrong_options_are_a_wrong_call() {
    let site = Site::new();
    site.write("input", "node_id\nA");
    for flags in [["--map", "colour=x"], ["--set", "lat=91"], ["--units", "lat=km"], ["--timezone", "Mars"]] {
        assert_has(&site.fails(2, &[&["import", "nodes", "input"], &flags[..]].concat()), &[flags[0]]);
    }
    site.fails(2, &["import", "runs", "input"]);
}

#[test]
fn a_name_is_not_mistaken_for_a_total_or_a_comment() {
    let site = loaded("lines", "line,region,length\nTotal,west,1\n#12,west,2\nTotal Energies,,3\nTotal:,,6", &[]);
    assert_eq!(lines(&site, "SELECT line_id FROM lines ORDER BY length_km"), ["Total", "#12", "Total Energies"]);
}

#[test]
fn a_name_is_the_id_only_where_there_is_no_other() {
    let site = loaded("nodes", "Name,Region\nHilltop,north", &[]);
    load(&site, "nodes", "Site ID,Site name,Address\nN2,Mill,1 Mill Lane", &[]);
    load(&site, "nodes", "Name,Site ID\nQuay,N3", &[]);
    let found = lines(&site, "SELECT node_id, name, address FROM nodes ORDER BY 1");
    assert_eq!(found, ["Hilltop,,", "N2,Mill,1 Mill Lane", "N3,Quay,"]);
}
