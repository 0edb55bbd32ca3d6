//! Brokers that limit, refuse or lack something, and failing over between two.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Command, Stdio};
use std::sync::mpsc;

use super::alarms::{OPEN, expect, report};
use super::harness::{self, assert_stored, readings};
use super::{Ingester, Mosquitto};
use crate::support::{Background, Site, free_port, wait_until};

#[test]
#[ignore = "needs Mosquitto"]
fn a_broker_without_qos_1_gets_the_alarms_at_qos_0() {
    for protocol in ["5", "3.1.1"] {
        let (site, port) = (Site::with_settings(&format!("[ingest]\nprotocol = '{protocol}'")), free_port());
        let broker = Mosquitto::start_with(&format!("listener {port} 127.0.0.1\nallow_anonymous true\nmax_qos 0"));
        let mut ingester = Ingester::start_as(&mut Ingester::command(&site, &format!("mqtt://127.0.0.1:{port}")));
        let alarms = broker.alarms();
        report(&broker, "n", &[OPEN, "2"]);
        expect(&alarms, &["n open_circuit raised", "n open_circuit cleared"]);
        broker.publish(readings(0..39));
        ingester.wait_for_messages(41);
        ingester.wait_for_delivery();
        assert_eq!(ingester.metric("reconnects_total"), 0.0);
        assert!(ingester.log().contains("Maximum QoS is 0"));
    }
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_forbidden_alarm_stops_nothing_and_is_sent_once_it_is_allowed() {
    let (site, port) = (Site::new(), free_port());
    let rules = site.write("acl", "topic read groundwatch/#\ntopic write groundwatch/allowed/alarm\n");
    let listener = format!("listener {port} 127.0.0.1\nallow_anonymous true\nacl_file {}", rules.display());
    let broker = Mosquitto::start_with(&listener);
    let mut ingester = Ingester::start_as(&mut Ingester::command(&site, &format!("mqtt://127.0.0.1:{port}")));
    let alarms = broker.alarms();
    report(&broker, "forbidden", &[OPEN, "2"]);
    report(&broker, "allowed", &[OPEN]);
    expect(&alarms, &["allowed open_circuit raised"]);
    ingester.wait_for_log("the broker refused an alarm (NotAuthorized)", 1);
    broker.publish(readings(0..38));
    ingester.wait_for_messages(41);
    wait_until("two alarms wait", || ingester.get("/health").contains("for alarms.publish: 2"));
    ingester.stop();

    let _ingester = Ingester::start(&site, &broker);
    expect(&alarms, &["forbidden open_circuit raised", "forbidden open_circuit cleared"]);
}

#[test]
#[ignore = "needs Mosquitto"]
fn messages_of_qos_2_in_the_session_are_taken() {
    for (protocol, version) in [("5", "mqttv5"), ("3.1.1", "mqttv311")] {
        let site = Site::with_settings(&format!("[ingest]\nclient_id = 'gw'\nprotocol = '{protocol}'"));
        let broker = Mosquitto::start();
        let run = |program: &str, more: &str| {
            let line = format!("-h 127.0.0.1 -p {} -V {version} -q 2 {more}", broker.port);
            assert!(Command::new(program).args(line.split(' ')).status().unwrap().success());
        };
        run("mosquitto_sub", "-t groundwatch/+/grounding -i gw -c -E");
        run("mosquitto_pub", "-t groundwatch/n/grounding -m 2 --repeat 3");
        broker.publish(readings(0..1).map(|(_, payload)| ("groundwatch/n/grounding", payload)));
        let mut ingester = Ingester::start(&site, &broker);
        ingester.wait_for_messages(4);
        assert!(ingester.stop().contains("Messages received: 4. Readings stored: 4."));

        let mut ingester = Ingester::start(&site, &broker);
        report(&broker, "n", &["3"]);
        ingester.wait_for_metric("alarms_total", 1);
        assert!(ingester.stop().contains("Messages received: 1."));
    }
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_list_of_brokers_is_tried_in_turn_and_a_changed_client_id_is_pointed_out() {
    let (mut first, second) = (Mosquitto::start(), Mosquitto::start());
    let site = Site::with_settings(&format!("[ingest]\nbroker = ['{}', '{}']", first.url(), second.url()));
    let start =
        |id| Ingester::start_as(site.command(&["ingest", "--metrics", "0", "--client-id", id]).env_remove("RUST_LOG"));
    let mut ingester = start("old");
    first.publish(readings(0..10));
    ingester.wait_for_messages(10);
    first.stop();
    ingester.wait_for_log(&format!("at {} as old", second.url()), 1);
    second.publish(readings(10..20));
    ingester.wait_for_messages(20);
    assert!(ingester.get("/health").contains("ok\nreconnects: 1\nlast message: "));
    ingester.stop();
    assert_stored(&site, 20);
    assert!(!ingester.log().contains("abandoned"));
    assert!(start("new").log().contains("no ingester has the client id old"));
}

/// A packet's first byte and its body.
fn packet(stream: &mut TcpStream) -> Option<(u8, Vec<u8>)> {
    let mut next = || {
        let mut byte = [0];
        stream.read_exact(&mut byte).ok().map(|()| byte[0])
    };
    let (first, low) = (next()?, next()?);
    let high = if low < 0x80 { 0 } else { next()? };
    let mut body = vec![0; usize::from(low & 0x7f) + 128 * usize::from(high)];
    stream.read_exact(&mut body).ok().map(|()| (first, body))
}

/// A broker of MQTT 5 whose CONNACK has these properties. It sends each connection an open circuit of a new node, and
/// hangs up on an alarm. It tells of each acknowledgement.
fn scripted(properties: &'static [u8]) -> (String, mpsc::Receiver<()>) {
    let (listener, (sender, acknowledged)) = (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
    let url = format!("mqtt://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for (mut client, node) in listener.incoming().flatten().zip(b'a'..=b'z') {
            while let Some((first, body)) = packet(&mut client) {
                let length = properties.len() as u8;
                let answer = match first >> 4 {
                    1 => [&[0x20, 3 + length, 1, 0, length][..], properties].concat(),
                    8 if body.ends_with(b"grounding\x11") => {
                        let publish = [&b"\x32\x1e\0\x17groundwatch/"[..], &[node], b"/grounding\0\x01\0OL"].concat();
                        [vec![0x90, 4, body[0], body[1], 0, 1], publish].concat()
                    }
                    8 => vec![0x90, 4, body[0], body[1], 0, 1],
                    4 if sender.send(()).is_ok() => continue,
                    12 => vec![0xd0, 0],
                    _ => break,
                };
                let _ = client.write_all(&answer);
            }
        }
    });
    (url, acknowledged)
}

#[test]
fn a_broker_that_hangs_up_on_alarms_is_named_and_still_collected_from() {
    let (site, (url, acknowledged)) = (Site::new(), scripted(b"\x11\0\0\0\x3c"));
    let mut ingester = Ingester::start_as(&mut Ingester::command(&site, &url));
    ingester.wait_for_log("the broker refuses an alarm by dropping us", 1);
    ingester.wait_for_messages(3);
    acknowledged.recv().unwrap();
    ingester.wait_for_metric("undelivered_alarms", 3);
    let log = ingester.log();
    assert!(log.contains("shortens the session's expiry to 60 s") && !log.contains("another ingester"), "{log}");
}

#[test]
fn a_broker_that_says_it_cannot_share_is_refused_for_a_group() {
    let (url, _acknowledged) = scripted(b"\x2a\0");
    let error =
        Site::with_settings("[alarms]\nenabled = false").fails(1, &["ingest", "--broker", &url, "--share", "g"]);
    assert!(error.contains("has no shared subscriptions"), "{error}");
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_broker_that_shares_under_mqtt_3_passes_the_probe() {
    let (site, broker) = (Site::with_settings("[ingest]\nprotocol = '3.1.1'\nshare = 'g'"), Mosquitto::start());
    let mut ingester = Ingester::start(&site, &broker);
    ingester.wait_for_log("subscribed to $share/g/", 1);
    broker.publish(readings(0..5));
    ingester.wait_for_messages(5);
    assert!(!ingester.log().contains("cannot tell"));
}

/// RabbitMQ with its MQTT plugin, and its own port mapper. Every port is on loopback.
fn rabbitmq(folder: &Site, port: u16) -> [Background; 2] {
    let mapper_port = free_port().to_string();
    let mapper = Background::start(Command::new("epmd").args(["-address", "127.0.0.1", "-port", &mapper_port]));
    wait_until("epmd listens", || TcpStream::connect(format!("127.0.0.1:{mapper_port}")).is_ok());
    let settings = format!(
        "listeners.tcp = none\nmqtt.listeners.tcp.1 = 127.0.0.1:{port}\ndistribution.listener.interface = 127.0.0.1\n"
    );
    let mut command = Command::new("/usr/lib/rabbitmq/bin/rabbitmq-server");
    command
        .current_dir(folder.path(""))
        .env("HOME", folder.path(""))
        .env("ERL_EPMD_PORT", &mapper_port)
        .env("ERL_EPMD_ADDRESS", "127.0.0.1")
        .env("ERL_AFLAGS", "+S 1:1 +sbwt none +sbwtdcpu none +sbwtdio none -kernel inet_dist_use_interface {127,0,0,1}")
        // The script then becomes the server, and leaves no child behind.
        .env("RUNNING_UNDER_SYSTEMD", "true")
        .env("RABBITMQ_NODENAME", "test@localhost")
        .env("RABBITMQ_DIST_PORT", free_port().to_string())
        .env("RABBITMQ_CONF_ENV_FILE", folder.write("env.conf", ""))
        .env("RABBITMQ_CONFIG_FILE", folder.write("rabbitmq.conf", settings))
        .env("RABBITMQ_ENABLED_PLUGINS_FILE", folder.write("plugins", "[rabbitmq_mqtt]."))
        .env("RABBITMQ_MNESIA_BASE", folder.path("data"))
        .env("RABBITMQ_LOG_BASE", folder.path("logs"))
        .stdin(Stdio::null())
        .stdout(std::fs::File::create(folder.path("output")).unwrap());
    let mut server = Background::start(&mut command);
    wait_until("RabbitMQ has started", || {
        let output = std::fs::read_to_string(folder.path("output")).unwrap();
        assert!(server.0.try_wait().unwrap().is_none(), "{output}");
        output.contains("completed with") && TcpStream::connect(("127.0.0.1", port)).is_ok()
    });
    [server, mapper]
}

#[test]
#[ignore = "needs RabbitMQ"]
fn rabbitmq_works_with_the_defaults_and_keeps_the_backlog() {
    let (site, folder, port) = (Site::new(), Site::new(), free_port());
    let (_servers, url) = (rabbitmq(&folder, port), format!("mqtt://127.0.0.1:{port}"));
    let mut ingester = Ingester::start_as(&mut Ingester::command(&site, &url));
    harness::publish(port, readings(0..100), false);
    ingester.wait_for_messages(100);
    drop(ingester);

    let alarms = harness::alarms(port);
    harness::publish(port, readings(100..300), false);
    let mut ingester = Ingester::start_as(&mut Ingester::command(&site, &url));
    harness::publish(port, [("groundwatch/n/grounding", OPEN)], false);
    expect(&alarms, &["n open_circuit raised"]);
    ingester.stop();
    let stored = site.row("SELECT count(resistance_ohm) n, CAST(sum(resistance_ohm) AS bigint) total FROM grounding");
    assert_eq!(stored, serde_json::json!({"n": 300, "total": 300 * 301 / 2}));

    // Version 3.10 speaks only MQTT 3.1.1, so this takes the probe.
    let error = Site::new().fails(1, &["ingest", "--broker", &url, "--share", "g"]);
    assert!(error.contains("has no shared subscriptions"), "{error}");
}
