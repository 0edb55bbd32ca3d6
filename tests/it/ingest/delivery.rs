//! Alarms on their way to the person on call: receivers, kills, handovers and reloading.

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use super::alarms::{OPEN, report};
use super::{Ingester, Mosquitto};
use crate::receivers::{Http, Smtp};
use crate::support::{Background, Site, free_port, wait_until};

const NAME: &str = "Пагорб <!channel> & \"Co\"";

fn receiver(kind: &str, url: &str, more: &str) -> String {
    format!("[[alarms.receiver]]\ntype = '{kind}'\nurl = '{url}'\n{more}\n")
}

/// Such as `n open_circuit raised`.
fn change(alarm: &Value) -> String {
    ["node_id", "kind", "state"].map(|key| alarm[key].as_str().unwrap()).join(" ")
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_kill_and_a_404_lose_no_alarm_of_a_large_fleet() {
    let (http, broker) = (Http::start(), Mosquitto::start());
    let site = Site::with_settings(&format!("[alarms]\nwebhook = '{}/s3cret'", http.url()));
    let mut ingester = Ingester::start(&site, &broker);
    broker.publish((0..20_000).map(|node| (format!("groundwatch/N{node}/grounding"), "2")));
    ingester.wait_for_metric("stored_total", 20_000);
    http.answer("404 Not Found");
    report(&broker, "N7", &[OPEN, "2"]);
    ingester.wait_for_metric("stored_total", 20_002);
    ingester.wait_for_log("answered 404", 1);
    assert!(ingester.get("/metrics").contains("receiver_backlog{receiver=\"alarms.webhook\"} 2"));
    assert!(!ingester.log().contains("s3cret") && !ingester.get("/health").contains("s3cret"));
    drop(ingester);

    http.answer("200 OK");
    let _ingester = Ingester::start(&site, &broker);
    // The baseline of a step has outlived the kill too.
    report(&broker, "N19999", &["3"]);
    let changes = [(); 3].map(|()| change(&http.next().body));
    assert_eq!(changes, ["N7 open_circuit raised", "N7 open_circuit cleared", "N19999 step_change raised"]);
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_handover_after_a_kill_keeps_the_order_and_the_silent_nodes() {
    let (http, broker) = (Http::start(), Mosquitto::start());
    let settings =
        |hours: f64| format!("[ingest]\nshare = 'g'\n[alarms]\nwebhook = '{}'\nsilent_after_h = {hours}", http.url());
    let site = Site::with_settings(&settings(25.0));
    let start = |id| Ingester::start_as(Ingester::command(&site, &broker.url()).args(["--client-id", id]));
    let mut first = start("a");
    first.wait_for_log("as groundwatch-g-alarms", 1);
    site.write("groundwatch.toml", settings(0.0005));
    let _second = start("b");
    http.answer("503 Service Unavailable");
    report(&broker, "quiet", &["2"]);
    report(&broker, "n", &[OPEN]);
    first.wait_for_log("answered 503", 1);
    drop(first);

    report(&broker, "n", &["2"]);
    http.answer("200 OK");
    let mut changes = Vec::new();
    while !["quiet silent raised", "n open_circuit cleared"].iter().all(|wanted| changes.contains(&wanted.to_string()))
    {
        changes.push(change(&http.next().body));
    }
    changes.retain(|change| change.contains("open_circuit"));
    assert_eq!(changes, ["n open_circuit raised", "n open_circuit cleared"]);
}

#[test]
#[ignore = "needs Mosquitto, openssl, and Python with aiosmtpd"]
fn a_storm_reaches_each_receiver_by_its_filter_in_few_messages() {
    let (smtp, slack, hook, broker) = (Smtp::start(), Http::start(), Http::start(), Mosquitto::start());
    let template =
        "regions = ['North']\nkinds = ['over_norm']\ntemplate = '{\"title\": \"{{ site }} {{ norm_ohm }}\"}'";
    let receivers = [smtp.settings(), receiver("slack", slack.url(), ""), receiver("webhook", hook.url(), template)];
    let site = Site::with_settings(&format!("[model.regions.North]\nnorm_ohm = 10\n{}", receivers.concat()));
    site.import(
        "nodes",
        &format!("node_id,region,name\nhill,North,\"{}\"\nvale,South,Vale\n", NAME.replace('"', "\"\"")),
    );
    let mut ingester = Ingester::start(&site, &broker);
    broker.publish((0..600).map(|node| (format!("groundwatch/N{node:03}/grounding"), OPEN)));
    report(&broker, "vale", &["11"]);
    report(&broker, "hill", &[OPEN, "11"]);
    assert_eq!(hook.next().body, json!({"title": format!("{NAME} (hill) 10.0")}));

    let mut texts: Vec<String> = Vec::new();
    while !texts.iter().any(|text| text.contains("Пагорб &lt;!channel&gt; &amp; \"Co\" (hill)")) {
        texts.push(slack.next().body["text"].as_str().unwrap().into());
    }
    let all = texts.concat();
    assert!(texts.len() <= 10 && (0..600).all(|node| all.contains(&format!("N{node:03}"))), "{texts:?}");
    ingester.wait_for_delivery();
    let mail = smtp.messages();
    let lines: Vec<&str> =
        mail.iter().flat_map(|mail| mail["body"].as_str().unwrap().lines()).filter(|line| !line.is_empty()).collect();
    assert!(mail.len() <= 10 && lines.len() == 604, "{mail:?}");
    assert!(lines[603].contains(&format!("{NAME} (hill), North: over_norm raised")), "{}", lines[603]);
}

struct Alertmanager {
    port: u16,
    _process: Background,
    _folder: Site,
}

impl Alertmanager {
    fn start(port: u16) -> Self {
        let folder = Site::new();
        folder.write("settings.yml", "route: {receiver: nobody}\nreceivers: [{name: nobody}]\n");
        let mut command = Command::new("prometheus-alertmanager");
        // An empty address turns the cluster's gossip off.
        command.args(["--config.file=settings.yml", "--storage.path=data", "--cluster.listen-address="]);
        command
            .arg(format!("--web.listen-address=127.0.0.1:{port}"))
            .current_dir(folder.path(""))
            .stderr(Stdio::null());
        let process = Background::start(&mut command);
        wait_until("Alertmanager listens", || TcpStream::connect(("127.0.0.1", port)).is_ok());
        Self { port, _process: process, _folder: folder }
    }

    /// Waits until exactly these are firing, each as `KIND SUMMARY`.
    #[track_caller]
    fn wait_for(&self, expected: &[&str]) {
        wait_until(&format!("{expected:?} are firing"), || {
            let (mut stream, mut response) = (TcpStream::connect(("127.0.0.1", self.port)).unwrap(), String::new());
            write!(stream, "GET /api/v2/alerts HTTP/1.0\r\n\r\n").unwrap();
            stream.read_to_string(&mut response).unwrap();
            let alerts: Vec<Value> = serde_json::from_str(response.split_once("\r\n\r\n").unwrap().1).unwrap();
            let words = |alert: &Value| {
                [&alert["labels"]["alertname"], &alert["annotations"]["summary"]]
                    .map(|text| text.as_str().unwrap())
                    .join(" ")
            };
            alerts.iter().map(words).collect::<BTreeSet<_>>().iter().eq(expected)
        });
    }
}

#[test]
#[ignore = "needs Mosquitto and Alertmanager"]
fn alertmanager_fires_resolves_and_is_told_again_what_it_forgot() {
    let (port, broker) = (free_port(), Mosquitto::start());
    let manager = Alertmanager::start(port);
    let site = Site::with_settings(&receiver("alertmanager", &format!("http://127.0.0.1:{port}"), ""));
    site.import("nodes", "node_id,name\na,Hilltop\n");
    let broken = ["Hilltop (a)", "b"].map(|site| format!("open_circuit {site}: the ground conductor is broken"));
    let mut ingester = Ingester::start(&site, &broker);
    report(&broker, "a", &[OPEN]);
    report(&broker, "b", &[OPEN]);
    manager.wait_for(&[&broken[0], &broken[1]]);
    report(&broker, "b", &["2", OPEN, "2"]);
    ingester.wait_for_metric("stored_total", 5);
    ingester.wait_for_delivery();
    manager.wait_for(&[&broken[0]]);
    ingester.stop();

    drop(manager);
    let manager = Alertmanager::start(port);
    let _ingester = Ingester::start(&site, &broker);
    assert_eq!(site.ok(&["test-alarm"]), "Delivered to alertmanager.\n");
    manager.wait_for(&[&broken[0], "test test: this is a test, and nothing is wrong"]);

    // The test alarm lapses by itself, so it is left behind. No alert may go on firing under a former id.
    drop(manager);
    let manager = Alertmanager::start(port);
    report(&broker, "a", &["2", OPEN]);
    manager.wait_for(&[&broken[0]]);
    site.ok(&["rename", "a", "hill"]);
    manager.wait_for(&["open_circuit Hilltop (hill): the ground conductor is broken"]);
    report(&broker, "a", &["2"]);
    manager.wait_for(&[]);
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_test_alarm_goes_everywhere_and_fails_if_one_receiver_does() {
    let (good, bad, broker) = (Http::start(), Http::start(), Mosquitto::start());
    let telegram = receiver("telegram", bad.url(), "token = 's3cret'\nchat_id = 1");
    let teams = receiver("teams", good.url(), "kinds = ['silent']");
    let site = Site::with_settings(&format!("[ingest]\nbroker = '{}'\n{telegram}{teams}", broker.url()));
    let alarms = broker.alarms();
    bad.answer("401 Unauthorized");
    let error = site.fails(1, &["test-alarm"]);
    assert!(
        error.contains("not delivered to telegram: 127.0.0.1 answered 401") && !error.contains("s3cret"),
        "{error}"
    );
    assert!(good.next().body.to_string().contains("this is a test"));
    assert_eq!(change(&alarms.recv().unwrap().1), "test test raised");
    assert!(site.fails(2, &["test-alarm", "--receiver", "pager"]).contains("no receiver is called \"pager\""));
}

#[test]
#[ignore = "needs Mosquitto"]
fn sighup_takes_new_mappings_and_receivers_and_keeps_the_old_if_they_are_wrong() {
    let (old, new, broker) = (Http::start(), Http::start(), Mosquitto::start());
    let mapping = |table: &str| format!("[[ingest.mapping]]\ntopic = 'meter/+'\ntable = '{table}'\n");
    let site = Site::with_settings(&receiver("webhook", old.url(), ""));
    let mut ingester = Ingester::start(&site, &broker);
    old.answer("404 Not Found");
    report(&broker, "n", &[OPEN]);
    ingester.wait_for_log("answered 404", 1);

    site.write("groundwatch.toml", mapping("grounding") + &receiver("webhook", new.url(), ""));
    ingester.hang_up();
    ingester.wait_for_log("meter/+", 1);
    assert_eq!(change(&new.next().body), "n open_circuit raised");
    for (times, wrong) in [(1, mapping("nodes")), (2, receiver("webhook", old.url(), "pasword = 's3cret'"))] {
        site.write("groundwatch.toml", wrong);
        ingester.hang_up();
        ingester.wait_for_log("the old ones are kept", times);
    }
    broker.publish([("meter/n", "2")]);
    assert_eq!(change(&new.next().body), "n open_circuit cleared");
    assert_eq!(ingester.metric("reconnects_total"), 0.0);
    assert!(!ingester.log().contains("s3cret"));
}
