//! What the first release stored and offered. The fixture is a synthetic store that it made, with a journal not yet
//! flushed, each table's rows as CSV, and a list of its commands, tables, functions and settings.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;

use crate::support::{Background, Site, free_port, wait_until};

impl Site {
    /// With the store in `store`, the rows in `rows`, and `interface.json`.
    pub(crate) fn first_release() -> Self {
        let site = Self::new();
        let archive = include_bytes!("../../fixtures/format-1.tar.gz");
        tar::Archive::new(flate2::read::GzDecoder::new(&archive[..])).unpack(site.path("")).unwrap();
        let settings = fs::read_to_string(site.path("groundwatch.toml")).unwrap();
        site.write("groundwatch.toml", format!("store = 'store'\n{settings}"));
        site
    }
}

fn interface(site: &Site) -> Value {
    serde_json::from_slice(&fs::read(site.path("interface.json")).unwrap()).unwrap()
}

/// Rows in any order. Two spellings of one number are the same cell.
fn rows_of(csv: &str) -> BTreeSet<Vec<String>> {
    let cell = |text: &str| text.parse::<f64>().map_or(text.into(), |number| number.to_string());
    csv::Reader::from_reader(csv.as_bytes()).records().map(|row| row.unwrap().iter().map(cell).collect()).collect()
}

#[track_caller]
fn assert_as_released(site: &Site, table: &str, options: &[&str]) {
    let released = fs::read_to_string(site.path(&format!("rows/{table}.csv"))).unwrap();
    let columns: Vec<String> = released.lines().next().unwrap().split(',').map(|name| format!("\"{name}\"")).collect();
    let query = format!("SELECT {} FROM {table}", columns.join(", "));
    let found = site.ok(&[&["sql", "--format", "csv", &query], options].concat());
    assert!(rows_of(&found) == rows_of(&released), "{table} differs from its release");
}

#[test]
fn its_store_opens_whole_replays_its_journal_and_takes_what_is_new() {
    let site = Site::first_release();
    site.ok(&["maintain", "--check"]);
    for table in interface(&site)["tables"].as_object().unwrap().keys() {
        assert_as_released(&site, table, &[]);
    }
    site.ok(&["report", "--run", "1"]);

    // The journal is stored before any broker answers.
    let broker = format!("mqtt://127.0.0.1:{}", free_port());
    let mut ingester =
        Background::start(site.command(&["ingest", "--broker", &broker]).stderr(std::process::Stdio::null()));
    let journalled = || site.row("SELECT count(*) AS n FROM grounding WHERE node_id = 'JOURNAL'")["n"] == 20;
    wait_until("the journal is stored", journalled);
    ingester.terminate();

    site.import("nodes", "node_id,name,address\nN1,Hill,1 Mill Lane");
    site.import("strokes", "ts,lat,lon\n2025-06-01T12:00:00Z,50,30");
    site.ok(&["run", "--as-of", "2026-01-01"]);
    let node = site.row("SELECT name, region FROM node_status WHERE node_id = 'N1'");
    assert!(node["name"] == "Hill" && node["region"] != "unassigned", "{node}");
    site.ok(&["maintain"]);
    site.ok(&["backup", "copy"]);
    for store in ["store", "copy"] {
        site.ok(&["--store", store, "maintain", "--check"]);
        for table in ["nodes", "node_availability", "work_list"] {
            assert_as_released(&site, table, &["--store", store, "--run", "2"]);
        }
    }
}

#[test]
fn a_wrong_bound_in_its_log_hides_no_row() {
    let site = Site::first_release();
    let path = site.path("store/grounding/_delta_log/00000000000000000000.json");
    fs::write(&path, fs::read_to_string(&path).unwrap().replace("2025-12-31T09", "2024-12-31T09")).unwrap();
    let released = fs::read_to_string(site.path("rows/grounding.csv")).unwrap();
    let query =
        "SELECT count(*) AS n FROM grounding WHERE ts >= '2025-06-01T00:00:00Z' AND ts < '2025-07-01T00:00:00Z'";
    assert_eq!(site.row(query)["n"], released.matches(",2025-06-").count());
    assert!(site.fails(1, &["maintain", "--check"]).contains("does not lie within the bounds"));
}

#[test]
fn its_commands_tables_functions_and_settings_are_still_there() {
    let site = Site::first_release();
    let released = interface(&site);
    for (command, flags) in released["commands"].as_object().unwrap() {
        let help = site.ok(&command.split_whitespace().chain(["--help"]).collect::<Vec<_>>());
        for flag in flags.as_array().unwrap() {
            assert!(help.contains(flag.as_str().unwrap()), "{command} {flag}");
        }
    }
    let reference = site.ok(&["reference", "tables"]);
    for (table, columns) in released["tables"].as_object().unwrap() {
        let section = reference
            .split("\n#")
            .find(|section| section.lines().next().unwrap().split([' ', '`']).any(|word| word == table));
        for (column, kind) in columns.as_object().unwrap() {
            let line = section
                .unwrap()
                .lines()
                .find(|line| line.split('|').nth(1).is_some_and(|cell| cell.trim_matches([' ', '`', '*']) == column));
            assert!(
                line.is_some_and(|line| line.contains(&format!("| {} |", kind.as_str().unwrap()))),
                "{table}.{column}"
            );
        }
    }
    let functions = site.ok(&["reference", "functions"]);
    for function in released["functions"].as_array().unwrap() {
        assert!(functions.contains(&format!("`{}(", function.as_str().unwrap())), "{function}");
    }
    site.write("groundwatch.toml", released["settings"].as_str().unwrap());
    site.ok(&["status"]);
}
