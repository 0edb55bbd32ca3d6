use proptest::prelude::*;
use serde_json::json;

use super::*;

/// 2026-10-25T01:40:00Z, in the hour that Berlin's clocks repeat.
const RECEIVED_US: i64 = 1_792_892_400_000_000;
const GROUNDING: &str = "groundwatch/007/grounding";

fn decoder(mappings: serde_json::Value) -> Result<Decoder> {
    let ingest = serde_json::from_value(json!({ "mapping": mappings })).unwrap();
    Decoder::new(&Config { ingest, timezone: chrono_tz::Europe::Berlin, ..Config::default() })
}

/// A row as its values with commas between, and a reject as `! REASON`.
fn outcomes(decoder: &Decoder, message: &Message<'_>) -> Vec<String> {
    let mut found = Vec::new();
    decoder.decode(message, None, &mut Vec::new(), &mut |outcome| {
        found.push(match outcome {
            Outcome::Row(target, row) => {
                target.table().check(row).unwrap();
                row.iter().map(Value::to_string).collect::<Vec<_>>().join(",").trim_end_matches(',').into()
            }
            Outcome::Reject(reject) => format!("! {}", reject.reason),
            Outcome::Ignored => "ignored".into(),
        });
    });
    found
}

fn mapped(mappings: serde_json::Value, topic: &str, payload: &str) -> Vec<String> {
    outcomes(&decoder(mappings).unwrap(), &Message::sample(topic, payload.as_bytes(), RECEIVED_US))
}

fn grounding(payload: impl AsRef<[u8]>) -> Vec<String> {
    outcomes(&decoder(json!([])).unwrap(), &Message::sample(GROUNDING, payload.as_ref(), RECEIVED_US))
}

#[test]
fn times_are_read_in_every_stated_form() {
    for (ts, expected) in [
        (r#""2026-04-01T09:00:00+03:00""#, "2026-04-01T06:00:00Z"),
        (r#""2026-04-01T09:00:00+0300""#, "2026-04-01T06:00:00Z"),
        (r#""2026-04-01 08:00""#, "2026-04-01T06:00:00Z"),
        ("1775023200", "2026-04-01T06:00:00Z"),
        (r#""1775023200""#, "2026-04-01T06:00:00Z"),
        ("1775023200.25", "2026-04-01T06:00:00.250Z"),
        ("1775023200001", "2026-04-01T06:00:00.001Z"),
        ("1775023200000001", "2026-04-01T06:00:00.000001Z"),
        ("1775023200000001999", "2026-04-01T06:00:00.000001Z"),
        ("null", "2026-10-25T01:40:00Z"),
        // Skipped; repeated a year ago; repeated just now.
        (r#""2026-03-29T02:30:00""#, "2026-03-29T01:30:00Z"),
        (r#""2025-10-26T02:30:00""#, "2025-10-26T00:30:00Z"),
        (r#""2026-10-25T02:39:00""#, "2026-10-25T01:39:00Z"),
    ] {
        assert_eq!(grounding(format!(r#"{{"ts": {ts}, "resistance_ohm": 3}}"#)), [format!("007,{expected},3")], "{ts}");
    }
    assert_eq!(
        grounding(r#"{"ts": "2026-04-01", "resistance_ohm": 3}"#),
        ["007,2026-03-31T22:00:00Z,3,,,,,2026-04-01"]
    );
}

#[test]
fn the_habits_of_real_firmware_are_understood() {
    for (payload, expected) in [
        ("3.71", "3.71"),
        ("+3.71\r\n", "3.71"),
        ("\u{feff}{\"resistance_ohm\": \" 3.71\", \"battery\": [1]}\0", "3.71"),
        (r#"{"resistance_ohm": 3.71, "soil_temp_c": nan, "soil_moisture": 0.2}"#, "3.71,,,0.2"),
        (r#"{"resistance_ohm": 1e-1, "soil_temp_c": -nan, "soil_moisture": "NaN", "method": "a nan"}"#, "0.1,,,,a nan"),
        (r#"{"resistance_ohm": inf, "open_circuit": 1}"#, ",true"),
        (r#"{"node_id": "007", "resistance_ohm": 2, "open_circuit": "OFF"}"#, "2,false"),
    ] {
        assert_eq!(grounding(payload), [format!("007,2026-10-25T01:40:00Z,{expected}")], "{payload}");
    }
}

#[test]
fn each_kind_of_bad_message_has_its_reason() {
    let deep = format!("{{\"a\":{}1{}}}", "[".repeat(5000), "]".repeat(5000));
    for (payload, expected) in [
        (&b"{\"resistance_ohm\": "[..], "not valid JSON"),
        (b"{\"method\": \"\xff\"}", "not valid UTF-8"),
        (deep.as_bytes(), "nested too deeply"),
        (&[b'['; 5000], "nested too deeply"),
        (b"", "empty"),
        (b"[]", "empty"),
        (b"-1", "resistance_ohm: -1 is outside the valid range"),
        (b"{\"resistance_ohm\": inf}", "not a finite number"),
        (b"{\"resistance_ohm\": true}", "true is not a number"),
        (b"{\"resistance_ohm\": nan, \"soil_temp_c\": 4}", "required unless open_circuit"),
        (b"{\"r\": 3}", "no value in any of the fields resistance_ohm, "),
        (b"{\"resistance_ohm\": 3, \"node_id\": 7}", "the topic says \"007\" and the payload \"7\""),
        (b"{\"resistance_ohm\": 3, \"ts\": 86400}", "1970-01-02T00:00:00Z is before 1980"),
        (b"{\"resistance_ohm\": 3, \"ts\": \"2026-10-26T01:41:00Z\"}", "more than a day in the future"),
        (b"{\"resistance_ohm\": 3, \"ts\": \"noon\"}", "\"noon\" is not an RFC 3339 time"),
        (b"[{\"resistance_ohm\": 3}]", "must carry its own time"),
    ] {
        let found = grounding(payload);
        assert!(found.len() == 1 && found[0].starts_with('!') && found[0].contains(expected), "{expected}: {found:?}");
    }
    let retained = Message { retained: true, ..Message::sample(GROUNDING, b"3", RECEIVED_US) };
    assert!(outcomes(&decoder(json!([])).unwrap(), &retained)[0].contains("must carry its own time"));
}

#[test]
fn noise_in_an_array_costs_no_good_element_and_a_bounded_number_of_rows() {
    let good = br#"{"ts": 1775023200, "resistance_ohm": 3, "method": "a\",]"}"#;
    let found = grounding([b"[{bad}, \"\xff\",", "7,".repeat(3000).as_bytes(), good, b"]"].concat());
    assert_eq!(found.len(), 1002);
    assert!(found[0].starts_with("! element 1: not valid JSON"));
    assert_eq!(found[1000..], ["007,2026-04-01T06:00:00Z,3,,,,a\",]", "! 2002 more bad elements of one array"]);
}

#[test]
fn mappings_pick_scale_and_convert() {
    let mappings = json!([
        {"topic": "site/+/+/up", "table": "grounding", "columns": {
            "node_id": {"topic_segment": 3}, "ts": "rx.0.time", "method": {"value": "clamp"},
            "resistance_ohm": {"field": "d.r.raw", "scale": 10, "unit": "mohm"},
            "soil_moisture": {"field": "d.wet", "unit": "%"}}},
        {"topic": "site/#", "table": "weather", "ignore_empty": true, "columns": {
            "station_id": "eui", "air_temp_c": {"field": "d.t", "unit": "F", "offset": 1}}},
        {"topic": "probe/+", "table": "soil_probes", "columns": {"depth_m": {"value": 50, "unit": "cm"}, "temp_c": "."}},
    ]);
    let payload = r#"{"eui": 12, "rx": [{"time": 1775023200}], "d": {"r.raw": 371, "wet": 35, "t": 49}}"#;
    let expected = ["N1,2026-04-01T06:00:00Z,3.71,,,0.35,clamp", "12,2026-10-25T01:40:00Z,10"];
    assert_eq!(mapped(mappings.clone(), "site/north/N1/up", payload), expected);
    let timeless = mapped(mappings.clone(), "site/north/N1/up", r#"{"d": {"r.raw": 371}}"#);
    assert_eq!(timeless, ["! ts: no value in the field rx.0.time", "ignored"]);
    assert_eq!(mapped(mappings.clone(), "probe/S", "-2.5"), ["S,2026-10-25T01:40:00Z,0.5,-2.5"]);
    assert_eq!(mapped(mappings, "probe/S/x", "1"), ["! no mapping matches the topic"]);
    assert_eq!(mapped(json!([{"topic": "#", "table": "grounding"}]), "groundwatch/N/alarm", "1"), ["ignored"]);
}

#[test]
fn a_wrong_mapping_is_named() {
    for (topic, table, columns, expected) in [
        ("a/#/b", "weather", json!({}), "not a topic filter"),
        ("a/+", "nodes", json!({}), "is not grounding"),
        ("a/+", "weather", json!({"temp": "t"}), "no column \"temp\"; it has station_id"),
        ("a/+", "weather", json!({"station_id": {"topic_segment": 3}}), "no segment 3"),
        ("a/+", "weather", json!({"air_temp_c": {"unit": "mm"}}), "not one of C, F, K"),
        ("a/+", "weather", json!({"air_temp_c": {"field": "t", "value": 1}}), "only one of"),
        ("a/+", "weather", json!({"thunder": {"scale": 2}}), "only a number"),
    ] {
        let error = decoder(json!([{"topic": topic, "table": table, "columns": columns}])).unwrap_err().to_string();
        assert!(error.contains(expected) && error.contains(topic), "{error}");
    }
}

#[test]
fn senml_is_grouped_by_time_and_a_rejected_moment_stands_alone() {
    let pack = r#"[{"bn": "urn:dev:ow:10e2:", "bt": 1775023200, "bu": "Ohm", "bv": 1, "n": "resistance_ohm", "v": 2.5},
        {"n": "soil_temp_c", "u": "K", "v": 282.15}, {"n": "resistance_ohm", "t": 60, "v": -5},
        {"n": "open_circuit", "t": 120, "vb": true}, 5]"#;
    let found = grounding(pack);
    assert_eq!((found.len(), found[0].as_str()), (4, "! element 5: 5 is not a SenML record"));
    assert_eq!([&found[1], &found[3]], ["007,2026-04-01T06:00:00Z,3.5,,10", "007,2026-04-01T06:02:00Z,,true"]);

    let mut raws = Vec::new();
    decoder(json!([])).unwrap().decode(
        &Message::sample(GROUNDING, pack.as_bytes(), RECEIVED_US),
        None,
        &mut Vec::new(),
        &mut |outcome| {
            if let Outcome::Reject(reject) = outcome {
                raws.push(String::from_utf8(reject.raw.into()).unwrap());
            }
        },
    );
    let negated =
        json!([{"topic": "x", "table": "grounding", "columns": {"node_id": "bn", "resistance_ohm": {"scale": -1}}}]);
    assert_eq!(mapped(negated, "x", &raws[1]), ["urn:dev:ow:10e2,2026-04-01T06:01:00Z,4"]);
    assert_eq!(grounding(r#"[{"n": "dev/resistance_ohm", "t": -60, "v": 3}]"#), ["007,2026-10-25T01:39:00Z,3"]);
    let spoilt = grounding(r#"[{"bt": "noon", "n": "resistance_ohm", "v": 3}, {"n": "resistance_ohm", "v": 4}]"#);
    assert!(spoilt.iter().all(|outcome| outcome.starts_with('!')), "{spoilt:?}");
}

proptest! {
    #![proptest_config(crate::seeded(500))]

    #[test]
    fn any_mix_of_tokens_gives_valid_rows_or_rejects(
        tokens in prop::collection::vec(prop::sample::select(&[
            "{", "}", "[", "]", ",", ":", "\"", "\\", "nan", "-", "1e999", "3", "é", "null", "\"ts\":", "{\"bt\":",
            "{\"resistance_ohm\":", "3,\"ts\":", "1775023200", "18446744073709551615", "-1e300", "\"+262142-12-31\"",
            "[{\"n\":\"resistance_ohm\",\"v\":3,\"t\":", "}]",
        ][..]), 0..8),
    ) {
        prop_assert!(!grounding(tokens.concat()).is_empty());
    }

    #[test]
    fn an_array_keeps_exactly_its_valid_elements(ohms in prop::collection::vec(-50.0..50.0_f64, 1..20), method in "\\PC{0,8}") {
        let elements: Vec<_> = ohms.iter().map(|ohm| json!({"ts": 1775023200, "resistance_ohm": ohm, "method": method})).collect();
        let found = grounding(serde_json::to_string_pretty(&elements).unwrap());
        prop_assert_eq!(found.len(), ohms.len());
        for (outcome, ohm) in found.iter().zip(ohms) {
            let row = format!("007,2026-04-01T06:00:00Z,{ohm}");
            prop_assert_eq!(outcome.starts_with(&row), ohm >= 0.001);
        }
    }
}
