use groundwatch_schemas::{RowBuilder, tables};

use super::*;
use crate::Config;
use crate::time::{DAY_US, HOUR_US, SECOND_US};

const NOW_US: i64 = 1_750_000_000 * SECOND_US;
const OPEN: f64 = f64::INFINITY;

/// A watch under the default settings, with the table that it would have written.
struct Bench {
    watch: Watch,
    stored: Vec<Alarm>,
    outboxes: Outboxes,
    clock_us: i64,
}

impl Bench {
    fn new() -> Self {
        Self::resume(Vec::new(), None, NOW_US)
    }

    fn resume(stored: Vec<Alarm>, checkpoint: Option<&[u8]>, clock_us: i64) -> Self {
        let (mut nodes, mut alarms) = (RowBuilder::new(&tables::NODES), RowBuilder::new(&tables::ALARMS));
        nodes.push_named([("node_id", Value::Text("ten".into())), ("norm_ohm", Value::Float(10.0))]).unwrap();
        nodes.push_named([("node_id", Value::Text("retired".into())), ("retired_on", Value::Date(100))]).unwrap();
        stored.iter().for_each(|alarm| alarms.push_named(alarm.cells()).unwrap());
        let (limits, fleet) = (Limits::new(&Config::default()), Fleet::new(&nodes.finish()).unwrap());
        let outboxes = Outboxes { mqtt: Outbox::new(true), webhook: Outbox::new(false) };
        let watch = Watch::restore(limits, fleet, &alarms.finish(), checkpoint, outboxes.clone()).unwrap();
        Self { watch, stored, outboxes, clock_us }
    }

    /// Such as `+over_norm -near_norm`.
    fn note(&mut self, alarms: Vec<Alarm>) -> String {
        let sign = |alarm: &Alarm| if alarm.state == State::Raised { '+' } else { '-' };
        let words: Vec<String> = alarms.iter().map(|alarm| format!("{}{}", sign(alarm), alarm.kind.name())).collect();
        self.stored.extend(alarms);
        words.join(" ")
    }

    fn read_at(&mut self, node: &str, ohm: f64, at_us: i64) -> String {
        let resistance = if ohm == OPEN { Value::Null } else { Value::Float(ohm) };
        let row = [Value::Text(node.into()), Value::Time(at_us), resistance, Value::Flag(ohm == OPEN)];
        let alarms = self.watch.read(&row, self.clock_us);
        self.note(alarms)
    }

    fn read(&mut self, node: &str, ohm: f64) -> String {
        self.clock_us += SECOND_US;
        self.read_at(node, ohm, self.clock_us)
    }

    fn listen(&mut self, hours: i64) -> String {
        self.clock_us += hours * HOUR_US;
        let alarms = self.watch.listen(hours * HOUR_US, self.clock_us);
        self.note(alarms)
    }

    #[track_caller]
    fn expect(&mut self, node: &str, steps: &[(f64, &str)]) {
        for (index, &(ohm, expected)) in steps.iter().enumerate() {
            assert_eq!(self.read(node, ohm), expected, "reading {index}, {ohm} Ω");
        }
    }
}

#[test]
fn levels_have_hysteresis() {
    // Near is 3.8 Ω and clears below 3.724; over is above 4 Ω and clears at 3.92.
    let steps = [
        (3.79, ""),
        (3.8, "+near_norm"),
        (3.75, ""),
        (4.0, ""),
        (4.01, "+over_norm"),
        (3.95, ""),
        (4.02, ""),
        (3.91, "-over_norm"),
        (3.72, "-near_norm"),
        (4.3, "+over_norm"),
        (3.85, "-over_norm +near_norm"),
    ];
    Bench::new().expect("unlisted", &steps);
    Bench::new().expect("ten", &[(9.0, ""), (9.6, "+near_norm"), (10.1, "+over_norm")]);
}

#[test]
fn an_open_circuit_is_raised_by_the_first_reading_and_only_once() {
    Bench::new().expect("n", &[(OPEN, "+open_circuit"), (OPEN, ""), (2.0, "-open_circuit")]);
}

#[test]
fn a_step_clears_when_the_level_returns_or_settles_and_drift_is_none() {
    let mut bench = Bench::new();
    bench.expect("n", &[(2.0, ""); 5]);
    bench.expect("n", &[(3.0, "+step_change"), (2.0, "-step_change"), (2.0, "")]);
    bench.expect("n", &[(1.0, "+step_change"), (1.0, ""), (1.0, ""), (1.0, "-step_change")]);
    bench.expect("n", &(0..40).map(|step| (1.03_f64.powi(step), "")).collect::<Vec<_>>());
}

#[test]
fn history_repeats_and_late_readings_change_nothing() {
    let mut bench = Bench::new();
    assert_eq!(bench.read_at("old", OPEN, NOW_US - 2 * DAY_US), "");
    assert_eq!(bench.read_at("n", OPEN, NOW_US - 60), "+open_circuit");
    assert_eq!(bench.read_at("n", 2.0, NOW_US), "-open_circuit");
    assert_eq!(bench.read_at("n", OPEN, NOW_US - 60), "");
    assert_eq!(bench.listen(26), "+silent");
    assert!(bench.stored.iter().all(|alarm| alarm.node_id == "n"));
}

#[test]
fn a_clock_that_ran_ahead_or_stood_still_hides_no_alarm() {
    let mut bench = Bench::new();
    assert_eq!(bench.read_at("n", OPEN, NOW_US + 5 * HOUR_US), "+open_circuit");
    assert_eq!(bench.read_at("n", 2.0, NOW_US), "-open_circuit");
    assert_eq!(bench.read_at("n", OPEN, NOW_US), "+open_circuit");
    assert!(bench.stored.is_sorted_by(|a, b| a.ts < b.ts));
}

#[test]
fn silence_counts_only_time_spent_listening_to_a_node_in_service() {
    let mut bench = Bench::new();
    bench.expect("n", &[(2.0, "")]);
    bench.expect("retired", &[(2.0, "")]);
    assert_eq!(bench.listen(20), "");
    let checkpoint = bench.watch.checkpoint();
    let mut bench = Bench::resume(bench.stored, Some(&checkpoint), bench.clock_us + 30 * DAY_US);
    assert_eq!([4, 2, 50].map(|hours| bench.listen(hours)), ["", "+silent", ""]);
    bench.expect("n", &[(2.0, "-silent")]);
}

#[test]
fn states_baselines_and_undelivered_alarms_outlive_a_restart() {
    let mut bench = Bench::new();
    bench.expect("over", &[(4.2, "+over_norm")]);
    bench.expect("calm", &[(2.0, "")]);
    let checkpoint = bench.watch.checkpoint();

    let mut resumed = Bench::resume(bench.stored.clone(), Some(&checkpoint), bench.clock_us);
    assert_eq!(resumed.outboxes.mqtt.peek(0).as_ref(), bench.stored.first());
    resumed.expect("over", &[(4.3, ""), (3.5, "-over_norm")]);
    resumed.expect("calm", &[(3.0, "+step_change")]);
    Bench::resume(bench.stored, Some(b"{dam"), bench.clock_us).expect("over", &[(4.3, ""), (3.5, "-over_norm")]);
}

#[test]
fn an_id_stays_one_segment_of_the_topic() {
    let mut bench = Bench::new();
    bench.read("a/b+#\0\u{ffff} é", OPEN);
    assert_eq!(bench.stored[0].topic(), "groundwatch/a%2Fb%2B%23%00%EF%BF%BF é/alarm");
}
