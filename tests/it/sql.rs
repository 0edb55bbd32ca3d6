//! `sql` on the command line. Its cookbook and `serve` have modules of their own.

mod clients;
mod cookbook;
mod postgres;
mod serve;

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Output, Stdio};

use serde_json::json;

use crate::support::Site;

const READINGS: &str = "node_id,ts,resistance_ohm,soil_temp_c\n\
    007,2025-03-30T00:30:00Z,0.30000000000000004,\n\
    \"Київ, \"\"A\"\"\",2025-03-30T01:30:00Z,4.5,-2\n";

fn site() -> Site {
    let site = Site::with_settings("timezone = 'Europe/Kyiv'");
    site.import("grounding", READINGS);
    site
}

fn piped(site: &Site, args: &[&str], input: &str) -> Output {
    let mut command = site.command(args);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    child.wait_with_output().unwrap()
}

/// Runs a script that lies beside these tests, in the site's folder. It must succeed.
#[track_caller]
fn python(site: &Site, script: &str, args: &[&str]) {
    let python = std::env::var_os("GROUNDWATCH_TEST_PYTHON").expect("GROUNDWATCH_TEST_PYTHON must name a Python");
    let script = format!("{}/tests/it/sql/{script}", env!("CARGO_MANIFEST_DIR"));
    let output = Command::new(python).arg(script).args(args).current_dir(site.path("")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&[output.stdout, output.stderr].concat()));
}

#[test]
fn a_new_store_answers_with_empty_tables_and_is_not_created() {
    let site = Site::new();
    assert_eq!(site.ok(&["sql", "--format", "json", "SELECT * FROM node_availability"]), "[]\n");
    assert_eq!(site.ok(&["sql", "--format", "csv", "SELECT node_id, ts FROM grounding"]), "node_id,ts\n");
    assert!(site.ok(&["sql", "SELECT * FROM nodes"]).ends_with("(0 rows)\n"));
    assert!(!site.path("groundwatch-data").exists());
}

#[test]
fn each_format_keeps_text_digits_and_unknowns() {
    let (site, query) =
        (site(), "SELECT node_id, ts, resistance_ohm AS r, soil_temp_c AS t FROM grounding ORDER BY ts");
    let objects = [
        json!({"node_id": "007", "ts": "2025-03-30T00:30:00Z", "r": 0.1 + 0.2, "t": null}),
        json!({"node_id": "Київ, \"A\"", "ts": "2025-03-30T01:30:00Z", "r": 4.5, "t": -2.0}),
    ];
    assert_eq!(site.sql(query), objects);
    let csv = "node_id,ts,r,t\n007,2025-03-30T00:30:00Z,0.30000000000000004,\n\
        \"Київ, \"\"A\"\"\",2025-03-30T01:30:00Z,4.5,-2.0\n";
    assert_eq!(site.ok(&["sql", "--format", "csv", query]), csv);
    let table = [
        " node_id   | ts                        |                   r |    t",
        "-----------+---------------------------+---------------------+------",
        " 007       | 2025-03-30T02:30:00+02:00 | 0.30000000000000004 | NULL",
        " Київ, \"A\" | 2025-03-30T04:30:00+03:00 |                 4.5 | -2.0",
        "(2 rows)",
    ];
    assert_eq!(site.ok(&["sql", query]).lines().collect::<Vec<_>>(), table);
}

#[test]
fn awkward_columns_are_written_whole() {
    let site = Site::new();
    let query = "SELECT a.x, b.x, X'7bff1b' AS raw, [1, NULL] AS list, 0.0 / 0.0 AS nan, NULL AS none \
        FROM (SELECT 1 AS x) a, (SELECT 2 AS x) b";
    let row = json!({"x": 1, "x_2": 2, "raw": "{\\xff\u{1b}", "list": [1, null], "nan": null, "none": null});
    assert_eq!(site.row(query), row);
    assert!(site.ok(&["sql", "--format", "csv", query]).contains("\"[1, NULL]\""));
    assert!(site.ok(&["sql", query]).contains(r"{\xff\u{1b}"));
}

#[test]
fn tables_and_columns_are_described() {
    let site = Site::new();
    for (table, column, unit) in [("grounding", "resistance_ohm", "Ω"), ("node_availability", "downtime_h", "h")] {
        let rows = site.sql(&format!("DESCRIBE {table}"));
        let row = rows.iter().find(|row| row["column_name"] == column).unwrap();
        assert_eq!((&row["data_type"], &row["unit"]), (&json!("double"), &json!(unit)));
        assert!(rows.iter().all(|row| row["meaning"].is_string()), "{rows:?}");
        assert!(site.sql("SHOW TABLES").iter().any(|row| row["table_name"] == table));
    }
    assert!(site.ok(&["sql", r"\df"]).contains("local_bucket(unit, ts)"));
}

#[test]
fn statements_come_from_a_file_or_standard_input() {
    let (site, script) = (Site::new(), "\u{feff}-- two; of them\r\nSELECT ';' AS a;\r\nSELECT\n2 AS b");
    site.write("two.sql", script);
    assert_eq!(site.ok(&["sql", "--format", "csv", "--file", "two.sql"]), "a\n;\nb\n2\n");
    assert_eq!(site.ok(&["sql", "--format", "csv", "two.sql"]), "a\n;\nb\n2\n");
    assert_eq!(piped(&site, &["sql", "--format", "csv"], script).stdout, b"a\n;\nb\n2\n");
    assert_eq!(site.ok(&["sql", "-- one\nSELECT 1 AS a", "--format", "csv"]), "a\n1\n");

    let stopped = piped(&site, &["sql", "--format", "csv", "-"], "SELECT 1 AS a;\n\nSELECT 1 / 0;\nSELECT 3 AS c;");
    assert_eq!((stopped.status.code(), &stopped.stdout[..]), (Some(1), &b"a\n1\n"[..]));
    assert!(String::from_utf8_lossy(&stopped.stderr).contains("on line 3"));
}

#[test]
fn mistakes_are_named() {
    let site = Site::new();
    for (code, args, expected) in [
        (1, &["SELECT * FROM groundings"][..], "Did you mean grounding?"),
        (1, &["DESCRIBE nothing_like_it"], "SHOW TABLES"),
        (1, &["SELECT ohms FROM grounding"], "ohms"),
        (1, &["SELEC 1"], "syntax error"),
        (1, &["--run", "7", "SELECT 1"], "there is no run 7"),
        (1, &["absent.sql"], "cannot read absent.sql"),
        (1, &["--out", "no/such/folder.parquet", "SELECT 1"], "cannot write no/such/folder.parquet"),
        (2, &["--out", "two.parquet", "SELECT 1; SELECT 2"], "one statement"),
        (2, &["--jsn"], "--jsn"),
    ] {
        let errors = site.fails(code, &[&["sql"], args].concat());
        assert!(errors.contains(expected), "{errors}");
    }
}

#[test]
fn nothing_can_be_written_and_no_file_named() {
    let site = site();
    for statement in [
        "DELETE FROM grounding",
        "INSERT INTO nodes (node_id) VALUES ('x')",
        "DROP TABLE grounding",
        "SELECT * INTO copy FROM grounding",
        "COPY grounding TO 'copy.csv'",
        "EXPLAIN ANALYZE COPY grounding TO 'copy.csv'",
        "CREATE EXTERNAL TABLE other STORED AS CSV LOCATION 'grounding.csv'",
        "SET datafusion.execution.batch_size = 1",
    ] {
        assert!(site.fails(1, &["sql", statement]).contains("read-only"), "{statement}");
    }
    assert!(site.fails(1, &["sql", "SELECT * FROM 'grounding.csv'"]).contains("there is no table"));
    assert!(!site.path("copy.csv").exists());
    assert_eq!(site.row("SELECT count(*) AS n FROM grounding")["n"], 2);
}

#[test]
fn a_run_is_seen_as_it_was() {
    let site = site();
    site.ok(&["run", "--as-of", "2025-04-01"]);
    site.import("grounding", "node_id,ts,resistance_ohm\n007,2025-03-30T00:30:00Z,9\n");
    site.write("groundwatch.toml", "timezone = 'America/Lima'");
    let query = "SELECT resistance_ohm > 1 AS corrected, local_day(ts) AS day FROM grounding WHERE node_id = '007'";
    assert_eq!(site.ok(&["sql", "--format", "csv", query]), "corrected,day\ntrue,2025-03-29\n");
    assert_eq!(site.ok(&["sql", "--format", "csv", "--run", "1", query]), "corrected,day\nfalse,2025-03-30\n");
}

#[test]
fn out_writes_parquet_and_a_failure_keeps_the_old_file() {
    let (site, other) = (site(), Site::new());
    assert_eq!(site.ok(&["sql", "SELECT * FROM grounding", "--out", "rows.parquet"]), "");
    site.fails(1, &["sql", "SELECT 1 / (20000 - value) FROM range(30000)", "--out", "rows.parquet"]);
    assert!(std::fs::read(site.path("rows.parquet")).unwrap().starts_with(b"PAR1"));
    other.ok(&["import", "grounding", site.path("rows.parquet").to_str().unwrap()]);
    assert_eq!(other.sql("SELECT * FROM grounding ORDER BY ts"), site.sql("SELECT * FROM grounding ORDER BY ts"));

    site.ok(&["sql", "SELECT 1 AS a", "--out", "rows.csv"]);
    assert_eq!(std::fs::read_to_string(site.path("rows.csv")).unwrap(), "a\n1\n");
}

#[test]
fn rows_stream_and_a_closed_pipe_ends_quietly() {
    let site = site();
    for format in ["table", "csv", "json"] {
        // No machine could gather these rows before printing the first.
        let mut command = site.command(&["sql", "--format", format, "SELECT * FROM range(1000000000000000)"]);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().take(5).count(), 5);
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), String::from_utf8_lossy(&output.stderr).as_ref()), (Some(0), ""));
    }
    assert_eq!(site.sql("SELECT * FROM range(20000)").len(), 20_000);
}

#[test]
#[ignore = "needs Python"]
fn the_prompt_takes_several_lines_lists_tables_and_remembers() {
    python(&site(), "prompt.py", &[env!("CARGO_BIN_EXE_groundwatch")]);
}
