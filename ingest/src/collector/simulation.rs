//! Seeded lives of a collector, with faults in the journal, the store and the delivery, and crashes among them.
//!
//! The journal, the decoder, the rules, the log of alarms and the couriers are the real ones. The disk, the store's
//! commits, the broker and the receivers are models that fail on demand.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use groundwatch_notify::Failure;
use groundwatch_schemas::Columns;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

use super::tests::{START_US, World};
use super::*;
use crate::Config;
use crate::alarms::Courier;
use crate::journal::Message;
use crate::journal::faulty::Crash;
use crate::time::SECOND_US;

const LEAST_FAULTS: usize = 10_000;
const MESSAGES: i64 = 60;

/// An alarm's kind, state and time.
type Change = (&'static str, &'static str, i64);

/// What the devices send, and what must come of it.
#[derive(Default)]
struct Script {
    messages: Vec<(String, String)>,
    /// By node and time; `None` is an open circuit.
    grounding: BTreeMap<(String, i64), Option<f64>>,
    alarms: BTreeMap<String, Vec<Change>>,
    /// The messages without a time, each of which has its own number as the snow's depth.
    untimed: Vec<usize>,
    rain_mm: f64,
}

impl Script {
    fn new(random: &mut ChaCha8Rng) -> Self {
        let (mut script, mut total_mm) = (Self::default(), None::<f64>);
        let mut states: BTreeMap<String, [bool; 2]> = BTreeMap::new();
        for (number, at_us) in (0..MESSAGES).map(|step| START_US + step * SECOND_US).enumerate() {
            let message = match random.random_range(0..6) {
                0 => {
                    script.untimed.push(number);
                    ("groundwatch/snow/weather".into(), json!({"snow_depth_cm": number}))
                }
                1 => {
                    let fallen_mm = f64::from(random.random_range(0..4_u8));
                    script.rain_mm += total_mm.map_or(0.0, |_| fallen_mm);
                    total_mm = Some(total_mm.unwrap_or(80.0) + fallen_mm);
                    ("gauge/rain".into(), json!({"ts": at_us, "precip_mm": total_mm}))
                }
                _ => {
                    let node = format!("N{}", random.random_range(0..4));
                    let ohm = [None, Some(2.0), Some(5.0)][random.random_range(0..3)];
                    let was = states.entry(node.clone()).or_default();
                    let is = [ohm.is_none(), ohm.map_or(was[1], |ohm| ohm > 4.0)];
                    for (index, kind) in ["open_circuit", "over_norm"].into_iter().enumerate() {
                        let state = if is[index] { "raised" } else { "cleared" };
                        let changes = script.alarms.entry(node.clone()).or_default();
                        changes.extend((was[index] != is[index]).then_some((kind, state, at_us)));
                    }
                    *was = is;
                    script.grounding.insert((node.clone(), at_us), ohm);
                    let payload = json!({"ts": at_us, "resistance_ohm": ohm, "open_circuit": ohm.is_none()});
                    (format!("groundwatch/{node}/grounding"), payload)
                }
            };
            script.messages.push((message.0, message.1.to_string()));
        }
        script.alarms.retain(|_, changes| !changes.is_empty());
        script
    }
}

#[derive(Debug, Default)]
struct Faults {
    journal: usize,
    store: usize,
    delivery: usize,
    lost_acks: usize,
    crashes: usize,
}

/// What a crash takes away.
struct Process {
    collector: Collector,
    writer: Writer,
    flush: Option<Flush>,
    couriers: Vec<Courier>,
}

struct Life<'a> {
    random: ChaCha8Rng,
    rules: &'a Rules,
    faults: &'a mut Faults,
    world: Arc<World>,
    script: Script,
    /// The broker's queue, and how often it has sent each message.
    unacknowledged: VecDeque<usize>,
    times_sent: Vec<usize>,
    /// For each receiver and node, all that has arrived.
    received: [BTreeMap<String, Vec<Change>>; 2],
    clock_us: i64,
    now: Instant,
}

impl Life<'_> {
    fn start(&mut self) -> Process {
        loop {
            if let Ok((collector, writer)) = self.world.start_with(self.rules) {
                let courier = |receiver: &Arc<_>| Courier::new(Arc::clone(receiver), writer.status.outbox.clone());
                let couriers = self.rules.routes.receivers.iter().map(courier).collect();
                return Process { collector, writer, flush: None, couriers };
            }
            self.crash();
        }
    }

    fn crash(&mut self) {
        self.faults.crashes += 1;
        self.world.disk.crash([Crash::PowerCut, Crash::TornWrite, Crash::Kill][self.random.random_range(0..3)]);
        if self.random.random_bool(0.3) {
            self.fail_soon(30);
        }
    }

    fn fail_soon(&mut self, within_steps: usize) {
        let first = self.world.disk.steps() + self.random.random_range(0..within_steps);
        self.world.disk.fail(first..first + self.random.random_range(1..4));
    }

    fn step(&mut self, process: &mut Process) {
        match self.random.random_range(0..20_usize) {
            0..4 => self.send(process),
            4..7 => drop(process.collector.log_alarms()),
            7..10 => self.flush(process),
            choice @ 10..15 => _ = self.deliver(process, choice % 2, true),
            15..19 => self.fail_soon(8),
            _ => {
                self.crash();
                *process = self.start();
            }
        }
    }

    fn send(&mut self, process: &mut Process) {
        let (mut group, count) =
            (Group::default(), self.random.random_range(1..5_usize).min(self.unacknowledged.len()));
        for &number in self.unacknowledged.iter().take(count) {
            let (topic, payload) = &self.script.messages[number];
            self.clock_us += 1;
            self.times_sent[number] += 1;
            let redelivered = self.times_sent[number] > 1;
            group.push(&Message { redelivered, ..Message::new(topic, payload.as_bytes(), self.clock_us) });
        }
        let is_lost = count > 0 && self.random.random_bool(0.1);
        let _ = process.collector.accept(&mut group, || match is_lost {
            true => self.faults.lost_acks += 1,
            false => drop(self.unacknowledged.drain(..count)),
        });
    }

    /// Taking a flush and doing it are apart, as they are on two threads.
    fn flush(&mut self, process: &mut Process) {
        if process.flush.is_some() {
            process.flush.take_if(|flush| process.writer.attempt(flush).is_ok());
        } else if process.collector.log_alarms().is_ok() {
            process.flush = Some(process.collector.take_flush(self.random.random_bool(0.5)));
        }
    }

    /// Says whether there was anything to send.
    fn deliver(&mut self, process: &mut Process, receiver: usize, is_faulty: bool) -> bool {
        self.now += Duration::from_secs(3600);
        let batch = process.couriers[receiver].next(self.now);
        if batch.is_empty() {
            return false;
        }
        let (arrives, outcome) = match self.random.random_range(0..if is_faulty { 6 } else { 1 }) {
            0..3 => (true, Ok(())),
            3 => (false, Err(Failure::new("404"))),
            4 => (false, Err(Failure::about_content("400"))),
            _ => (true, Err(Failure::new("the answer was lost"))),
        };
        self.faults.delivery += usize::from(outcome.is_err());
        for alarm in batch.iter().filter(|_| arrives).map(|queued| &queued.alarm) {
            let change = (alarm.kind.name(), alarm.state.name(), alarm.ts.timestamp_micros());
            self.received[receiver].entry(alarm.node_id.clone()).or_default().push(change);
        }
        process.couriers[receiver].settle(&batch, outcome, self.now);
        true
    }

    fn run(&mut self) {
        let mut process = self.start();
        while !self.unacknowledged.is_empty() {
            self.step(&mut process);
        }
        // Whatever was acknowledged must come through a last power cut.
        self.world.disk.crash(Crash::PowerCut);
        process = self.start();
        for receiver in 0..self.received.len() {
            while self.deliver(&mut process, receiver, false) {}
        }
        self.faults.store += self.world.failed_commits.load(Relaxed);
        self.faults.journal += self.world.disk.failures() - self.world.failed_commits.load(Relaxed);
    }

    /// The commits are merged by key, as the store merges them.
    fn check_readings(&self, seed: u64) {
        let rows = self.world.rows(Target::Grounding);
        let (ids, times, ohms) =
            (rows.texts("node_id").unwrap(), rows.times("ts").unwrap(), rows.floats("resistance_ohm").unwrap());
        let keys = ids.iter().flatten().map(String::from).zip(times.values().iter().copied());
        assert_eq!(keys.zip(&ohms).collect::<BTreeMap<_, _>>(), self.script.grounding, "seed {seed}");

        let rows = self.world.rows(Target::Weather);
        let (times, rain, snow) =
            (rows.times("ts").unwrap(), rows.floats("precip_mm").unwrap(), rows.floats("snow_depth_cm").unwrap());
        let rises: BTreeMap<i64, f64> =
            times.values().iter().zip(&rain).filter_map(|(&at_us, mm)| Some((at_us, mm?))).collect();
        assert_eq!(rises.values().sum::<f64>(), self.script.rain_mm, "seed {seed}");
        for &number in &self.script.untimed {
            let rows = times.values().iter().zip(&snow).filter(|(_, cm)| *cm == Some(number as f64));
            let stored = rows.collect::<BTreeMap<_, _>>().len();
            assert!((1..=self.times_sent[number]).contains(&stored), "seed {seed}: message {number}, {stored} times");
        }
    }

    fn check_alarms(&self, seed: u64) {
        let (expected, rows) = (&self.script.alarms, self.world.rows(Target::Alarms));
        let [ids, kinds, states] = ["node_id", "kind", "state"].map(|column| rows.texts(column).unwrap());
        let times = rows.times("ts").unwrap();
        let row = |row: usize| (ids.value(row), (kinds.value(row), states.value(row), times.value(row)));
        let stored: BTreeSet<_> = (0..rows.num_rows()).map(row).collect();
        let raised = expected.iter().flat_map(|(id, changes)| changes.iter().map(move |change| (id.as_str(), *change)));
        assert_eq!(stored, raised.collect::<BTreeSet<_>>(), "seed {seed}");
        for received in &self.received {
            assert!(received.keys().eq(expected.keys()), "seed {seed}");
            // A receiver may be taken back to an earlier alarm, but it never skips one, and it ends on the last.
            for (changes, expected) in received.values().zip(expected.values()) {
                let mut next = 0;
                for change in changes {
                    let place = expected.iter().position(|known| known == change);
                    assert!(place.is_some_and(|place| place <= next), "seed {seed}: {changes:?} for {expected:?}");
                    next = place.unwrap() + 1;
                }
                assert_eq!(next, expected.len(), "seed {seed}: {changes:?} for {expected:?}");
            }
        }
    }
}

#[test]
fn ten_thousand_faults_lose_no_reading_and_no_alarm() {
    // The couriers are asked what to send, and nothing is sent.
    let receiver = |kind: &str| json!({"type": kind, "url": "http://127.0.0.1:9"});
    let alarms = json!({"publish": false, "step_share": 1000, "receiver": [receiver("webhook"), receiver("slack")]});
    let ingest =
        json!({"mapping": [{"topic": "gauge/+", "table": "weather", "columns": {"precip_mm": {"counter": true}}}]});
    let (alarms, ingest) = (serde_json::from_value(alarms).unwrap(), serde_json::from_value(ingest).unwrap());
    let rules = Rules::new(&Config { alarms, ingest, ..Config::default() }).unwrap();

    let mut faults = Faults::default();
    for seed in 0.. {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let script = Script::new(&mut random);
        let mut life = Life {
            random,
            rules: &rules,
            faults: &mut faults,
            world: Arc::default(),
            unacknowledged: (0..script.messages.len()).collect(),
            times_sent: vec![0; script.messages.len()],
            script,
            received: Default::default(),
            clock_us: START_US + MESSAGES * SECOND_US,
            now: Instant::now(),
        };
        life.run();
        life.check_readings(seed);
        life.check_alarms(seed);
        let Faults { journal, store, delivery, .. } = faults;
        if journal + store + delivery >= LEAST_FAULTS && journal.min(store).min(delivery) >= LEAST_FAULTS / 10 {
            return println!("{} lives: {faults:?}", seed + 1);
        }
    }
}
