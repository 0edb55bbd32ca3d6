//! Damage of each kind, and the remedy that its message gives.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::{READINGS, data_files, import, python};
use crate::support::Site;

const RUN: [&str; 3] = ["run", "--as-of", "2025-01-03"];
const CHECK: [&str; 2] = ["maintain", "--check"];
const HIGHEST: &str = "SELECT max(resistance_ohm) AS ohm FROM node_daily";

fn flip(path: &Path, at: usize) {
    let mut bytes = fs::read(path).unwrap();
    bytes[at] ^= 1;
    fs::write(path, bytes).unwrap();
}

fn commit(site: &Site, table: &str, version: u32) -> PathBuf {
    site.path(&format!("groundwatch-data/{table}/_delta_log/{version:020}.json"))
}

#[test]
fn a_table_that_is_removed_and_imported_anew_is_another_table() {
    let site = Site::new();
    import(&site, "A,2025-01-01T06:00:00Z,3");
    site.ok(&RUN);
    fs::remove_dir_all(site.path("groundwatch-data/grounding")).unwrap();
    assert!(site.fails(1, &CHECK).contains("grounding is gone"));
    import(&site, "A,2025-01-01T06:00:00Z,30");
    assert!(site.fails(1, &["sql", "--run", "1", READINGS]).contains("made anew"));
    site.ok(&RUN);
    assert_eq!(site.row(HIGHEST)["ohm"], 30.0);
    site.ok(&CHECK);
    site.ok(&["backup", "copy"]);

    let early = site.output(&["run", "--as-of", "2024-06-01"]);
    assert!(String::from_utf8_lossy(&early.stderr).contains("is before all data"));
    site.fails(3, &["run", "--as-of", "2025-01-01", "--check"]);
    assert_eq!((site.sql("SELECT run_id FROM runs").len(), &site.row(HIGHEST)["ohm"]), (2, &json!(30.0)));
}

#[test]
fn a_damaged_result_stops_nothing_else_and_a_full_run_makes_it_again() {
    let site = Site::with_settings("[maintain]\ngrace_minutes = 0");
    import(&site, "A,2025-01-01T06:00:00Z,3");
    import(&site, "B,2025-01-01T06:00:00Z,5");
    site.ok(&RUN);
    flip(&data_files(&site, "node_daily")[0], 30);
    fs::write(commit(&site, "corrosion", 0), "{").unwrap();
    assert!(site.fails(1, &["sql", HIGHEST]).contains("does not match its checksum"));
    assert!(site.ok(&["maintain"]).contains("grounding: merged 2 files into 1"));
    let backup = site.output(&["backup", "copy"]);
    assert!(backup.status.success() && String::from_utf8_lossy(&backup.stderr).contains("node_daily was left out"));
    assert!(site.fails(1, &["repair", "--dry-run"]).contains("run --full"));
    site.fails(1, &CHECK);

    for store in ["groundwatch-data", "copy"] {
        site.ok(&[&["--store", store], &RUN[..], &["--full"]].concat());
        let query = "SELECT max(resistance_ohm) AS ohm, (SELECT count(*) FROM corrosion) AS n FROM node_daily";
        assert_eq!(site.ok(&["--store", store, "sql", "--format", "csv", query]), "ohm,n\n5.0,2\n");
        site.ok(&["--store", store, "maintain", "--check"]);
    }
}

#[test]
fn a_damaged_input_is_taken_from_a_backup_or_given_up_on_request() {
    let site = Site::new();
    import(&site, "A,2025-01-01T06:00:00Z,1");
    let file = data_files(&site, "grounding").remove(0);
    import(&site, "B,2025-01-02T06:00:00Z,2");
    assert!(site.fails(1, &["backup", "groundwatch-data/copy"]).contains("lies inside"));
    site.ok(&["backup", "groundwatch-data-copy"]);
    assert!(site.ok(&["repair"]).contains("Nothing to repair"));

    flip(&file, 30);
    assert!(site.fails(1, &["sql", READINGS]).contains("`groundwatch repair`"));
    let left = site.fails(1, &["repair"]);
    assert!(
        left.contains("--from") && left.contains("--accept-loss to give up its 1 row(s), node_id A to A"),
        "{left}"
    );
    site.ok(&["repair", "--from", "groundwatch-data-copy"]);
    assert_eq!(site.sql(READINGS).len(), 2);

    fs::remove_file(&file).unwrap();
    site.ok(&["repair", "--accept-loss", "--dry-run"]);
    site.fails(1, &CHECK);
    site.ok(&["repair", "--accept-loss"]);
    assert_eq!(site.sql(READINGS), [json!({"node_id": "B", "ohm": 2.0})]);
    site.ok(&CHECK);

    // A commit that is damaged, and then one that is lost.
    for damage in [|path: &Path| flip(path, 400), |path: &Path| fs::remove_file(path).unwrap()] {
        import(&site, "C,2025-01-03T06:00:00Z,3");
        damage(&commit(&site, "grounding", 3));
        site.fails(1, &["sql", READINGS]);
        assert!(site.fails(1, &["repair"]).contains("--accept-loss to go back to version 2"));
        site.ok(&["repair", "--accept-loss"]);
        assert_eq!(site.sql(READINGS).len(), 1);
        site.ok(&CHECK);
    }

    fs::write(site.path("groundwatch-data/_groundwatch.json"), "{").unwrap();
    assert!(site.fails(1, &["status"]).contains("Write {\"format\": 1} in it"));
    fs::write(site.path("groundwatch-data/_groundwatch.json"), "{\"format\": 1}").unwrap();
    site.ok(&CHECK);
}

#[test]
fn a_table_with_no_version_left_is_moved_out_or_restored() {
    let site = Site::new();
    import(&site, "A,2025-01-01T06:00:00Z,1");
    site.ok(&["backup", "copy"]);
    fs::write(commit(&site, "grounding", 0), "").unwrap();
    assert!(site.fails(1, &["repair", "--accept-loss"]).contains("out of the store, and import the table again"));
    site.ok(&["--store", "new", "restore", "copy"]);
    site.ok(&["--store", "new", "maintain", "--check"]);
    fs::rename(site.path("groundwatch-data/grounding"), site.path("broken")).unwrap();
    import(&site, "A,2025-01-01T06:00:00Z,1");
    site.ok(&CHECK);
}

#[test]
fn a_query_on_a_store_that_does_not_exist_answers_and_warns() {
    let site = Site::new();
    let query = ["sql", "--format", "csv", "SELECT count(*) AS n FROM nodes"];
    let output = site.output(&query);
    assert!(output.status.success() && output.stdout == b"n\n0\n");
    assert!(String::from_utf8_lossy(&output.stderr).contains("there is no store at groundwatch-data"));
    import(&site, "A,2025-01-01T06:00:00Z,1");
    assert!(site.output(&query).stderr.is_empty());
}

#[test]
#[ignore = "needs Python with deltalake"]
fn another_programs_rows_are_set_aside_and_can_be_imported() {
    let site = Site::new();
    import(&site, "A,2025-01-01T06:00:00Z,1");
    let script = r#"
import sys, deltalake, pyarrow as pa
rows = deltalake.DeltaTable(sys.argv[1]).to_pyarrow_table()
deltalake.write_deltalake(sys.argv[1], rows.set_column(0, rows.field(0), pa.array(["B"])), mode="append")
table = deltalake.DeltaTable(sys.argv[1])
table.optimize.compact()
table.create_checkpoint()
"#;
    let output = python().args(["-c", script]).arg(site.path("groundwatch-data/grounding")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let error = site.fails(1, &["sql", READINGS]);
    assert!(error.contains("was written by another program. `groundwatch repair`"), "{error}");

    let said = site.ok(&["repair"]);
    assert_eq!(site.sql(READINGS).len(), 1);
    let advice = said.split_once("groundwatch import").unwrap().1.lines().next().unwrap();
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &format!("'{}' import {advice}", env!("CARGO_BIN_EXE_groundwatch"))]).current_dir(site.path(""));
    assert!(shell.status().unwrap().success());
    assert_eq!(site.sql(READINGS), ["A", "B"].map(|node| json!({"node_id": node, "ohm": 1.0})));
    site.ok(&CHECK);
}
