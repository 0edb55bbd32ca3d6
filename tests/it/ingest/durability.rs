//! Nothing lost, nothing twice.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::json;

use super::harness::{assert_stored, readings};
use super::{Ingester, Mosquitto};
use crate::store::s3;
use crate::support::{Site, free_port};

/// Readings stay in the journal until the ingester stops.
const NO_FLUSH: &str = "[ingest]\nflush_interval_s = 3600";

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

fn journal_files(site: &Site, is_wanted: impl Fn(&str) -> bool) -> Vec<PathBuf> {
    let mut found = files(&site.path("groundwatch-data/_journal"));
    found.retain(|path| is_wanted(path.file_name().unwrap().to_str().unwrap()));
    found
}

/// Kills an ingester with readings `0..100` in its journal alone, and edits that. The broker cannot send them again.
fn killed_with_journal(edit: impl FnOnce(&mut Vec<u8>)) -> (Site, Mosquitto) {
    let (site, broker) = (Site::with_settings(NO_FLUSH), Mosquitto::start());
    let mut ingester = Ingester::start(&site, &broker);
    broker.publish(readings(0..100));
    ingester.wait_for_messages(100);
    drop(ingester);
    let [segment] = &journal_files(&site, |name| name.ends_with(".log"))[..] else {
        panic!("one segment was expected")
    };
    let mut bytes = std::fs::read(segment).unwrap();
    edit(&mut bytes);
    std::fs::write(segment, bytes).unwrap();
    (site, Mosquitto::start())
}

/// Messages come in order, so the rejection of a last one shows that all before it are journalled.
fn drain(ingester: &mut Ingester, broker: &Mosquitto) {
    broker.publish([("groundwatch/end/grounding", "end")]);
    ingester.wait_for_metric("rejected_total", 1);
}

#[test]
#[ignore = "needs Mosquitto"]
fn kills_during_a_backlog_lose_and_double_nothing() {
    let (site, broker) = (Site::with_settings("[ingest]\nflush_interval_s = 0.02"), Mosquitto::start());
    Ingester::start(&site, &broker).stop();
    for round in 0..8 {
        broker.publish(readings(round * 3000..(round + 1) * 3000));
        let _killed = Ingester::start(&site, &broker);
        std::thread::sleep(std::time::Duration::from_millis(3 << round));
    }
    let mut ingester = Ingester::start(&site, &broker);
    drain(&mut ingester, &broker);
    ingester.stop();
    assert_stored(&site, 24_000);
    assert_eq!(site.sql("SELECT source FROM rejects"), [json!({"source": "groundwatch/end/grounding"})]);
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_clean_stop_doubles_no_reading_even_without_a_time() {
    let (site, broker) = (Site::new(), Mosquitto::start());
    Ingester::start(&site, &broker).stop();
    broker.publish((0..20_000).map(|_| ("groundwatch/S/weather", r#"{"precip_mm": 1}"#)));
    Ingester::start(&site, &broker).stop();
    let mut ingester = Ingester::start(&site, &broker);
    drain(&mut ingester, &broker);
    ingester.stop();
    assert_eq!(site.row("SELECT count(*) n FROM weather")["n"], 20_000);
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_torn_tail_costs_no_acknowledged_reading() {
    let (site, broker) = killed_with_journal(|bytes| bytes.extend_from_within(..50));
    let mut ingester = Ingester::start(&site, &broker);
    assert!(ingester.log().contains("no whole message"), "{}", ingester.log());
    broker.publish(readings(100..110));
    ingester.wait_for_messages(10);
    assert!(ingester.stop().contains("Readings stored: 110. Rejected: 0."));
    assert_stored(&site, 110);
}

#[test]
#[ignore = "needs Mosquitto"]
fn damage_in_the_middle_is_reported_and_kept() {
    let mut damaged = Vec::new();
    let (site, broker) = killed_with_journal(|bytes| {
        let place = bytes.windows(5).position(|text| text == b": 50}").unwrap();
        bytes[place + 2] = b'7';
        damaged = bytes.clone();
    });
    let mut ingester = Ingester::start(&site, &broker);
    ingester.stop();
    assert!(ingester.log().contains("the journal is damaged"), "{}", ingester.log());
    let stored = site.row("SELECT count(*) n, CAST(sum(resistance_ohm) AS bigint) total FROM grounding");
    assert_eq!(stored, json!({"n": 99, "total": 5050 - 50}));
    assert_eq!(site.row("SELECT origin FROM rejects")["origin"], "journal");
    assert_eq!(std::fs::read(&journal_files(&site, |name| name.starts_with("damaged-"))[0]).unwrap(), damaged);
}

#[test]
#[ignore = "needs Mosquitto, and prlimit"]
fn a_full_disk_stops_the_acknowledgements_and_recovers() {
    let limit = |ingester: &Ingester, bytes: &str| {
        let arguments = [format!("--pid={}", ingester.process.0.id()), format!("--fsize={bytes}:")];
        assert!(Command::new("prlimit").args(arguments).status().unwrap().success());
    };
    let (site, broker) = (Site::with_settings("[ingest]\nflush_interval_s = 0.1"), Mosquitto::start());
    let mut ingester = Ingester::start(&site, &broker);
    limit(&ingester, "50");
    broker.publish(readings(0..100));
    ingester.wait_for_log("the disk is full", 1);
    assert!(ingester.get("/health").contains("503 Service Unavailable"));
    assert_eq!(ingester.metric("received_total"), 0.0);

    // Had any been acknowledged, the broker would not send it to the next process.
    drop(ingester);
    let mut ingester = Ingester::start(&site, &broker);
    ingester.wait_for_metric("stored_total", 100);

    // There is room for a message in the journal, but not for a file in the store; then for neither.
    limit(&ingester, "300");
    broker.publish(readings(100..101));
    ingester.wait_for_log("cannot write to the store", 1);
    assert!(ingester.metric("lag_seconds") > 0.0);
    broker.publish(readings(101..200));
    ingester.wait_for_log("Nothing is acknowledged", 1);
    limit(&ingester, "unlimited");
    ingester.wait_for_metric("stored_total", 200);
    assert!(ingester.get("/health").contains("200 OK"));
    ingester.stop();
    assert_stored(&site, 200);
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_second_ingester_with_the_same_identity_is_refused() {
    let (site, other, broker) = (Site::new(), Site::new(), Mosquitto::start());
    let mut first = Ingester::start_as(Ingester::command(&site, &broker.url()).args(["--client-id", "one"]));
    for place in [&site, &other] {
        let error = place.fails(1, &["ingest", "--broker", &broker.url(), "--client-id", "one"]);
        assert!(error.contains("already running") && error.contains("--client-id"), "{error}");
    }
    broker.publish(readings(0..5));
    first.wait_for_messages(5);
    assert_eq!(first.log().matches("subscribed").count(), 1);
}

#[test]
#[ignore = "needs Mosquitto"]
fn late_readings_land_on_their_own_local_day() {
    let (site, broker) =
        (Site::with_settings("timezone = 'Asia/Tokyo'\n[ingest]\nflush_interval_s = 0"), Mosquitto::start());
    let mut ingester = Ingester::start(&site, &broker);
    let late = [("2025-03-03T12:00:00Z", 3), ("2025-03-01T15:00:00Z", 2), ("2025-03-01 23:59:59", 1)];
    for ((ts, ohm), count) in late.into_iter().zip(1..) {
        broker.publish([("groundwatch/N/grounding", json!({"ts": ts, "resistance_ohm": ohm}).to_string())]);
        ingester.wait_for_metric("stored_total", count);
    }
    let rows = site.sql("SELECT CAST(local_day(ts) AS text) d FROM grounding ORDER BY resistance_ohm");
    assert_eq!(rows, ["2025-03-01", "2025-03-02", "2025-03-03"].map(|day| json!({"d": day})));
}

#[test]
#[ignore = "needs Mosquitto"]
fn an_import_at_the_same_time_makes_no_duplicate_key() {
    let (site, broker) = (Site::with_settings("[ingest]\nflush_interval_s = 0"), Mosquitto::start());
    let mut ingester = Ingester::start(&site, &broker);
    for numbers in (0..5).map(|round| round * 500..(round + 1) * 500) {
        let row = |i: u64| {
            let ts = chrono::DateTime::from_timestamp(1_735_689_600 + 60 * i as i64, 0).unwrap().to_rfc3339();
            format!("N{},{ts},{}\n", i % 10, i + 1)
        };
        let csv = format!("node_id,ts,resistance_ohm\n{}", numbers.clone().map(row).collect::<String>());
        std::thread::scope(|scope| {
            scope.spawn(|| site.import("grounding", &csv));
            numbers.step_by(50).for_each(|first| broker.publish(readings(first..first + 50)));
        });
    }
    ingester.wait_for_messages(2500);
    ingester.stop();
    assert_stored(&site, 2500);
}

#[test]
#[ignore = "needs Mosquitto"]
fn ingesters_share_a_subscription_and_a_store() {
    let (site, broker) = (Site::with_settings("[ingest]\nshare = 'g'\nflush_interval_s = 0"), Mosquitto::start());
    let start = |id| Ingester::start_as(Ingester::command(&site, &broker.url()).args(["--client-id", id]));
    let mut pair = [start("a"), start("b")];
    // Each reading is sent twice running, so the two ingesters race to store the same key.
    broker.publish(readings(0..2000).flat_map(|reading| [reading.clone(), reading]));
    for ingester in &mut pair {
        ingester.wait_for_messages(2000);
        assert!(ingester.stop().contains("Messages received: 2000."));
    }
    assert_stored(&site, 2000);
}

#[test]
#[ignore = "needs Mosquitto, and Python with moto"]
fn a_store_on_s3_has_its_journal_on_the_local_disk() {
    let (site, broker, port) = (Site::with_settings(NO_FLUSH), Mosquitto::start(), free_port());
    let _moto = s3::start_moto(port);
    let command = |args: &[&str]| {
        let mut command = s3::command(&site, port, args);
        command.env_remove("RUST_LOG").envs([("AWS_ACCESS_KEY_ID", "testing"), ("AWS_SECRET_ACCESS_KEY", "testing")]);
        command
    };
    let start =
        |broker: &Mosquitto| Ingester::start_as(&mut command(&["ingest", "--broker", &broker.url(), "--metrics", "0"]));
    let mut ingester = start(&broker);
    broker.publish(readings(0..100));
    ingester.wait_for_messages(100);
    drop(ingester);
    assert!(files(&site.path("groundwatch-journal")).iter().any(|file| file.metadata().unwrap().len() > 5000));

    // Another broker, so that only the journal has the readings.
    assert!(start(&Mosquitto::start()).stop().contains("Readings stored: 100."));
    let query = "SELECT count(*) n, sum(resistance_ohm) total FROM grounding";
    assert_eq!(command(&["sql", "--format", "csv", query]).output().unwrap().stdout, b"n,total\n100,5050.0\n");
}

#[test]
#[ignore = "needs Mosquitto"]
fn the_first_releases_journal_and_alarm_state_carry_over_alone_or_into_a_share_group() {
    for (flags, session) in [(&[][..], "as groundwatch631bbd630a42"), (&["--share", "g"], "as groundwatch-g-alarms")] {
        let (site, broker) = (Site::first_release(), Mosquitto::start());
        let mut ingester = Ingester::start_as(Ingester::command(&site, &broker.url()).args(flags));
        ingester.wait_for_log(session, 1);
        let alarms = broker.alarms();
        super::alarms::report(&broker, "007", &["2"]);
        super::alarms::expect(&alarms, &["007 open_circuit cleared"]);
        assert!(ingester.stop().contains("Rejected: 0."));
        assert!(!ingester.log().contains("damaged"));
        let row = site.row("SELECT count(*) n, max(resistance_ohm) most FROM grounding WHERE node_id = 'JOURNAL'");
        assert_eq!(row, json!({"n": 20, "most": 2.19}));
    }
}
