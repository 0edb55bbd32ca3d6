//! A Mosquitto on loopback, and an ingester process to watch.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};

use rumqttc::{Client, Connection, Event, MqttOptions, Packet, QoS};
use serde_json::Value;

use crate::support::{Background, Site, free_port, wait_until};

/// A broker with the shipped configuration.
pub(crate) struct Mosquitto {
    folder: Site,
    pub(super) port: u16,
    process: Option<Background>,
}

impl Mosquitto {
    pub(crate) fn start() -> Self {
        Self::start_with("")
    }

    /// The first listener is open to all, for the test itself. `more` may add others.
    pub(super) fn start_with(more: &str) -> Self {
        let (folder, port) = (Site::new(), free_port());
        // Started by root, Mosquitto would otherwise become a user who cannot read the test's files.
        let settings = format!(
            "per_listener_settings true\nuser root\nlog_type error\npersistence_location {}\n{}\n\
             listener {port} 127.0.0.1\nallow_anonymous true\n{more}\n",
            folder.path("").display(),
            include_str!("../../../packaging/mosquitto.conf"),
        );
        folder.write("mosquitto.conf", settings);
        let mut broker = Self { folder, port, process: None };
        broker.resume();
        broker
    }

    pub(super) fn stop(&mut self) {
        assert_eq!(self.process.take().unwrap().terminate(), Some(0));
    }

    /// Deletes what a stopped broker saved.
    pub(super) fn forget(&self) {
        std::fs::remove_file(self.folder.path("mosquitto.db")).unwrap();
    }

    pub(super) fn resume(&mut self) {
        // Debian puts it outside an ordinary user's path.
        let program = ["/usr/sbin/mosquitto"].into_iter().find(|path| std::fs::exists(path).unwrap_or(false));
        let mut command = Command::new(program.unwrap_or("mosquitto"));
        command.stderr(std::fs::File::create(self.folder.path("log")).unwrap());
        let process = self.process.insert(Background::start(command.arg("-c").arg(self.folder.path("mosquitto.conf"))));
        wait_until("Mosquitto listens", || {
            assert!(process.0.try_wait().unwrap().is_none(), "{:?}", std::fs::read_to_string(self.folder.path("log")));
            TcpStream::connect(("127.0.0.1", self.port)).is_ok()
        });
    }

    pub(crate) fn url(&self) -> String {
        format!("mqtt://127.0.0.1:{}", self.port)
    }

    /// Publishes at QoS 1, and returns when the broker has acknowledged everything.
    pub(crate) fn publish(&self, messages: impl IntoIterator<Item = (impl Into<String>, impl Into<Vec<u8>>)>) {
        publish(self.port, messages, false);
    }

    pub(super) fn retain(&self, topic: &str, payload: &str) {
        publish(self.port, [(topic, payload)], true);
    }

    pub(super) fn alarms(&self) -> Receiver<(String, Value)> {
        alarms(self.port)
    }
}

fn client(port: u16, capacity: usize) -> (Client, Connection) {
    static CLIENTS: AtomicUsize = AtomicUsize::new(0);
    let id = format!("test-{}", CLIENTS.fetch_add(1, Ordering::Relaxed));
    let mut options = MqttOptions::new(id, "127.0.0.1", port);
    options.set_max_packet_size(1 << 26, 1 << 26);
    Client::new(options, capacity)
}

pub(super) fn publish(
    port: u16,
    messages: impl IntoIterator<Item = (impl Into<String>, impl Into<Vec<u8>>)>,
    retain: bool,
) {
    let messages: Vec<_> = messages.into_iter().collect();
    let mut unacknowledged = messages.len();
    let (client, mut connection) = client(port, unacknowledged + 1);
    for (topic, payload) in messages {
        client.publish(topic, QoS::AtLeastOnce, retain, payload).unwrap();
    }
    while unacknowledged > 0 {
        if let Event::Incoming(Packet::PubAck(_)) = connection.recv().unwrap().unwrap() {
            unacknowledged -= 1;
        }
    }
}

/// The topic and JSON of each alarm that is published from now on.
pub(super) fn alarms(port: u16) -> Receiver<(String, Value)> {
    let ((client, mut connection), (sender, receiver)) = (client(port, 1), mpsc::channel());
    client.subscribe("groundwatch/+/alarm", QoS::AtLeastOnce).unwrap();
    while !matches!(connection.recv().unwrap().unwrap(), Event::Incoming(Packet::SubAck(_))) {}
    std::thread::spawn(move || {
        let _client = client;
        for event in connection.iter().map_while(Result::ok) {
            if let Event::Incoming(Packet::Publish(alarm)) = event {
                let _ = sender.send((alarm.topic, serde_json::from_slice(&alarm.payload).unwrap()));
            }
        }
    });
    receiver
}

/// A running `groundwatch ingest`. Dropping it is `kill -9`.
pub(crate) struct Ingester {
    pub(super) process: Background,
    log: Arc<Mutex<String>>,
}

impl Ingester {
    /// Returns once it has subscribed.
    pub(crate) fn start(site: &Site, broker: &Mosquitto) -> Self {
        Self::start_as(&mut Self::command(site, &broker.url()))
    }

    pub(super) fn command(site: &Site, url: &str) -> Command {
        let mut command = site.command(&["ingest", "--broker", url, "--metrics", "127.0.0.1:0"]);
        command.env_remove("RUST_LOG").env("NO_PROXY", "127.0.0.1");
        command
    }

    pub(super) fn start_as(command: &mut Command) -> Self {
        let mut ingester = Self::spawn(command);
        ingester.wait_for_log("subscribed to", 1);
        ingester
    }

    pub(super) fn spawn(command: &mut Command) -> Self {
        let mut process = Background::start(command.stdout(Stdio::piped()).stderr(Stdio::piped()));
        let (errors, log) = (BufReader::new(process.0.stderr.take().unwrap()), Arc::<Mutex<String>>::default());
        let shared = log.clone();
        std::thread::spawn(move || {
            errors.lines().map_while(Result::ok).for_each(|line| *shared.lock().unwrap() += &(line + "\n"))
        });
        Self { process, log }
    }

    pub(super) fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    #[track_caller]
    fn wait(&mut self, what: &str, condition: impl Fn(&Self) -> bool) {
        wait_until(what, || {
            assert!(self.process.0.try_wait().unwrap().is_none(), "the ingester has ended:\n{}", self.log());
            condition(self)
        });
    }

    #[track_caller]
    pub(super) fn wait_for_log(&mut self, words: &str, times: usize) {
        self.wait(&format!("the log says \"{words}\""), |this| this.log().matches(words).count() >= times);
    }

    /// Waits until this process has journalled that many messages.
    #[track_caller]
    pub(crate) fn wait_for_messages(&mut self, count: u64) {
        self.wait_for_metric("received_total", count);
    }

    #[track_caller]
    pub(super) fn wait_for_metric(&mut self, name: &str, least: u64) {
        self.wait(&format!("{name} is {least}"), |this| this.metric(name) >= least as f64);
    }

    pub(super) fn metric(&self, name: &str) -> f64 {
        let (page, prefix) = (self.get("/metrics"), format!("groundwatch_ingest_{name} "));
        page.lines().find_map(|line| line.strip_prefix(&prefix)?.parse().ok()).unwrap_or_else(|| panic!("{page}"))
    }

    /// The whole response, from its status line.
    pub(super) fn get(&self, path: &str) -> String {
        let log = self.log();
        let address = log.split_once("metrics are at http://").and_then(|(_, rest)| rest.split('/').next()).unwrap();
        let (mut stream, mut response) = (TcpStream::connect(address).unwrap(), String::new());
        write!(stream, "GET {path} HTTP/1.0\r\n\r\n").unwrap();
        stream.read_to_string(&mut response).unwrap();
        response
    }

    /// Waits until no alarm is left to deliver.
    #[track_caller]
    pub(super) fn wait_for_delivery(&mut self) {
        self.wait("every alarm is delivered", |this| this.metric("undelivered_alarms") == 0.0);
    }

    pub(super) fn hang_up(&self) {
        assert!(Command::new("kill").args(["-HUP", &self.process.0.id().to_string()]).status().unwrap().success());
    }

    /// Stops it cleanly, and gives its summary.
    #[track_caller]
    pub(crate) fn stop(&mut self) -> String {
        assert_eq!(self.process.terminate(), Some(0), "{}", self.log());
        std::io::read_to_string(self.process.0.stdout.take().unwrap()).unwrap()
    }
}

impl Drop for Ingester {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("The ingester's log:\n{}", self.log());
        }
    }
}

/// Readings of ten nodes from 2025. The resistance of number `i` is `i + 1` Ω, so that a sum tells which are stored.
pub(super) fn readings(numbers: std::ops::Range<u64>) -> impl Iterator<Item = (String, String)> {
    numbers.map(|i| {
        let payload = format!(r#"{{"ts": {}, "resistance_ohm": {}}}"#, 1_735_689_600 + 60 * i, i + 1);
        (format!("groundwatch/N{}/grounding", i % 10), payload)
    })
}

/// Checks that the store holds exactly `readings(0..count)`.
#[track_caller]
pub(super) fn assert_stored(site: &Site, count: u64) {
    let row = site
        .row("SELECT count(*) n, count(DISTINCT ts) times, CAST(sum(resistance_ohm) AS bigint) total FROM grounding");
    assert_eq!(row, serde_json::json!({"n": count, "times": count, "total": count * (count + 1) / 2}));
}
