//! The alarm state of every node, and how it outlives a restart.

use std::collections::HashMap;

use arrow::array::{Array, RecordBatch};
use chrono::DateTime;
use groundwatch_schemas::{Columns, Value};
use serde::{Deserialize, Serialize};

use super::rules::{Change, Ground, Limits, ListenedUs, Node, Reading};
use super::{Alarm, Kind, Outboxes, State};
use crate::Result;
use crate::decode::row::{ID, OPEN_CIRCUIT, RESISTANCE, TS};
use crate::time::DAY_US;

/// The file, in the journal's folder, for what the `alarms` table does not tell.
pub(crate) const CHECKPOINT: &str = "alarms.json";

/// What the `nodes` table says that bears on alarms.
#[derive(Debug, Default)]
pub(crate) struct Fleet(HashMap<String, Listing>);

#[derive(Debug, Clone, Copy, Default)]
struct Listing {
    norm_ohm: Option<f64>,
    retired_us: Option<i64>,
}

impl Fleet {
    pub(crate) fn new(nodes: &RecordBatch) -> Result<Self> {
        let (ids, norms, retired) = (nodes.texts("node_id")?, nodes.floats("norm_ohm")?, nodes.dates("retired_on")?);
        let listings = ids.iter().zip(&norms).zip(&retired).filter_map(|((id, norm_ohm), retired_on)| {
            Some((id?.into(), Listing { norm_ohm, retired_us: retired_on.map(|day| i64::from(day) * DAY_US) }))
        });
        Ok(Self(listings.collect()))
    }

    fn listing(&self, id: &str) -> Listing {
        self.0.get(id).copied().unwrap_or_default()
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Memory {
    listened: ListenedUs,
    nodes: HashMap<String, Node>,
    unpublished: Vec<Alarm>,
    unposted: Vec<Alarm>,
}

#[derive(Debug)]
pub(crate) struct Watch {
    limits: Limits,
    fleet: Fleet,
    memory: Memory,
    outboxes: Outboxes,
}

impl Watch {
    /// Resumes from the `alarms` table, which settles what is raised, and from the last checkpoint.
    pub(crate) fn restore(
        limits: Limits,
        fleet: Fleet,
        alarms: &RecordBatch,
        checkpoint: Option<&[u8]>,
        outboxes: Outboxes,
    ) -> Result<Self> {
        let mut memory: Memory =
            checkpoint.map_or(Ok(Memory::default()), serde_json::from_slice).unwrap_or_else(|error| {
                tracing::warn!("{CHECKPOINT} is damaged ({error}), so steps and silence are judged afresh");
                Memory::default()
            });
        for (outbox, waiting) in [(&outboxes.mqtt, &mut memory.unpublished), (&outboxes.webhook, &mut memory.unposted)]
        {
            waiting.drain(..).for_each(|alarm| outbox.push(&alarm));
        }
        let (ids, kinds) = (alarms.texts("node_id")?, alarms.texts("kind")?);
        let (times, states) = (alarms.times("ts")?, alarms.texts("state")?);
        for row in 0..ids.len() {
            let state = if states.value(row) == State::Raised.name() { State::Raised } else { State::Cleared };
            if let Some(kind) = Kind::ALL.into_iter().find(|kind| kind.name() == kinds.value(row)) {
                memory.nodes.entry(ids.value(row).into()).or_default().restore(kind, state, times.value(row));
            }
        }
        Ok(Self { limits, fleet, memory, outboxes })
    }

    pub(crate) fn set_fleet(&mut self, fleet: Fleet) {
        self.fleet = fleet;
    }

    /// Judges a row of `grounding`. The alarms that it returns are already on their way out.
    pub(crate) fn read(&mut self, row: &[Value], received_us: i64) -> Vec<Alarm> {
        let (Value::Text(id), &Value::Time(at_us)) = (&row[ID], &row[TS]) else { return Vec::new() };
        let (ground, resistance_ohm) = match (&row[OPEN_CIRCUIT], &row[RESISTANCE]) {
            (Value::Flag(true), _) => (Ground::Open, None),
            (_, &Value::Float(ohm)) => (Ground::Ohm(ohm), Some(ohm)),
            _ => return Vec::new(),
        };
        let reading = Reading { ground, at_us, received_us };
        if self.limits.is_history(&reading) {
            return Vec::new();
        }
        let norm_ohm = self.fleet.listing(id).norm_ohm.unwrap_or(self.limits.default_norm_ohm);
        let node = match self.memory.nodes.get_mut(id) {
            Some(node) => node,
            None => self.memory.nodes.entry(id.clone()).or_default(),
        };
        let changes = node.read(reading, norm_ohm, self.memory.listened, &self.limits);
        changes.into_iter().map(|change| announce(&self.outboxes, id, change, resistance_ohm, norm_ohm)).collect()
    }

    /// Notes that the ingester has listened for a further `elapsed_us`, and raises `silent` where that is due.
    pub(crate) fn listen(&mut self, elapsed_us: i64, now_us: i64) -> Vec<Alarm> {
        self.memory.listened.0 += elapsed_us;
        let alarms = self.memory.nodes.iter_mut().filter_map(|(id, node)| {
            let listing = self.fleet.listing(id);
            if listing.retired_us.is_some_and(|retired_us| retired_us <= now_us) {
                return None;
            }
            let change = node.judge_silence(self.memory.listened, now_us, &self.limits)?;
            Some(announce(&self.outboxes, id, change, None, listing.norm_ohm.unwrap_or(self.limits.default_norm_ohm)))
        });
        alarms.collect()
    }

    /// About how many nodes and undelivered alarms a checkpoint holds.
    pub(crate) fn entries(&self) -> usize {
        self.memory.nodes.len() + self.memory.unpublished.len() + self.memory.unposted.len()
    }

    /// Whether a restart from the last checkpoint would send alarms.
    pub(crate) fn saved_undelivered(&self) -> bool {
        !self.memory.unpublished.is_empty() || !self.memory.unposted.is_empty()
    }

    /// The checkpoint. Save it only after the alarms so far are stored: it says that their readings were judged.
    pub(crate) fn checkpoint(&mut self) -> Vec<u8> {
        self.memory.unpublished = self.outboxes.mqtt.waiting();
        self.memory.unposted = self.outboxes.webhook.waiting();
        serde_json::to_vec(&self.memory).expect("the state is plain data")
    }
}

fn announce(outboxes: &Outboxes, id: &str, change: Change, resistance_ohm: Option<f64>, norm_ohm: f64) -> Alarm {
    let Change { kind, state, at_us, message } = change;
    let ts = DateTime::from_timestamp_micros(at_us).unwrap_or_default();
    let alarm = Alarm { node_id: id.into(), kind, state, ts, resistance_ohm, norm_ohm, message };
    outboxes.mqtt.push(&alarm);
    outboxes.webhook.push(&alarm);
    alarm
}
