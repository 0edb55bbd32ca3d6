use std::sync::Arc;

use groundwatch_schemas::{RowBuilder, tables};

use super::*;
use crate::Config;
use crate::journal::Journal;
use crate::journal::faulty::FaultyDisk;
use crate::time::{DAY_US, HOUR_US, SECOND_US};

const NOW_US: i64 = 1_750_000_000 * SECOND_US;
const OPEN: f64 = f64::INFINITY;

fn mark() -> crate::journal::Mark {
    Journal::open(Arc::new(FaultyDisk::default())).unwrap().mark()
}

fn fleet(renamed: &[(&str, &str)]) -> Fleet {
    let text = |text: &str| Value::Text(text.into());
    let (mut nodes, mut aliases) = (RowBuilder::new(&tables::NODES), RowBuilder::new(&tables::ASSET_ALIASES));
    nodes.push_named([("node_id", text("ten")), ("norm_ohm", Value::Float(10.0))]).unwrap();
    nodes.push_named([("node_id", text("retired")), ("retired_on", Value::Date(100))]).unwrap();
    nodes.push_named([("node_id", text("hill")), ("region", text("Hills")), ("name", text("Hilltop"))]).unwrap();
    for (former, present) in renamed {
        aliases.push(&[text(former), text(present), Value::Time(NOW_US)]).unwrap();
    }
    Fleet::new(&nodes.finish(), &aliases.finish()).unwrap()
}

/// A watch under the default settings, with the table that it would have written.
struct Bench {
    watch: Watch,
    stored: Vec<Alarm>,
    log: AlarmLog,
    outbox: Arc<Outbox>,
    clock_us: i64,
}

impl Bench {
    fn new() -> Self {
        Self::resume(Vec::new(), None, NOW_US)
    }

    fn resume(stored: Vec<Alarm>, checkpoint: Option<&[u8]>, clock_us: i64) -> Self {
        let mut alarms = RowBuilder::new(&tables::ALARMS);
        stored.iter().for_each(|alarm| alarms.push_named(cells(alarm)).unwrap());
        let model = serde_json::from_str(r#"{"regions": {"Hills": {"norm_ohm": 20}}}"#).unwrap();
        let config = Config { model, ..Config::default() };
        let outbox = Arc::<Outbox>::default();
        outbox.set_routes(Routes { publish: true, receivers: Vec::new() });
        let (mut log, logged) = AlarmLog::open(Arc::new(FaultyDisk::default()), outbox.clone()).unwrap();
        let mut watch = Watch::new(Limits::new(&config), fleet(&[]), checkpoint);
        assert_eq!(watch.restore(&alarms.finish(), logged, &mut log).unwrap(), []);
        log.sync(mark()).unwrap();
        Self { watch, stored, log, outbox, clock_us }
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
        let alarms = self.watch.read(&row, self.clock_us, Mode::Judge);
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
    let checkpoint = bench.watch.checkpoint(mark());
    let mut bench = Bench::resume(bench.stored, Some(&checkpoint), bench.clock_us + 30 * DAY_US);
    assert_eq!([4, 2, 50].map(|hours| bench.listen(hours)), ["", "+silent", ""]);
    bench.expect("n", &[(2.0, "-silent")]);
}

#[test]
fn states_and_baselines_outlive_a_restart() {
    let mut bench = Bench::new();
    bench.expect("over", &[(4.2, "+over_norm")]);
    bench.expect("calm", &[(2.0, "")]);
    let checkpoint = bench.watch.checkpoint(mark());

    let mut resumed = Bench::resume(bench.stored.clone(), Some(&checkpoint), bench.clock_us);
    assert_eq!(resumed.outbox.raised("any")[0].message, bench.stored[0].message);
    resumed.expect("over", &[(4.3, ""), (3.5, "-over_norm")]);
    resumed.expect("calm", &[(3.0, "+step_change")]);
    Bench::resume(bench.stored, Some(b"{dam"), bench.clock_us).expect("over", &[(4.3, ""), (3.5, "-over_norm")]);
}

#[test]
fn an_id_stays_one_segment_of_the_topic() {
    let mut bench = Bench::new();
    bench.read("a/b+#\0\u{ffff} é", OPEN);
    assert_eq!(topic(&bench.stored[0]), "groundwatch/a%2Fb%2B%23%00%EF%BF%BF é/alarm");
}

#[test]
fn a_checkpoint_of_version_0_1_gives_up_its_undelivered_alarms() {
    let alarm = r#"{"node_id":"007","kind":"open_circuit","state":"raised","ts":"2025-06-15T15:06:40Z",
        "resistance_ohm":null,"norm_ohm":4.0,"message":"the ground conductor is broken"}"#;
    let node = r#"{"last_us":1750000000000000,"last":{"Ohm":2.0},"recent_ohm":[2.0],"heard":0}"#;
    let checkpoint =
        format!(r#"{{"listened":1034279,"nodes":{{"n":{node}}},"unpublished":[{alarm}],"unposted":[{alarm}]}}"#);
    let mut bench = Bench::resume(Vec::new(), Some(checkpoint.as_bytes()), NOW_US);
    for receiver in [BROKER, crate::settings::WEBHOOK] {
        let waiting = Pass::new(bench.outbox.clone(), receiver).peek(9);
        let sent: Vec<serde_json::Value> = waiting.iter().map(|queued| serde_json::json!(queued.alarm)).collect();
        assert_eq!(sent, [serde_json::from_str::<serde_json::Value>(alarm).unwrap()]);
    }
    bench.expect("n", &[(3.0, "+step_change")]);
}

#[test]
fn a_reading_dated_by_its_receipt_counts_after_one_from_a_clock_that_ran_ahead() {
    let mut bench = Bench::new();
    assert_eq!(bench.read_at("n", 2.0, NOW_US + 120 * SECOND_US), "");
    bench.expect("n", &[(OPEN, "+open_circuit")]);
}

#[test]
fn a_renamed_node_keeps_its_state_and_takes_its_name_and_its_regions_norm() {
    let mut bench = Bench::new();
    bench.expect("old", &[(OPEN, "+open_circuit")]);
    bench.watch.set_fleet(fleet(&[("old", "hill")]), &mut bench.log);
    bench.expect("old", &[(OPEN, ""), (18.0, "-open_circuit")]);
    bench.expect("hill", &[(21.0, "+over_norm")]);
    let cleared = &bench.stored[1];
    assert_eq!((cleared.node_id.as_str(), cleared.name.as_deref(), cleared.norm_ohm), ("hill", Some("Hilltop"), 20.0));
}

#[test]
fn three_rejected_messages_in_a_row_raise_an_alarm_that_any_reading_clears() {
    let reject = |bench: &mut Bench, node: &str| {
        let alarm = bench.watch.reject(node, "no value", bench.clock_us, Mode::Judge);
        bench.note(Vec::from_iter(alarm))
    };
    let mut bench = Bench::new();
    assert_eq!([(); 2].map(|()| reject(&mut bench, "n")), ["", ""]);
    bench.expect("n", &[(2.0, "")]);
    assert_eq!([(); 4].map(|()| reject(&mut bench, "n")), ["", "", "+rejected", ""]);
    assert_eq!([(); 3].map(|()| reject(&mut bench, "retired")), ["", "", ""]);
    assert_eq!(bench.read_at("n", 2.0, NOW_US - 9 * DAY_US), "-rejected");
}
