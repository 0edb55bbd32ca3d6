use groundwatch_schemas::Value;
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

/// A row as its values with commas between, then ` ?FIELD` for each flaw; and a reject as `! REASON`.
fn outcomes(decoder: &Decoder, message: &Message<'_>) -> Vec<String> {
    let mut found = Vec::new();
    decoder.decode(message, None, &mut Row::default(), &mut |outcome| {
        found.push(match outcome {
            Outcome::Row(target, row) => {
                assert!(row.is_contact || !row.totals.is_empty() || target.table().check(&row.values).is_ok());
                let values = row.values.iter().map(Value::to_string).collect::<Vec<_>>().join(",");
                row.flaws
                    .iter()
                    .fold(values.trim_end_matches(',').into(), |text, flaw| format!("{text} ?{}", flaw.field))
            }
            Outcome::Reject(reject) => format!("! {}", reject.reason),
            Outcome::Ignored => "ignored".into(),
        });
    });
    found
}

fn mapped(mappings: serde_json::Value, topic: &str, payload: &str) -> Vec<String> {
    outcomes(&decoder(mappings).unwrap(), &Message::new(topic, payload.as_bytes(), RECEIVED_US))
}

fn grounding(payload: impl AsRef<[u8]>) -> Vec<String> {
    outcomes(&decoder(json!([])).unwrap(), &Message::new(GROUNDING, payload.as_ref(), RECEIVED_US))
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
        (b"{\"resistance_ohm\": -inf}", "not a finite number"),
        (b"junk", "resistance_ohm: \"junk\" is not a number"),
        (b"{\"r\": 3, \"open_circuit\": false}", "required unless open_circuit"),
        (b"{\"resistance_ohm\": true}", "true is not a number"),
        (b"{\"resistance_ohm\": nan, \"soil_temp_c\": 4}", "required unless open_circuit"),
        (b"{\"r\": 3}", "no value in any of the fields resistance_ohm, "),
        (b"{\"resistance_ohm\": 3, \"node_id\": 7}", "the topic says \"007\" and the payload \"7\""),
        (b"{\"resistance_ohm\": 3, \"ts\": 8640000}", "1970-04-11T00:00:00Z is before 1980"),
        (b"{\"resistance_ohm\": 3, \"ts\": \"2026-10-26T01:41:00Z\"}", "more than a day in the future"),
        (b"{\"resistance_ohm\": 3, \"ts\": \"noon\"}", "\"noon\" is not an RFC 3339 time"),
        (b"[{\"resistance_ohm\": 3}]", "must carry its own time"),
    ] {
        let found = grounding(payload);
        assert!(found.len() == 1 && found[0].starts_with('!') && found[0].contains(expected), "{expected}: {found:?}");
    }
    let retained = Message { retained: true, ..Message::new(GROUNDING, b"3", RECEIVED_US) };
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
        ("a/+", "weather", json!({"air_temp_c": {"unit": "mm"}}), "not one of °C, °F, K"),
        ("a/+", "weather", json!({"air_temp_c": {"field": "t", "value": 1}}), "only one of"),
        ("a/+", "weather", json!({"thunder": {"scale": 2}}), "only a number"),
        ("a/+", "weather", json!({"air_temp_c": {"counter": true}}), "can be counters"),
        ("a/+", "weather", json!({"thunder": {"words": {"4": "loud"}}}), "words.4"),
        ("a/+", "weather", json!({"ts": {"format": "%Q"}}), "strftime"),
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
        &Message::new(GROUNDING, pack.as_bytes(), RECEIVED_US),
        None,
        &mut Row::default(),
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

const NOW: &str = "2026-10-25T01:40:00Z";

/// What one mapping of `t/+` makes of a payload on `t/N`, with the time of receipt as `now`.
fn under(table: &str, mut mapping: serde_json::Value, payload: &str) -> Vec<String> {
    (mapping["topic"], mapping["table"]) = (json!("t/+"), json!(table));
    mapped(json!([mapping]), "t/N", payload).iter().map(|outcome| outcome.replace(NOW, "now")).collect()
}

#[test]
fn a_bad_field_costs_only_itself_and_over_range_is_an_open_circuit() {
    for (payload, expected) in [
        (r#"{"open_circuit":true,"soil_temp_c":-127}"#, ",true ?soil_temp_c"),
        (
            r#"{"resistance_ohm":3,"open_circuit":"maybe","soil_moisture":28,"method":[]}"#,
            "3 ?open_circuit ?soil_moisture ?method",
        ),
        (r#"{"resistance_ohm":"OL"}"#, ",true"),
        (r#"{"resistance_ohm": OL, "open_circuit": False, "soil_temp_c": -4.5e-1}"#, ",true,-0.45"),
        (r#"{"resistance_ohm":inf}"#, ",true"),
        (r#"{"resistance_ohm":1e999}"#, ",true"),
        (r#"{"resistance_ohm":O.L,"soil_moisture":.25}"#, ",true,,0.25"),
        (r#"{"open_circuit":true,"soil_temp_c":1.#QNAN}"#, ",true ?soil_temp_c"),
        (r#"{"open_circuit":"OPEN"}"#, ",true"),
        (r#"{"open_circuit":"Closed"}"#, ",false"),
        (r#"{"resistance_ohm":999999}"#, ",true"),
        (r#"{"resistance_ohm":9.9e37}"#, ",true"),
        (r#"{"resistance_ohm":250000}"#, ",true"),
        ("OL", ",true"),
        ("1.2k", "1200"),
        (r#"{"resistance_ohm":">2000"}"#, "2000"),
        (r#"{"open_circuit":false}"#, ",false"),
    ] {
        assert_eq!(grounding(payload), [format!("007,{NOW},{expected}")], "{payload}");
    }
    let columns =
        json!({"resistance_ohm": {"scale": 0.01, "over_range": [65535]}, "soil_temp_c": {"missing": [85, "err"]}});
    let register = |payload| under("grounding", json!({ "columns": columns }), payload);
    assert_eq!(register(r#"{"resistance_ohm": 65535, "soil_temp_c": 85.0}"#), ["N,now,,true"]);
    assert_eq!(register(r#"{"resistance_ohm": 400, "soil_temp_c": "ERR"}"#), ["N,now,4"]);
}

#[test]
fn a_reset_clock_gives_the_time_of_receipt_and_history_keeps_its_own() {
    let dated = |ts: &str| format!(r#"{{"ts": {ts}, "open_circuit": true}}"#);
    for ts in [r#""2000-01-01T00:00:05Z""#, r#""2000-01-01 00:00:05""#, r#""1980-01-06T02:00:00Z""#, "0", "86400"] {
        assert_eq!(grounding(dated(ts)), [format!("007,{NOW},,true ?ts")], "{ts}");
    }
    assert_eq!(grounding(dated(r#""2000-01-20T00:00:00Z""#)), ["007,2000-01-20T00:00:00Z,,true"]);
    assert_eq!(grounding(dated(r#""2000-01-02""#)), ["007,2000-01-01T23:00:00Z,,true,,,,2000-01-02"]);
    let batch = |times: [&str; 2]| grounding(format!("[{}]", times.map(dated).join(",")));
    assert_eq!(batch(["5", "65"]), ["007,2026-10-25T01:39:00Z,,true ?ts".into(), format!("007,{NOW},,true ?ts")]);
    assert_eq!(batch(["946600000", "944000000"]), ["007,1999-12-31T00:26:40Z,,true", "007,1999-11-30T22:13:20Z,,true"]);
}

#[test]
fn a_bare_value_goes_only_to_the_column_that_asks_for_it() {
    let soil = under("grounding", json!({"columns": {"soil_temp_c": "."}}), "12.5");
    assert_eq!(soil, ["! resistance_ohm: a value is required unless open_circuit is true"]);
    let contact = |payload| under("grounding", json!({"columns": {"open_circuit": "."}}), payload);
    assert_eq!([contact("ON"), contact("0")], [["N,now,,true"], ["N,now,,false"]]);
    let beside = under("grounding", json!({"columns": {"open_circuit": "cut"}}), r#"{"cut": false, "r": 3}"#);
    assert!(beside[0] == "N,now,,false" && beside[1].starts_with("! resistance_ohm: no value"), "{beside:?}");
    let words = json!({"columns": {"open_circuit": {"field": ".", "words": {"CUT": true, "*": false}}}});
    assert_eq!(
        [under("grounding", words.clone(), "cut"), under("grounding", words, "fine")],
        [["N,now,,true"], ["N,now,,false"]]
    );
}

#[test]
fn elements_are_chosen_by_name_and_a_batch_gives_every_reading() {
    let register = |name: &str, data: &str| json!({"name": name, "data": data});
    let one = json!({"Modbus": [register("BatteryV", "1260"), register("R", "[371]")]}).to_string();
    let batch = json!({"Modbus": [register("R", "[371]"), register("BatteryV", "1260"), register("R", "[372]")]});
    let chosen = json!({"columns": {"resistance_ohm": {"field": "Modbus[name=R].data", "scale": 0.01}}});
    assert_eq!(under("grounding", chosen.clone(), &one), ["N,now,3.71"]);
    assert!(
        under("grounding", chosen, &batch.to_string())[0].contains("2 elements match Modbus[name=R].data; set `rows`")
    );

    let rows = json!({"rows": "Modbus[name=R]", "columns": {"resistance_ohm": {"field": "data", "scale": 0.01}}});
    assert_eq!(under("grounding", rows.clone(), &one), ["N,now,3.71"]);
    assert_eq!(under("grounding", rows, &batch.to_string()), ["N,2026-10-25T01:39:59.999Z,3.71", "N,now,3.72"]);
    let top = json!({"columns": {"resistance_ohm": "[name=R].data"}});
    assert_eq!(under("grounding", top, r#"[{"name": "V", "data": 12}, {"name": "R", "data": [3]}]"#), ["N,now,3"]);

    let probes = r#"{"ts": 1775023200, "p": [{"depth_m": 0.5, "temp_c": 4}, {"depth_m": 99, "temp_c": 5}, {"depth_m": 1, "temp_c": 6}]}"#;
    let found = under("soil_probes", json!({"rows": "p"}), probes);
    assert_eq!(found[..2], ["N,2026-04-01T06:00:00Z,0.5,4", "N,2026-04-01T06:00:00Z,1,6"]);
    assert!(found[2].starts_with("! element 2: depth_m: 99 is outside"), "{found:?}");
}

#[test]
fn forms_delimited_lines_words_and_time_formats_load_by_settings_alone() {
    let form = json!({"format": "form", "columns": {"air_temp_c": {"field": "tempf", "unit": "F"}}});
    assert_eq!(under("weather", form, "stationtype=GW&tempf=41.0"), ["N,now,5"]);
    let events = json!({"columns": {"thunder": {"field": "AS3935.Event", "words": {"4": true, "*": false}}}});
    assert_eq!(under("weather", events, r#"{"AS3935":{"Event":4}}"#), ["N,now,,,,true"]);
    let lines = json!({"format": "delimited", "delimiter": ";", "columns": {
        "ts": {"field": "1", "format": "%d.%m.%y %H:%M", "timezone": "UTC"}, "resistance_ohm": "3"}});
    assert_eq!(
        under("grounding", lines, "01.04.26 06:00;\"a;b\";3,71\r\n01.04.26 07:00;c;OL"),
        ["N,2026-04-01T06:00:00Z,3.71", "N,2026-04-01T07:00:00Z,,true"]
    );
}

#[test]
fn two_mappings_to_one_table_store_a_value_once() {
    let wide = json!({"topic": "site/#", "table": "weather", "columns": {"station_id": {"topic_segment": 2}}});
    let both = |narrow: serde_json::Value| {
        let mappings = json!([{"topic": "site/+/data", "table": "weather", "columns": narrow}, wide]);
        mapped(mappings, "site/S/data", r#"{"precip_mm": 2, "t": 7, "at": 1775023200}"#)
    };
    assert_eq!(both(json!({})), [format!("S,{NOW},,2")]);
    assert_eq!(both(json!({"air_temp_c": "t"})), [format!("S,{NOW},7,2")]);
    assert_eq!(both(json!({"ts": "at"})), ["S,2026-04-01T06:00:00Z,,2"]);
}

#[test]
fn senml_follows_its_rfc_on_per_cent_names_and_versions() {
    let moist = |v: f64| {
        grounding(json!([{"n": "resistance_ohm", "v": 3}, {"n": "soil_moisture", "u": "%", "v": v}]).to_string())
    };
    assert_eq!([moist(0.3), moist(30.0)], [[format!("007,{NOW},3,,,0.3")], [format!("007,{NOW},3,,,0.3")]]);

    let whole = r#"[{"n": "urn:dev:A:resistance_ohm", "v": 3}, {"n": "urn:dev:B:resistance_ohm", "v": 9}]"#;
    let cut = r#"[{"bn": "urn:dev:", "n": "A:resistance_ohm", "v": 3}, {"n": "B:resistance_ohm", "v": 9}]"#;
    for pack in [whole, cut] {
        assert!(matches!(&grounding(pack)[..], [only] if only.contains("resistance_ohm of two devices")));
        assert_eq!(
            under("grounding", json!({"columns": {"node_id": "bn"}}), pack),
            ["urn:dev:A,now,3", "urn:dev:B,now,9"]
        );
    }
    for (keys, is_used) in
        [(r#""bver": 10"#, true), (r#""bver": 5"#, true), (r#""bver": 11"#, false), (r#""x_": 1"#, false)]
    {
        let found =
            grounding(format!(r#"[{{"n": "resistance_ohm", "v": 3}}, {{{keys}, "n": "soil_temp_c", "v": 3}}]"#));
        assert!(found.len() == 1 && found[0].starts_with('!') != is_used, "{keys}: {found:?}");
    }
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
