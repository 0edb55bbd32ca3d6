//! Alarms as a subscriber, a webhook and the table see them.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::mpsc::Receiver;
use std::time::Duration;

use serde_json::{Value, json};

use super::harness::readings;
use super::{Ingester, Mosquitto};
use crate::support::Site;

/// Checks the next alarms, each as `NODE KIND STATE`.
#[track_caller]
pub(super) fn expect(alarms: &Receiver<(String, Value)>, expected: &[&str]) {
    for expected in expected {
        let (topic, alarm) = alarms.recv_timeout(Duration::from_secs(120)).expect(expected);
        let [node, kind, state] = ["node_id", "kind", "state"].map(|key| alarm[key].as_str().unwrap());
        assert_eq!(
            (format!("{node} {kind} {state}").as_str(), topic),
            (*expected, format!("groundwatch/{node}/alarm"))
        );
    }
}

pub(super) fn report(broker: &Mosquitto, node: &str, payloads: &[&str]) {
    broker.publish(payloads.iter().map(|&payload| (format!("groundwatch/{node}/grounding"), payload)));
}

pub(super) const OPEN: &str = r#"{"open_circuit": true}"#;

#[test]
#[ignore = "needs Mosquitto"]
fn alarms_are_published_stored_and_kept_over_a_kill() {
    let (site, broker) = (Site::new(), Mosquitto::start());
    site.import("nodes", "node_id,norm_ohm\nten,10\n");
    let (mut ingester, alarms) = (Ingester::start(&site, &broker), broker.alarms());
    // Nearly all of this history is over the norm.
    broker.publish(readings(0..500));
    report(&broker, "ten", &["9", "9.6", "10.1", "9.9", "10.2"]);
    report(&broker, "unlisted", &["2", OPEN, OPEN]);
    expect(&alarms, &["ten near_norm raised", "ten over_norm raised", "unlisted open_circuit raised"]);
    ingester.wait_for_metric("stored_total", 508);
    // This second flush follows the first one's checkpoint.
    broker.publish(readings(500..2000));
    ingester.wait_for_metric("stored_total", 2008);
    drop(ingester);

    let mut ingester = Ingester::start(&site, &broker);
    report(&broker, "ten", &["10.3", "9"]);
    report(&broker, "unlisted", &[OPEN, "3"]);
    let after = [
        "ten over_norm cleared",
        "ten near_norm cleared",
        "unlisted open_circuit cleared",
        "unlisted step_change raised",
    ];
    expect(&alarms, &after);
    ingester.stop();
    assert_eq!(site.row("SELECT count(*) n FROM alarms")["n"], 7);
    let rows = site.sql("SELECT state, resistance_ohm r, norm_ohm FROM alarms WHERE kind = 'over_norm' ORDER BY ts");
    assert_eq!(
        rows,
        [
            json!({"state": "raised", "r": 10.1, "norm_ohm": 10.0}),
            json!({"state": "cleared", "r": 9.0, "norm_ohm": 10.0})
        ]
    );
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_node_that_stops_reporting_is_silent_until_it_returns() {
    let (site, broker) = (Site::with_settings("[alarms]\nsilent_after_h = 0.0003"), Mosquitto::start());
    let (_ingester, alarms) = (Ingester::start(&site, &broker), broker.alarms());
    report(&broker, "n", &["2"]);
    expect(&alarms, &["n silent raised"]);
    report(&broker, "n", &["2"]);
    expect(&alarms, &["n silent cleared"]);
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_share_group_raises_each_alarm_once_and_hands_the_watch_over() {
    let (site, broker) = (Site::with_settings("[ingest]\nshare = 'g'"), Mosquitto::start());
    let start = |id| Ingester::start_as(Ingester::command(&site, &broker.url()).args(["--client-id", id]));
    let (mut first, mut second, alarms) = (start("a"), start("b"), broker.alarms());
    first.wait_for_log("as groundwatch-g-alarms", 1);
    report(&broker, "n", &[OPEN, OPEN, "2", OPEN]);
    expect(&alarms, &["n open_circuit raised", "n open_circuit cleared", "n open_circuit raised"]);
    first.stop();
    report(&broker, "n", &[OPEN, "2"]);
    expect(&alarms, &["n open_circuit cleared"]);
    second.stop();
    assert_eq!(site.row("SELECT count(*) n FROM alarms")["n"], 4);
}

/// Answers one request, and gives its body.
fn answer(listener: &TcpListener, status: &str) -> Value {
    let (mut request, mut length) = (BufReader::new(listener.accept().unwrap().0), 0);
    for line in request.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty()) {
        length = line.strip_prefix("content-length: ").map_or(length, |digits| digits.parse().unwrap());
    }
    let body = serde_json::from_reader(request.by_ref().take(length)).unwrap();
    write!(request.get_mut(), "HTTP/1.1 {status}\r\nconnection: close\r\ncontent-length: 0\r\n\r\n").unwrap();
    body
}

#[test]
#[ignore = "needs Mosquitto"]
fn the_webhook_gets_the_same_through_failures_and_a_restart() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let site = Site::with_settings(&format!("[alarms]\nwebhook = 'http://{}/t0ken'", listener.local_addr().unwrap()));
    let broker = Mosquitto::start();
    let (mut ingester, alarms) = (Ingester::start(&site, &broker), broker.alarms());
    report(&broker, "n", &[OPEN, "2"]);
    let [raised, cleared] = [(); 2].map(|()| alarms.recv().unwrap().1);
    assert_eq!([answer(&listener, "503 Busy"), answer(&listener, "200 OK")], [raised.clone(), raised]);

    // The second alarm's request is left unanswered.
    let _unanswered = listener.accept().unwrap();
    ingester.stop();
    assert!(ingester.log().contains("503") && !ingester.log().contains("t0ken"));
    let _ingester = Ingester::start(&site, &broker);
    assert_eq!(answer(&listener, "200 OK"), cleared);
}
