//! The alarm state of every node, and how it outlives a restart.
//!
//! What is raised comes from the `alarms` table and the log of alarms. The rest comes from a checkpoint, and from the
//! messages after it, which the journal keeps until the next checkpoint.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use arrow::array::{Array, RecordBatch};
use chrono::DateTime;
use groundwatch_schemas::{Columns, Value};
use serde::{Deserialize, Serialize};

use super::rules::{Change, Ground, Limits, ListenedUs, Node, Reading};
use super::{Alarm, AlarmLog, BROKER, Fleet, Kind, State};
use crate::Result;
use crate::decode::row::{ID, OPEN_CIRCUIT, RESISTANCE, TS};
use crate::journal::Mark;
use crate::settings::WEBHOOK;

/// The file, in the journal's folder, for what the `alarms` table does not tell.
pub(crate) const CHECKPOINT: &str = "alarms.json";

#[derive(Debug, Default, Serialize, Deserialize)]
struct Checkpoint {
    /// The last message that it takes account of.
    #[serde(default)]
    mark: Option<Mark>,
    listened: ListenedUs,
    nodes: HashMap<String, Node>,
    /// Version 0.1 kept undelivered alarms in these two.
    #[serde(default, skip_serializing)]
    unpublished: Vec<Alarm>,
    #[serde(default, skip_serializing)]
    unposted: Vec<Alarm>,
}

/// What is done with a message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    Judge,
    /// Its alarms were logged before a crash, so it only brings the node's recent readings up to date.
    Recall,
}

#[derive(Debug)]
pub(crate) struct Watch {
    limits: Limits,
    fleet: Fleet,
    checkpoint: Checkpoint,
}

impl Watch {
    pub(crate) fn new(limits: Limits, fleet: Fleet, checkpoint: Option<&[u8]>) -> Self {
        let read = checkpoint.map_or(Ok(Checkpoint::default()), serde_json::from_slice);
        let checkpoint = read.unwrap_or_else(|error| {
            tracing::warn!("{CHECKPOINT} is damaged ({error}), so steps and silence are judged afresh");
            Checkpoint::default()
        });
        let mut watch = Self { limits, fleet, checkpoint };
        watch.follow_renames();
        watch
    }

    /// Takes in what is raised, and gives those of the `logged` alarms that the table lacks.
    pub(crate) fn restore(
        &mut self,
        table: &RecordBatch,
        logged: Vec<Arc<Alarm>>,
        log: &mut AlarmLog,
    ) -> Result<Vec<Alarm>> {
        let checkpoint = &mut self.checkpoint;
        for (receiver, waiting) in [(BROKER, &mut checkpoint.unpublished), (WEBHOOK, &mut checkpoint.unposted)] {
            waiting.drain(..).for_each(|alarm| log.add_for(alarm, vec![receiver.into()]));
        }
        let mut latest: BTreeMap<(String, Kind), Alarm> = BTreeMap::new();
        let mut is_latest = |alarm: &Alarm| {
            let key = (alarm.node_id.clone(), alarm.kind);
            let is_later = latest.get(&key).is_none_or(|known| known.ts < alarm.ts);
            if is_later {
                latest.insert(key, alarm.clone());
            }
            is_later
        };
        for alarm in last_of_each_kind(table)? {
            is_latest(&self.fleet.label(alarm));
        }
        let logged = logged.into_iter().map(|alarm| self.fleet.label(Arc::unwrap_or_clone(alarm)));
        let unstored = logged.filter(is_latest).collect();
        for alarm in latest.values() {
            let node = self.checkpoint.nodes.entry(alarm.node_id.clone()).or_default();
            node.restore(alarm.kind, alarm.state, alarm.ts.timestamp_micros());
        }
        log.outbox().revise_raised(|_| latest.into_values().filter(|alarm| alarm.state == State::Raised).collect());
        Ok(unstored)
    }

    pub(crate) fn set_limits(&mut self, limits: Limits) {
        self.limits = limits;
    }

    pub(crate) fn set_fleet(&mut self, fleet: Fleet, log: &mut AlarmLog) {
        self.fleet = fleet;
        self.follow_renames();
        let mut moved = Vec::new();
        let label = |former: Alarm| {
            let present = self.fleet.label(former.clone());
            if (&former.node_id, &former.region) != (&present.node_id, &present.region) {
                moved.push((former, present.clone()));
            }
            present
        };
        log.outbox().revise_raised(|raised| raised.into_iter().map(label).collect());
        log.relabel(moved);
    }

    fn follow_renames(&mut self) {
        for (former, present) in self.fleet.aliases() {
            if let Some(node) = self.checkpoint.nodes.remove(former) {
                self.checkpoint.nodes.entry(present.clone()).or_default().absorb(node);
            }
        }
    }

    /// Judges a row of `grounding`, or one that only says that the circuit is closed.
    pub(crate) fn read(&mut self, row: &[Value], received_us: i64, mode: Mode) -> Vec<Alarm> {
        let (Value::Text(id), &Value::Time(at_us)) = (&row[ID], &row[TS]) else { return Vec::new() };
        let (ground, resistance_ohm) = match (&row[OPEN_CIRCUIT], &row[RESISTANCE]) {
            (Value::Flag(true), _) => (Ground::Open, None),
            (_, &Value::Float(ohm)) => (Ground::Ohm(ohm), Some(ohm)),
            _ => (Ground::Closed, None),
        };
        let (id, reading) = (self.fleet.present_id(id), Reading { ground, at_us, received_us });
        let node = match self.checkpoint.nodes.get_mut(id) {
            Some(node) => node,
            None if self.limits.is_history(&reading) => return Vec::new(),
            None => self.checkpoint.nodes.entry(id.into()).or_default(),
        };
        if mode == Mode::Recall {
            node.recall(reading, self.checkpoint.listened, &self.limits);
            return Vec::new();
        }
        let norm_ohm = self.fleet.norm_ohm(id, &self.limits.model);
        let changes = node.read(reading, norm_ohm, self.checkpoint.listened, &self.limits);
        changes.into_iter().map(|change| alarm(&self.fleet, &self.limits, id, change, resistance_ohm)).collect()
    }

    /// Notes a message of a node from which nothing could be read.
    pub(crate) fn reject(&mut self, id: &str, reason: &str, received_us: i64, mode: Mode) -> Option<Alarm> {
        let id = self.fleet.present_id(id);
        let node = self.checkpoint.nodes.entry(id.into()).or_default();
        node.count_rejection();
        if mode == Mode::Recall || self.fleet.is_retired(id, received_us) {
            return None;
        }
        let change = node.judge_rejections(reason, received_us, &self.limits)?;
        Some(alarm(&self.fleet, &self.limits, id, change, None))
    }

    /// Notes that the ingester has listened for a further `elapsed_us`, and raises `silent` where that is due.
    pub(crate) fn listen(&mut self, elapsed_us: i64, now_us: i64) -> Vec<Alarm> {
        self.checkpoint.listened.0 += elapsed_us;
        let alarms = self.checkpoint.nodes.iter_mut().filter_map(|(id, node)| {
            let change = match self.fleet.is_retired(id, now_us) {
                true => node.retire(now_us),
                false => node.judge_silence(self.checkpoint.listened, now_us, &self.limits),
            };
            Some(alarm(&self.fleet, &self.limits, id, change?, None))
        });
        alarms.collect()
    }

    /// How many nodes a checkpoint holds.
    pub(crate) fn entries(&self) -> usize {
        self.checkpoint.nodes.len()
    }

    /// The last message that the checkpoint takes account of.
    pub(crate) fn mark(&self) -> Option<Mark> {
        self.checkpoint.mark
    }

    /// The checkpoint. Save it only after the alarms so far are logged: it says that their readings were judged.
    pub(crate) fn checkpoint(&mut self, mark: Mark) -> Vec<u8> {
        self.checkpoint.mark = Some(mark.or_later(self.checkpoint.mark));
        serde_json::to_vec(&self.checkpoint).expect("the state is plain data")
    }
}

fn alarm(fleet: &Fleet, limits: &Limits, id: &str, change: Change, resistance_ohm: Option<f64>) -> Alarm {
    let Change { kind, state, at_us, message } = change;
    let ts = DateTime::from_timestamp_micros(at_us).unwrap_or_default();
    let mut alarm = Alarm::new(id.into(), kind, state, ts, fleet.norm_ohm(id, &limits.model), message);
    alarm.resistance_ohm = resistance_ohm;
    fleet.label(alarm)
}

/// The rows of `alarms` that the next row does not supersede. In the table's order those are each kind's newest.
fn last_of_each_kind(table: &RecordBatch) -> Result<Vec<Alarm>> {
    let (ids, kinds, times) = (table.texts("node_id")?, table.texts("kind")?, table.times("ts")?);
    let (states, norms, messages) = (table.texts("state")?, table.floats("norm_ohm")?, table.texts("message")?);
    let key = |row: usize| (row < ids.len()).then(|| (ids.value(row), kinds.value(row)));
    let alarms = (0..ids.len()).filter(|&row| key(row) != key(row + 1)).filter_map(|row| {
        let state = if states.value(row) == State::Raised.name() { State::Raised } else { State::Cleared };
        let (kind, ts) = (Kind::named(kinds.value(row))?, DateTime::from_timestamp_micros(times.value(row))?);
        Some(Alarm::new(ids.value(row).into(), kind, state, ts, norms.value(row), messages.value(row).into()))
    });
    Ok(alarms.collect())
}
