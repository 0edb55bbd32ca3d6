//! The store's commands, several processes on one store, and other programs reading it.

mod first_release;
mod healing;
pub(crate) mod s3;

use std::path::PathBuf;
use std::process::Command;

use groundwatch_schemas::tables::ALARMS;
use groundwatch_schemas::{RowBuilder, Value};
use groundwatch_store::Store;
use serde_json::json;

use crate::ingest::{Ingester, Mosquitto};
use crate::support::{Site, wait_until};

const HEADER: &str = "node_id,ts,resistance_ohm\n";
const READINGS: &str = "SELECT node_id, resistance_ohm AS ohm FROM grounding ORDER BY node_id, ts";

fn import(site: &Site, rows: &str) {
    site.import("grounding", &format!("{HEADER}{rows}\n"));
}

fn data_files(site: &Site, table: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(site.path(&format!("groundwatch-data/{table}"))).unwrap();
    entries.map(|entry| entry.unwrap().path()).filter(|path| path.extension().is_some_and(|e| e == "parquet")).collect()
}

fn python() -> Command {
    Command::new(std::env::var_os("GROUNDWATCH_TEST_PYTHON").expect("GROUNDWATCH_TEST_PYTHON must be set; see .ci/run"))
}

/// Starts imports that overlap in their keys all at once, and gives the number of distinct keys.
fn race(site: &Site, command: impl Fn(&[&str]) -> Command) -> u64 {
    let start = |writer: u64| {
        let rows: String =
            (writer * 10..writer * 10 + 30).map(|node| format!("N{node},2025-01-01T00:00:00Z,3\n")).collect();
        let name = format!("race-{writer}.csv");
        site.write(&name, format!("{HEADER}{rows}"));
        command(&["import", "grounding", &name]).stdout(std::process::Stdio::null()).spawn().unwrap()
    };
    let writers: Vec<_> = (0..5).map(start).collect();
    assert!(writers.into_iter().all(|mut writer| writer.wait().unwrap().success()));
    70
}

#[test]
fn imports_in_separate_processes_make_no_duplicate_key() {
    let site = Site::new();
    let keys = race(&site, |args| site.command(args));
    let found = site.row("SELECT count(*) AS n, count(DISTINCT node_id) AS nodes FROM grounding");
    assert_eq!(found, json!({"n": keys, "nodes": keys}));
}

#[test]
fn status_shows_freshness_the_last_run_and_open_alarms() {
    let site = Site::new();
    assert!(site.ok(&["status"]).contains("is empty"));
    assert!(!site.path("groundwatch-data").exists());

    import(&site, "A,2025-01-01T06:00:00Z,3\nB,2025-01-02T06:00:00Z,3");
    site.import("weather", &format!("station_id,ts,air_temp_c\nS,{},5\n", chrono::Utc::now().format("%FT%TZ")));
    let mut alarms = RowBuilder::new(&ALARMS);
    for (node, ts, state) in [("A", 2, "cleared"), ("A", 1, "raised"), ("B", 1, "cleared"), ("B", 2, "raised")] {
        let text = |text: &str| Value::Text(text.into());
        alarms.push(&[text(node), text("over_norm"), Value::Time(ts * 1_000_000), text(state)]).unwrap();
    }
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let store = Store::open(site.path("groundwatch-data").to_str().unwrap()).await.unwrap();
        store.insert_new(&ALARMS, alarms.finish()).await.unwrap();
    });
    site.ok(&["run", "--as-of", "2025-01-03"]);

    let status: serde_json::Value = serde_json::from_str(&site.ok(&["status", "--format", "json"])).unwrap();
    let table = |name: &str| status["tables"].as_array().unwrap().iter().find(|table| table["table"] == name).unwrap();
    assert_eq!((&table("grounding")["rows"], &table("grounding")["stale"]), (&json!(2), &json!(true)));
    assert_eq!(table("grounding")["newest_ts"], "2025-01-02T06:00:00Z");
    assert_eq!(table("grounding")["bytes"], data_files(&site, "grounding")[0].metadata().unwrap().len());
    assert_eq!(table("weather")["stale"], false);
    assert_eq!((&status["last_run"]["run_id"], &status["last_run"]["as_of"]), (&json!(1), &json!("2025-01-03")));
    let open = json!([{"node_id": "B", "kind": "over_norm", "raised_at": "1970-01-01T00:00:02Z", "message": null}]);
    assert_eq!(status["open_alarms"], open);
    let text = site.ok(&["status"]);
    assert!(
        ["2025-01-02 06:00 UTC", "STALE", "Last run: 1", "B: over_norm"].iter().all(|part| text.contains(part)),
        "{text}"
    );
}

#[test]
fn delete_takes_one_row_by_its_whole_key() {
    let site = Site::with_settings("timezone = 'Europe/Kyiv'");
    import(&site, "007,2025-01-01T06:00:00Z,1\n007,2025-01-01T08:00:00Z,2\n7,2025-01-01T06:00:00Z,3");
    let one = ["delete", "grounding", "node_id=007", "ts=2025-01-01 08:00"];
    assert!(site.ok(&[&one[..], &["--dry-run"]].concat()).contains("Would delete 1 row"));
    site.ok(&one);
    assert_eq!(site.sql(READINGS), [json!({"node_id": "007", "ohm": 2.0}), json!({"node_id": "7", "ohm": 3.0})]);
    assert!(site.fails(1, &one).contains("no row with node_id=007 ts=2025-01-01T06:00:00Z"));

    for (key, expected) in [
        (&["node_id=7"][..], "--all"),
        (&["resistance_ohm=3"], "is node_id, ts"),
        (&["node_id=7", "node_id=007"], "twice"),
        (&["node_id=7", "ts=01/02/2025"], "write a time as"),
        (&["node_id=7", "ts=2025-10-26 03:30"], "clock change"),
    ] {
        assert!(site.fails(2, &[&["delete", "grounding"], key].concat()).contains(expected), "{key:?}");
    }
    site.fails(2, &["delete", "runs", "run_id=1"]);
    site.ok(&["delete", "grounding", "node_id=7", "--all"]);
    assert_eq!(site.sql(READINGS).len(), 1);
}

#[test]
fn delete_takes_a_stretch_of_time_or_a_whole_table() {
    let site = Site::with_settings("timezone = 'Europe/Kyiv'");
    import(
        &site,
        "A,2025-01-01T21:59:00Z,1\nA,2025-01-01T22:00:00Z,2\nB,2025-01-02T06:00:00Z,3\nA,2025-01-02T22:00:00Z,4",
    );
    let second_day = ["delete", "grounding", "--from", "2025-01-02", "--until", "2025-01-03"];
    assert!(site.ok(&[&second_day[..], &["--dry-run"]].concat()).contains("Would delete 2 rows"));
    site.ok(&[&second_day[..], &["node_id=A"]].concat());
    assert_eq!(site.sql(READINGS).iter().map(|row| &row["ohm"]).collect::<Vec<_>>(), [1.0, 4.0, 3.0]);
    site.fails(2, &["delete", "grounding"]);
    site.fails(2, &["delete", "grounding", "--from", "2025-01-03", "--until", "2025-01-03"]);
    assert!(site.fails(2, &["delete", "nodes", "--from", "2025-01-03"]).contains("have no time"));
    assert!(site.ok(&["delete", "grounding", "--all"]).contains("Deleted 3 rows"));
    assert!(site.sql(READINGS).is_empty());

    site.import("incidents", "asset_id,started_at,restored_at\nA,2025-01-01 10:00,2025-01-01 11:00");
    site.ok(&["delete", "incidents", "--all"]);
    assert!(site.sql("SELECT * FROM incident_logs").is_empty());
}

#[test]
fn maintain_applies_only_the_configured_retention_and_keeps_a_run() {
    let site = Site::with_settings("[maintain]\ngrace_minutes = 0");
    import(&site, "A,2020-01-01T06:00:00Z,1");
    site.import("weather", "station_id,ts,air_temp_c\nS,2020-01-01T06:00:00Z,5\n");
    site.ok(&["run", "--as-of", "2020-01-02"]);
    import(&site, "A,2020-01-01T06:00:00Z,2");
    import(&site, "B,2020-01-02T06:00:00Z,3");
    assert!(site.ok(&["maintain", "--dry-run"]).contains("grounding: would merge 2 files into 1"));
    assert_eq!(data_files(&site, "grounding").len(), 3);
    site.ok(&["maintain"]);
    assert_eq!((data_files(&site, "grounding").len(), site.sql(READINGS).len()), (2, 2));

    site.write("groundwatch.toml", "[maintain]\ngrace_minutes = 0\n[maintain.retention_days]\ngrounding = 30");
    import(&site, &format!("C,{},4", chrono::Utc::now().format("%FT%TZ")));
    assert!(site.ok(&["maintain"]).contains("deleted 2 rows past retention"));
    assert_eq!(site.sql(READINGS), [json!({"node_id": "C", "ohm": 4.0})]);
    assert_eq!(site.sql("SELECT * FROM weather").len(), 1);
    assert_eq!(site.ok(&["sql", "--run", "1", "--format", "csv", READINGS]), "node_id,ohm\nA,1.0\n");
    site.ok(&["maintain", "--check"]);

    site.write("groundwatch.toml", "[maintain.retention_days]\ngrounding = 0");
    site.fails(2, &["maintain"]);
}

#[test]
fn a_damaged_or_missing_file_fails_the_check_and_is_never_copied() {
    let site = Site::new();
    assert!(site.fails(1, &["maintain", "--check"]).contains("no store there"));
    import(&site, "A,2025-01-01T06:00:00Z,1");
    assert!(site.ok(&["maintain", "--check"]).contains("all are sound"));
    let file = data_files(&site, "grounding").remove(0);
    let name = file.file_name().unwrap().to_str().unwrap();
    let mut bytes = std::fs::read(&file).unwrap();
    bytes[40] ^= 1;
    std::fs::write(&file, bytes).unwrap();
    assert!(site.fails(1, &["maintain", "--check"]).contains(&format!("{name} does not match its checksum")));
    assert!(site.fails(1, &["backup", "copy"]).contains(name));
    assert!(site.fails(1, &["--store", "new", "restore", "copy"]).contains("has not finished"));
    std::fs::remove_file(&file).unwrap();
    assert!(site.fails(1, &["maintain", "--check"]).contains(&format!("{name} is missing")));
    assert_eq!(site.fails(1, &["sql", READINGS]).matches(name).count(), 1);
}

#[test]
fn a_query_on_a_damaged_file_names_the_remedy() {
    let site = Site::new();
    import(&site, "A,2025-01-01T06:00:00Z,1");
    let file = data_files(&site, "grounding").remove(0);
    let sound = std::fs::read(&file).unwrap();
    for damaged in [4..60, sound.len() - 4..sound.len()] {
        let mut bytes = sound.clone();
        bytes[damaged].fill(0xff);
        std::fs::write(&file, bytes).unwrap();
        let error = site.fails(1, &["sql", "SELECT * FROM grounding"]);
        assert!(error.contains("maintain --check"), "{error}");
    }
}

#[test]
#[ignore = "needs Mosquitto"]
fn backup_restore_and_maintenance_work_while_ingesting() {
    let site = Site::with_settings("[ingest]\nflush_interval_s = 1\n[maintain]\ngrace_minutes = 0");
    let broker = Mosquitto::start();
    let mut ingester = Ingester::start(&site, &broker);
    // Reading number `n` has `n` Ω, so a count and a sum tell whether a store holds just the first ones.
    let count_in = |store: &str| {
        let query = "SELECT count(*) AS n, CAST(coalesce(sum(resistance_ohm), 0) AS bigint) AS total FROM grounding";
        let rows: serde_json::Value =
            serde_json::from_str(&site.ok(&["--store", store, "sql", "--format", "json", query])).unwrap();
        let count = rows[0]["n"].as_u64().unwrap();
        assert_eq!(rows[0]["total"], count * (count + 1) / 2, "{store}");
        count
    };
    let mut sent = 0;
    std::thread::scope(|scope| {
        let operator = scope.spawn(|| {
            let mut copied = 0;
            for round in 0..3 {
                wait_until("more is stored", || count_in("groundwatch-data") > copied);
                let (before, backup, restored) =
                    (count_in("groundwatch-data"), format!("b{round}"), format!("r{round}"));
                site.ok(&["maintain"]);
                site.ok(&["backup", &backup]);
                site.ok(&["--store", &restored, "restore", &backup]);
                site.ok(&["--store", &restored, "maintain", "--check"]);
                copied = count_in(&restored);
                assert!(copied >= before);
            }
        });
        wait_until("the copies are made", || {
            sent += 1;
            let payload = json!({"ts": 1_735_689_600 + sent, "resistance_ohm": sent}).to_string();
            broker.publish([("groundwatch/A/grounding", payload)]);
            operator.is_finished()
        });
    });
    ingester.wait_for_messages(sent);
    ingester.stop();
    assert_eq!(count_in("groundwatch-data"), sent);
    assert!(site.fails(1, &["restore", "b0"]).contains("not empty"));
}

#[test]
#[ignore = "needs Python with Polars"]
fn polars_reads_a_table_as_it_is() {
    let site = Site::new();
    site.import("nodes", "node_id,region\n007,Північ\n");
    // Enough commits for a checkpoint. A filter makes the reader trust the statistics, to the microsecond.
    for day in 1..=22 {
        import(&site, &format!("007,2025-01-{day:02}T06:00:00.000999Z,{day}"));
    }
    import(&site, "007,2025-01-02T06:00:00.000999Z,100");
    site.ok(&["delete", "grounding", "node_id=007", "ts=2025-01-01T06:00:00.000999Z"]);
    site.ok(&["run", "--as-of", "2025-01-23"]);
    site.ok(&["backup", "copy"]);
    let script = r#"
import datetime as dt, sys, polars as pl
table = lambda name: f"{sys.argv[1]}/{name}"
rows = pl.read_delta(table("grounding"))
late = pl.col("ts") > dt.datetime(2025, 1, 22, 6, 0, 0, 500, dt.timezone.utc)
print(rows.height, rows["resistance_ohm"].sum(), rows["open_circuit"].any(), rows["node_id"][0])
print(pl.scan_delta(table("grounding")).filter(late).collect().height, pl.read_delta(table("node_daily")).height)
print(pl.read_delta(table("nodes"))["region"][0])
"#;
    for store in ["groundwatch-data", "copy"] {
        let output = python().env("PYTHONUTF8", "1").args(["-c", script]).arg(site.path(store)).output().unwrap();
        // 3 + 4 + … + 22 is 250.
        let expected = "21 350.0 False 007\n1 21\nПівніч\n";
        assert_eq!(String::from_utf8_lossy(&output.stdout), expected, "{}", String::from_utf8_lossy(&output.stderr));
    }
}
