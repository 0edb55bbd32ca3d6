//! Rows on their way to the store.

use arrow::array::RecordBatch;
use groundwatch_schemas::{RowBuilder, Table, Value, tables};

use crate::journal::Message;

/// A table that the ingester writes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Target {
    Alarms,
    Grounding,
    Weather,
    SoilProbes,
    Faults,
    Rejects,
}

impl Target {
    /// In the order of a flush. Alarms are the most urgent.
    pub(crate) const ALL: [Self; 6] =
        [Self::Alarms, Self::Grounding, Self::Weather, Self::SoilProbes, Self::Faults, Self::Rejects];
    pub(crate) const READINGS: [Self; 3] = [Self::Grounding, Self::Weather, Self::SoilProbes];

    pub(crate) fn table(self) -> &'static Table {
        match self {
            Self::Alarms => &tables::ALARMS,
            Self::Grounding => &tables::GROUNDING,
            Self::Weather => &tables::WEATHER,
            Self::SoilProbes => &tables::SOIL_PROBES,
            Self::Faults => &tables::DEVICE_FAULTS,
            Self::Rejects => &tables::REJECTS,
        }
    }
}

/// The `origin` of rejects that came from a broker.
pub(crate) const MQTT: &str = "mqtt";

/// A row of `rejects`.
#[derive(Debug)]
pub(crate) struct Reject<'a> {
    pub(crate) origin: &'static str,
    pub(crate) source: &'a str,
    pub(crate) target: Option<Target>,
    /// The node or station that sent it, if that can be told.
    pub(crate) device: Option<String>,
    pub(crate) reason: String,
    pub(crate) raw: &'a [u8],
    pub(crate) size_bytes: usize,
    pub(crate) received_us: i64,
    pub(crate) needs_ts: bool,
    /// The same bytes from the same source are the same reject. Otherwise they may be a second, equal reading.
    pub(crate) may_repeat: bool,
}

impl<'a> Reject<'a> {
    pub(crate) fn whole(message: &Message<'a>, topic: &'a str, target: Option<Target>, reason: String) -> Self {
        Self {
            origin: MQTT,
            source: topic,
            target,
            device: None,
            reason,
            raw: message.payload,
            size_bytes: message.size_bytes,
            received_us: message.received_us,
            needs_ts: message.retained,
            may_repeat: message.retained,
        }
    }

    /// FNV-1a, which unlike the standard library's hash is the same in every release.
    pub(crate) fn id(&self) -> String {
        let table = self.target.map_or("", |target| target.table().name);
        let time = if self.may_repeat { 0 } else { self.received_us }.to_le_bytes();
        let parts: [&[u8]; 6] = [self.source.as_bytes(), b"\0", table.as_bytes(), b"\0", &time, self.raw];
        let hash = parts.into_iter().flatten().fold(0x6c62272e07bb014262b821756295c58d_u128, |hash, &byte| {
            (hash ^ u128::from(byte)).wrapping_mul(0x0000000001000000000000000000013b)
        });
        format!("{}-{hash:032x}", self.origin)
    }

    pub(crate) fn cells(&self, id: String) -> Vec<(&'static str, Value)> {
        vec![
            ("reject_id", Value::Text(id)),
            ("received_at", Value::Time(self.received_us)),
            ("source", Value::Text(if self.source.is_empty() { "(no topic)" } else { self.source }.into())),
            ("origin", Value::Text(self.origin.into())),
            ("table_name", self.target.map_or(Value::Null, |target| Value::Text(target.table().name.into()))),
            ("reason", Value::Text(self.reason.clone())),
            ("raw", Value::Bytes(self.raw.into())),
            ("size_bytes", Value::Int(self.size_bytes as i64)),
            ("needs_ts", Value::Flag(self.needs_ts)),
        ]
    }
}

#[derive(Debug)]
pub(crate) struct Buffer {
    builders: [RowBuilder; Target::ALL.len()],
    /// Of text and raw bytes, which can outweigh the rows that hold them.
    bytes: usize,
}

impl Default for Buffer {
    fn default() -> Self {
        Self { builders: Target::ALL.map(|target| RowBuilder::new(target.table())), bytes: 0 }
    }
}

impl Buffer {
    /// Adds a row that the decoder has checked.
    pub(crate) fn push(&mut self, target: Target, row: &[Value]) {
        self.bytes += row.iter().map(size_bytes).sum::<usize>();
        self.builders[target as usize].push(row).expect("the decoder gives only valid rows");
    }

    /// Adds an alarm, a fault or a reject.
    pub(crate) fn push_named(&mut self, target: Target, cells: Vec<(&'static str, Value)>) {
        self.bytes += cells.iter().map(|(_, value)| size_bytes(value)).sum::<usize>();
        // Only a system clock outside the years 1900 to 2199 leads here.
        if let Err(invalid) = self.builders[target as usize].push_named(cells) {
            tracing::error!("cannot add a row to {}: {invalid}", target.table().name);
        }
    }

    pub(crate) fn rows(&self) -> usize {
        self.builders.iter().map(RowBuilder::len).sum()
    }

    pub(crate) fn has(&self, target: Target) -> bool {
        !self.builders[target as usize].is_empty()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }

    /// Takes the rows of each table that has any.
    pub(crate) fn take(&mut self) -> Vec<(Target, RecordBatch)> {
        self.bytes = 0;
        let builders = Target::ALL.into_iter().zip(&mut self.builders);
        builders
            .filter(|(_, builder)| !builder.is_empty())
            .map(|(target, builder)| (target, builder.finish()))
            .collect()
    }
}

fn size_bytes(value: &Value) -> usize {
    match value {
        Value::Text(text) => text.len(),
        Value::Bytes(bytes) => bytes.len(),
        _ => 0,
    }
}
