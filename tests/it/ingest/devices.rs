//! Real devices' messages, bad ones, and replaying those.

use std::process::Command;

use serde_json::{Value, json};

use super::alarms::{expect, report};
use super::harness::{assert_stored, readings};
use super::{Ingester, Mosquitto};
use crate::support::{Site, assert_near, reference_data};

/// The first block of that language under a heading of the manual, so that its examples are known to work.
fn documented(heading: &str, language: &str) -> &'static str {
    let section = include_str!("../../../docs/devices.md").split_once(&format!("### {heading}\n")).unwrap().1;
    section.split_once(&format!("```{language}\n")).unwrap().1.split_once("```").unwrap().0
}

fn collect(site: &Site, broker: &Mosquitto, messages: Vec<(String, Vec<u8>)>) -> String {
    let (mut ingester, count) = (Ingester::start(site, broker), messages.len());
    broker.publish(messages);
    ingester.wait_for_messages(count as u64);
    ingester.stop()
}

#[test]
#[ignore = "needs Mosquitto"]
fn bad_messages_are_set_aside_and_the_stream_flows_on() {
    let bad: [(Vec<u8>, &str); 8] = [
        (b"{\"ts\": ".into(), "not valid JSON"),
        (b"\xff\xfe".into(), "not valid UTF-8"),
        (["[".repeat(100_000), "]".repeat(100_000)].concat().into(), "nested too deeply"),
        (br#"{"resistance_ohm": -3}"#.into(), "outside the valid range"),
        (br#"{"ts": 12000000, "resistance_ohm": 3}"#.into(), "before 1980"),
        (br#"{"ts": "2150-01-01T00:00:00Z", "resistance_ohm": 3}"#.into(), "in the future"),
        (vec![b'7'; 20 << 20], "20971520 bytes, over the limit of 1 MiB"),
        (format!("[{{\"ts\": []}}, {}]", readings(0..1).next().unwrap().1).into(), "element 1"),
    ];
    let good = readings(1..9).map(|(topic, payload)| (topic, payload.into_bytes()));
    let messages =
        bad.iter().zip(good).flat_map(|((bad, _), good)| [("groundwatch/N0/grounding".into(), bad.clone()), good]);
    let (site, broker) = (Site::new(), Mosquitto::start());
    let summary = collect(&site, &broker, messages.collect());
    assert!(summary.contains("Messages received: 16. Readings stored: 9. Rejected: 8."), "{summary}");

    assert_stored(&site, 9);
    let rejects = site.sql("SELECT reason FROM rejects ORDER BY received_at");
    assert_eq!(rejects.len(), bad.len());
    for (reject, (_, expected)) in rejects.iter().zip(&bad) {
        assert!(reject["reason"].as_str().unwrap().contains(expected), "{reject}");
    }
    assert_eq!(site.row("SELECT CAST(raw AS text) kept FROM rejects WHERE size_bytes > 1e6")["kept"], "7".repeat(4096));
    // All were acknowledged, so none comes again.
    assert!(
        collect(&site, &broker, vec![("groundwatch/S/weather".into(), b"{\"thunder\": 1}".into())])
            .contains("received: 1.")
    );
}

#[test]
#[ignore = "needs Mosquitto"]
fn rejects_are_replayed_once_a_mapping_is_mended() {
    let mapping = |topic: &str, field: &str| {
        format!("[[ingest.mapping]]\ntopic = '{topic}'\ntable = 'grounding'\ncolumns.resistance_ohm = '{field}'")
    };
    let (site, broker) = (Site::with_settings(&mapping("meter/+", "wrong")), Mosquitto::start());
    let payloads = [r#"{"r": 1}"#, r#"{"r": 1}"#, r#"[{"ts": 1735689600, "r": 3}, {"r": 4}]"#, "junk"];
    let summary = collect(&site, &broker, payloads.map(|payload| ("meter/N".into(), payload.into())).into());
    assert!(summary.contains("Readings stored: 0. Rejected: 5."), "{summary}");

    site.write("groundwatch.toml", mapping("meter/+", "r"));
    let expected = "Rejects mended: 3. Readings in them: 3. Still rejected: 2.";
    assert!(site.ok(&["replay", "--dry-run"]).contains(expected));
    assert_eq!(site.row("SELECT count(*) n FROM grounding")["n"], 0);
    assert!(site.ok(&["replay"]).contains(expected));
    assert!(site.ok(&["replay"]).contains("Rejects mended: 0. Readings in them: 0. Still rejected: 2."));
    assert_eq!(site.row("SELECT count(*) n, sum(resistance_ohm) total FROM grounding"), json!({"n": 3, "total": 5.0}));
    // A reading without its own time gets that of its first arrival.
    assert_eq!(site.row("SELECT count(*) n FROM grounding JOIN rejects ON ts = received_at")["n"], 2);
    let timeless = site.row("SELECT reason FROM rejects WHERE needs_ts AND replayed_at IS NULL");
    assert!(timeless["reason"].as_str().unwrap().contains("must carry its own time"));

    // The session must not keep a topic that the settings no longer name.
    site.write("groundwatch.toml", mapping("other/+", "r"));
    Ingester::start(&site, &broker).stop();
    let mut ingester = Ingester::start(&site, &broker);
    broker.publish([("meter/N", r#"{"r": 1}"#), ("other/N", r#"{"r": 1}"#)]);
    ingester.wait_for_metric("stored_total", 1);
    assert!(ingester.stop().contains("Messages received: 1."));
}

#[test]
#[ignore = "needs Mosquitto and the reference data"]
fn real_chirpstack_uplinks_load_with_the_documented_settings() {
    let unpacked =
        Command::new("gzip").arg("-dc").arg(reference_data("mqtt/chirpstack_v3.ndjson.gz")).output().unwrap();
    let (mut messages, mut temperatures) = (Vec::new(), Vec::new());
    for line in String::from_utf8(unpacked.stdout).unwrap().lines() {
        let uplink: Value = serde_json::from_str(line).unwrap();
        temperatures.extend(uplink["object"]["temperature"].as_f64());
        messages.push((uplink["_topic"].as_str().unwrap().into(), line.into()));
    }
    let site = Site::with_settings(documented("ChirpStack", "toml"));
    let summary = collect(&site, &Mosquitto::start(), messages);
    assert!(summary.contains("Messages received: 9786. Readings stored: 6138. Rejected: 0."), "{summary}");

    let row = site.row(
        "SELECT station_id, count(*) n, sum(air_temp_c) total, min(ts) = '2023-06-23T09:10:28.896Z' first_is_right \
         FROM weather GROUP BY station_id",
    );
    assert_eq!(
        [&row["station_id"], &row["n"], &row["first_is_right"]],
        [&json!("d1d1e80000000032"), &json!(6138), &json!(true)]
    );
    assert_near(&row["total"], temperatures.iter().sum(), 1e-6);
}

#[test]
#[ignore = "needs Mosquitto"]
fn the_documented_tasmota_things_stack_and_senml_examples_load() {
    let mappings = ["Tasmota", "The Things Stack"].map(|heading| documented(heading, "toml")).concat();
    let site = Site::with_settings(&format!("timezone = 'Europe/Kyiv'\n{mappings}"));
    let messages = [
        ("tele/mast-7/SENSOR", "Tasmota"),
        ("v3/grounding@ttn/devices/n-017/up", "The Things Stack"),
        ("groundwatch/n-018/grounding", "SenML"),
    ];
    collect(
        &site,
        &Mosquitto::start(),
        messages.map(|(topic, heading)| (topic.into(), documented(heading, "json").into())).into(),
    );
    let weather = site.row("SELECT station_id, air_temp_c FROM weather WHERE ts = '2026-04-01T06:00:00Z'");
    assert_eq!(weather, json!({"station_id": "mast-7", "air_temp_c": 10.0}));
    let grounding = site.sql(
        "SELECT node_id, resistance_ohm r, soil_moisture m FROM grounding WHERE ts = '2026-04-01T06:00:00Z' ORDER BY 1",
    );
    assert_eq!(
        grounding,
        [json!({"node_id": "n-017", "r": 3.71, "m": 0.28}), json!({"node_id": "n-018", "r": 3.5, "m": 0.3})]
    );
}

#[test]
#[ignore = "needs Mosquitto"]
fn the_documented_modbus_esphome_rtl_433_and_lightning_examples_load() {
    let mappings =
        ["Modbus gateway", "ESPHome", "rtl_433", "Lightning sensor"].map(|heading| documented(heading, "toml"));
    let (site, broker) =
        (Site::with_settings(&format!("timezone = 'Europe/Kyiv'\n{}", mappings.concat())), Mosquitto::start());
    let (alarms, radio) = (broker.alarms(), documented("rtl_433", "json"));
    let later = radio.replace("06:00", "06:10").replace("80.0", "80.3");
    let messages = [
        ("modbus/N-017/data", documented("Modbus gateway", "json")),
        ("esp/sensor/earth_resistance/state", "3.5"),
        ("esp/binary_sensor/earth_open/state", "ON"),
        ("esp/binary_sensor/earth_open/state", "0"),
        ("rtl_433/mast-7/events", radio),
        ("rtl_433/mast-7/events", &later),
        ("rtl_433/mast-7/events", r#"{"time": "2026-04-01 06:00:00", "model": "Doorbell", "id": 7}"#),
        ("tele/storm-1/SENSOR", documented("Lightning sensor", "json")),
    ];
    let mut ingester = Ingester::start(&site, &broker);
    broker.publish(messages);
    expect(&alarms, &["esp open_circuit raised", "esp open_circuit cleared"]);
    ingester.wait_for_messages(8);
    assert!(ingester.stop().contains("Rejected: 0."));
    let lines = |query: &str| site.ok(&["sql", "--format", "csv", query]).lines().skip(1).collect::<Vec<_>>().join(" ");
    assert_eq!(
        lines("SELECT node_id, resistance_ohm, open_circuit FROM grounding ORDER BY node_id, ts"),
        "N-017,3.71,false N-017,,true esp,3.5,false esp,,true"
    );
    assert_eq!(
        lines(
            "SELECT station_id, ts = '2026-04-01T06:00:00Z' a, air_temp_c, precip_mm, thunder FROM weather ORDER BY 1, ts"
        ),
        "140,true,9.5,, 140,false,9.5,0.3, storm-1,true,,,true"
    );
}

#[test]
#[ignore = "needs Mosquitto"]
fn faulty_devices_still_raise_alarms_and_are_shown_to_the_operator() {
    let (site, broker) = (Site::new(), Mosquitto::start());
    site.import("nodes", "node_id\nprobe\nmeter\nclock\nnoise\n");
    site.import(
        "grounding",
        &format!("node_id,ts,resistance_ohm\nnoise,{},2\n", chrono::Utc::now().date_naive() - chrono::Days::new(2)),
    );
    let (mut ingester, alarms) = (Ingester::start(&site, &broker), broker.alarms());
    report(&broker, "probe", &[r#"{"open_circuit":true,"soil_temp_c":-127}"#; 2]);
    report(&broker, "meter", &[r#"{"resistance_ohm":"OL"}"#]);
    report(&broker, "history", &[r#"{"ts":"2000-06-01T00:00:05Z","open_circuit":true}"#]);
    report(&broker, "clock", &[r#"{"ts":"2000-01-01T00:00:05Z","open_circuit":true}"#]);
    broker.publish((0..288).map(|_| ("groundwatch/gauge/weather", r#"{"precip_mm":80.0}"#)));
    report(&broker, "noise", &["{", r#"{"r":3}"#, "-1"]);
    let raised = [
        "probe open_circuit raised",
        "meter open_circuit raised",
        "clock open_circuit raised",
        "noise rejected raised",
    ];
    expect(&alarms, &raised);
    ingester.wait_for_metric("bad_fields_total", 2);
    assert!(
        ingester
            .stop()
            .contains("Rejected: 3. Alarms raised or cleared: 4. Bad fields left out: 2. Times of reset clocks: 1.")
    );
    assert!(ingester.log().contains("set `counter = true`"));

    site.ok(&["run"]);
    let query = "SELECT kind, subject, count FROM data_quality \
                 WHERE kind IN ('all_rejected', 'bad_field', 'rejected_message', 'reset_clock', 'running_total') ORDER BY 1";
    assert_eq!(
        site.ok(&["sql", "--format", "csv", query]),
        "kind,subject,count\nall_rejected,noise,\nbad_field,probe,2\nrejected_message,noise,3\nreset_clock,clock,1\nrunning_total,gauge,279\n"
    );
}

#[test]
#[ignore = "needs Mosquitto"]
fn rain_is_counted_once_over_kills_and_under_filters_that_overlap() {
    let mapping = |topic: &str, more: &str| {
        format!(
            "[[ingest.mapping]]\ntopic = '{topic}'\ntable = 'weather'\ncolumns.station_id.topic_segment = 2\n{more}\n"
        )
    };
    let counter = mapping("gauge/+", "columns.precip_mm = { field = 'mm', counter = true }");
    let overlapping = ["site/+/data", "site/#", "yard/+/data", "yard/Y/+"].map(|topic| mapping(topic, "")).concat();
    let (site, broker) = (Site::with_settings(&(counter + &overlapping)), Mosquitto::start());
    let mut ingester = Ingester::start(&site, &broker);
    broker.publish(["site/S/data", "yard/Y/data", "yard/other/topic"].map(|topic| (topic, r#"{"precip_mm": 2}"#)));
    broker.publish((0..288).map(|_| ("gauge/dry", r#"{"mm": 80.0}"#)));
    ingester.wait_for_messages(291);
    // The gauge is reset after 82, and one total comes late and one twice.
    for totals in [&[(0, 80.0), (2, 82.0)][..], &[(1, 81.0), (2, 82.0), (3, 0.5)], &[(4, 1.5)]] {
        let before = ingester.metric("received_total") as u64;
        broker.publish(
            totals.iter().map(|(step, mm)| ("gauge/wet", json!({"ts": 1_735_689_600 + step, "mm": mm}).to_string())),
        );
        broker.publish([("gauge/dry", r#"{"mm": 80.0}"#)]);
        ingester.wait_for_messages(before + totals.len() as u64 + 1);
        drop(ingester);
        ingester = Ingester::start(&site, &broker);
    }
    assert!(ingester.stop().contains("Rejected: 0."));
    let sums = site.sql("SELECT station_id, sum(precip_mm) mm FROM weather GROUP BY 1 ORDER BY 1");
    let expected = [("S", 2.0), ("Y", 2.0), ("dry", 0.0), ("wet", 3.5)];
    assert_eq!(sums, expected.map(|(station, mm)| json!({"station_id": station, "mm": mm})));
}

#[test]
fn a_trial_explains_a_message_and_writes_nothing() {
    let site = Site::new();
    let trial = |topic: &str, payload: &str| site.ok(&["ingest", "--try", topic, payload]);
    let explained = trial("groundwatch/N-017/grounding", r#"{"resistance_ohm": "OL", "soil_temp_c": -127}"#);
    let manual = include_str!("../../../docs/devices.md");
    assert_eq!(explained.lines().count(), 7, "{explained}");
    assert!(
        explained.lines().all(|line| line.ends_with("(the time of receipt)") || manual.contains(line)),
        "{explained}"
    );
    assert!(trial("groundwatch/N/grounding", "-3").contains("Rejected: resistance_ohm: -3 is outside"));
    assert!(trial("other", "3").starts_with("No mapping matches"));
    assert!(!site.path("groundwatch-data").exists());
}
