//! Brokers that restart, links that drop, logins and TLS.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::harness::{assert_stored, readings};
use super::{Ingester, Mosquitto};
use crate::support::{Site, free_port};

const PASSWORD: &str = "correct-horse-battery";

#[test]
#[ignore = "needs Mosquitto"]
fn a_broker_restart_a_lost_session_and_retained_messages_change_nothing() {
    for protocol in ["5", "3.1.1"] {
        let (site, mut broker) =
            (Site::with_settings(&format!("[ingest]\nprotocol = '{protocol}'")), Mosquitto::start());
        let (topic, payload) = readings(0..1).next().unwrap();
        broker.retain(&topic, &payload);
        broker.retain("groundwatch/timeless/grounding", "3.5");
        let mut ingester = Ingester::start(&site, &broker);
        ingester.wait_for_messages(2);

        broker.stop();
        ingester.wait_for_log("trying again", 2);
        assert_eq!(ingester.metric("connected"), 0.0);
        assert!(ingester.get("/health").contains("not connected"));
        broker.resume();
        // More than the 1,000 that Mosquitto would queue without the shipped configuration.
        broker.publish(readings(1..3000));
        ingester.wait_for_log("subscribed to", 2);
        ingester.wait_for_metric("stored_total", 3000);

        broker.stop();
        broker.forget();
        broker.resume();
        ingester.wait_for_log("subscribed to", 3);
        assert!(ingester.log().contains("lost our session"));
        let before = ingester.metric("received_total") as u64;
        broker.publish(readings(2990..3100));
        ingester.wait_for_messages(before + 110);
        ingester.stop();
        assert_stored(&site, 3100);
        assert_eq!(site.row("SELECT source FROM rejects")["source"], "groundwatch/timeless/grounding");
    }
}

/// Relays to the broker. While `swallow` is set, what an already open connection carries to the broker vanishes.
fn relay(broker_port: u16, swallow: Arc<AtomicBool>) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            swallow.store(false, Ordering::SeqCst);
            let (mut broker, swallow) = (TcpStream::connect(("127.0.0.1", broker_port)).unwrap(), swallow.clone());
            let (mut from_broker, mut to_client) = (broker.try_clone().unwrap(), client.try_clone().unwrap());
            std::thread::spawn(move || std::io::copy(&mut from_broker, &mut to_client));
            std::thread::spawn(move || {
                let mut bytes = [0; 4096];
                while let Ok(count @ 1..) = client.read(&mut bytes) {
                    if !swallow.load(Ordering::SeqCst) && broker.write_all(&bytes[..count]).is_err() {
                        break;
                    }
                }
                let _ = broker.shutdown(std::net::Shutdown::Both);
            });
        }
    });
    port
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_link_that_dies_silently_is_noticed_and_redelivery_doubles_nothing() {
    let (site, broker) = (Site::with_settings("[ingest]\nkeep_alive_s = 2"), Mosquitto::start());
    let swallow = Arc::new(AtomicBool::new(false));
    let url = format!("mqtt://127.0.0.1:{}", relay(broker.port, swallow.clone()));
    let mut ingester = Ingester::start_as(&mut Ingester::command(&site, &url));
    swallow.store(true, Ordering::SeqCst);
    broker.publish(readings(0..200));
    ingester.wait_for_log("stopped answering", 1);
    ingester.wait_for_messages(400);
    ingester.stop();
    assert_stored(&site, 200);
}

#[track_caller]
fn tool(site: &Site, line: &str) {
    let mut words = line.split(' ');
    let output = Command::new(words.next().unwrap()).args(words).current_dir(site.path("")).output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_password_comes_from_the_environment_or_a_file_and_is_never_shown() {
    let (site, port) = (Site::with_settings("[ingest]\nusername = 'collector'"), free_port());
    tool(&site, &format!("mosquitto_passwd -c -b passwords collector {PASSWORD}"));
    site.write("secret", format!("{PASSWORD}\r\n"));
    let broker = Mosquitto::start_with(&format!(
        "listener {port} 127.0.0.1\npassword_file {}",
        site.path("passwords").display()
    ));
    let command = |protocol: &str, key: &str, value: &str| {
        let mut command = Ingester::command(&site, &format!("mqtt://127.0.0.1:{port}"));
        command
            .env("RUST_LOG", "trace")
            .env("GROUNDWATCH_INGEST_PROTOCOL", protocol)
            .env(format!("GROUNDWATCH_INGEST_{key}"), value);
        command
    };
    for (number, protocol, key, value) in [(0, "5", "PASSWORD", PASSWORD), (1, "3.1.1", "PASSWORD_FILE", "secret")] {
        let refused = command(protocol, "PASSWORD", "correct-horse-staple").output().unwrap();
        let error = String::from_utf8_lossy(&refused.stderr);
        assert!(refused.status.code() == Some(1) && error.contains("wrong user name or password"), "{error}");

        let mut ingester = Ingester::start_as(&mut command(protocol, key, value));
        broker.publish(readings(number..number + 1));
        ingester.wait_for_messages(1);
        ingester.stop();
        assert!(!error.contains("correct-horse") && !ingester.log().contains("correct-horse"));
    }
    assert_stored(&site, 2);
}

#[test]
#[ignore = "needs Mosquitto and openssl"]
fn tls_takes_a_private_authority_and_a_client_certificate() {
    let (site, port) = (Site::new(), free_port());
    let request = "openssl req -x509 -days 2 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256";
    let signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1";
    for (name, more) in [("ca", "-batch"), ("stranger", "-batch"), ("broker", signed), ("client", signed)] {
        tool(&site, &format!("{request} -subj /CN={name} -keyout {name}.key -out {name}.pem {more}"));
    }
    let folder = site.path("").display().to_string();
    let broker = Mosquitto::start_with(&format!(
        "listener {port} 127.0.0.1\nallow_anonymous true\nrequire_certificate true\n\
         cafile {folder}ca.pem\ncertfile {folder}broker.pem\nkeyfile {folder}broker.key"
    ));
    let (url, client) = (format!("mqtts://127.0.0.1:{port}"), "cert_file = 'client.pem'\nkey_file = 'client.key'");
    for (settings, expected) in [
        (format!("ca_file = 'stranger.pem'\n{client}"), "UnknownIssuer"),
        ("ca_file = 'ca.pem'".into(), "CertificateRequired"),
    ] {
        site.write("groundwatch.toml", format!("[ingest]\n{settings}"));
        let error = site.fails(1, &["ingest", "--broker", &url]);
        assert!(error.contains(expected), "{error}");
    }

    site.write("groundwatch.toml", format!("[ingest]\nca_file = 'ca.pem'\n{client}"));
    let mut ingester = Ingester::start_as(&mut Ingester::command(&site, &url));
    broker.publish(readings(0..2000));
    ingester.wait_for_messages(2000);
    ingester.stop();
    assert_stored(&site, 2000);
}

/// Mosquitto's access lists grant every subscription and then send nothing, so this broker is a script.
#[test]
fn an_old_broker_gets_mqtt_3_and_its_refusal_of_a_subscription_is_clear() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("mqtt://{}", listener.local_addr().unwrap());
    let broker = std::thread::spawn(move || {
        let (wrong_version, accepted, refused): (&[u8], &[u8], &[u8]) =
            (b"\x20\x02\0\x01", b"\x20\x02\0\0", b"\x90\x03\0\x01\x80");
        [(5, &[wrong_version][..]), (4, &[accepted, refused])].map(|(level, answers)| {
            let (mut client, mut bytes) = (listener.accept().unwrap().0, [0; 1024]);
            for (index, answer) in answers.iter().enumerate() {
                assert!(client.read(&mut bytes).unwrap() > 8);
                assert!(index > 0 || bytes[8] == level, "CONNECT has the wrong protocol level");
                client.write_all(answer).unwrap();
            }
            client
        })
    });
    let error = Site::new().fails(1, &["ingest", "--broker", &url]);
    assert!(error.contains("refused the subscription to groundwatch/+/grounding"), "{error}");
    broker.join().unwrap();
}

#[test]
fn wrong_settings_are_refused_before_anything_is_written() {
    let url = format!("mqtt://127.0.0.1:{}", free_port());
    for (settings, broker, expected) in [
        ("", None, "--broker mqtt://HOST:PORT"),
        ("", Some(url.replace("mqtt", "http")), "must be like mqtt://"),
        ("", Some(url.replace("//", &format!("//me:{PASSWORD}@"))), "GROUNDWATCH_INGEST_PASSWORD"),
        ("[ingest]\nca_file = 'ca.pem'", Some(url.clone()), "mqtts://"),
        ("[ingest]\nca_file = 'ca.pem'", Some(url.replace("mqtt", "mqtts")), "ingest.ca_file, ca.pem"),
        ("[alarms]\nsilent_after_h = nan", Some(url.clone()), "alarms.silent_after_h"),
        ("[[ingest.mapping]]\ntopic = 'a'\ntable = 'weather'\ncolumns.ts = { feld = 't' }", Some(url.clone()), "feld"),
    ] {
        let site = Site::with_settings(settings);
        let arguments: Vec<&str> =
            ["ingest"].into_iter().chain(broker.iter().flat_map(|url| ["--broker", url])).collect();
        let error = site.fails(2, &arguments);
        assert!(error.contains(expected) && !error.contains(PASSWORD), "{error}");
        assert!(!site.path("groundwatch-data").exists());
    }
}
