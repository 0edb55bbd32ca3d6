//! Decoding rejected messages again, under the present settings.

use std::collections::BTreeMap;

use arrow::array::{Array, RecordBatch};
use arrow::error::ArrowError;
use futures::{Stream, StreamExt};
use groundwatch_schemas::{Columns, Value};
use groundwatch_store::{Store, Upsert};

use crate::buffer::{Buffer, MQTT, Reject, Target};
use crate::counters::{COUNTERS, Counters};
use crate::decode::row::Row;
use crate::decode::{Decoder, Outcome};
use crate::journal::{Message, Purpose};
use crate::time::now_us;
use crate::{Config, Result, identity};

/// What a replay did, or would do.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Replayed {
    /// Rejects that are now understood, and the readings in them.
    pub mended: u64,
    pub readings: u64,
    pub still_rejected: u64,
}

/// Stores what can now be read of `rejects`, which are rows of that table, and marks those rows as replayed.
///
/// The marks are committed last, so an interrupted replay can simply be run again.
pub async fn replay(
    store: &Store,
    config: &Config,
    mut rejects: impl Stream<Item = Result<RecordBatch, impl Into<ArrowError>>> + Unpin,
    dry_run: bool,
) -> Result<Replayed> {
    let checkpoint = std::fs::read(identity::folder(store, &config.ingest).join(COUNTERS));
    let mut replay = Replay {
        decoder: Decoder::new(config)?,
        live: checkpoint.map(|bytes| Counters::parse(&bytes)).unwrap_or_default(),
        counters: Counters::default(),
        buffer: Buffer::default(),
        counts: Replayed::default(),
    };
    let mut upserts: BTreeMap<Target, Upsert> = BTreeMap::new();
    while let Some(batch) = rejects.next().await {
        replay.batch(&batch.map_err(Into::<ArrowError>::into)?)?;
        for (target, rows) in replay.buffer.take().into_iter().filter(|_| !dry_run) {
            Box::pin(upserts.entry(target).or_insert_with(|| store.upsert(target.table())).write(rows)).await?;
        }
    }
    for upsert in upserts.into_values() {
        Box::pin(upsert.commit()).await?;
    }
    Ok(replay.counts)
}

struct Replay {
    decoder: Decoder,
    /// The ingester's counters. Once one has begun, the rise that it stores after a gap covers the rejects in the gap.
    live: Counters,
    counters: Counters,
    buffer: Buffer,
    counts: Replayed,
}

impl Replay {
    fn batch(&mut self, rejects: &RecordBatch) -> Result<()> {
        let (ids, origins, sources) = (rejects.texts("reject_id")?, rejects.texts("origin")?, rejects.texts("source")?);
        let (received, replayed) = (rejects.times("received_at")?, rejects.times("replayed_at")?);
        let (tables, reasons, raws) = (rejects.texts("table_name")?, rejects.texts("reason")?, rejects.bytes("raw")?);
        let (sizes, needs_ts) = (rejects.ints("size_bytes")?, rejects.flags("needs_ts")?);
        for row in (0..rejects.num_rows()).filter(|&row| origins.value(row) == MQTT && replayed.is_null(row)) {
            let message = Message {
                topic: sources.value(row).as_bytes(),
                payload: raws.value(row),
                size_bytes: sizes.value(row) as usize,
                received_us: received.value(row),
                retained: needs_ts.value(row),
                redelivered: false,
                purpose: Purpose::Store,
            };
            let target = Target::READINGS.into_iter().find(|target| target.table().name == tables.value(row));
            self.message(
                ids.value(row),
                &message,
                Reject::whole(&message, sources.value(row), target, reasons.value(row).into()),
            );
        }
        Ok(())
    }

    fn message(&mut self, id: &str, message: &Message<'_>, mut original: Reject<'_>) {
        let (mut understood, mut remains, mut new_reason) = (false, Vec::new(), None);
        self.decoder.decode(message, original.target, &mut Row::default(), &mut |outcome| match outcome {
            Outcome::Row(target, row) => {
                let is_counted = !self.live.covers(row);
                for correction in self.counters.convert(row, false, is_counted) {
                    self.buffer.push(target, &correction);
                }
                if !row.is_contact {
                    self.buffer.push(target, &row.values);
                    self.counts.readings += 1;
                }
                understood = true;
            }
            Outcome::Ignored => understood = true,
            Outcome::Reject(reject) => {
                remains.push((reject.id(), reject.cells(reject.id())));
                new_reason.get_or_insert(reject.reason);
            }
        });
        if understood && remains.iter().all(|(remaining, _)| remaining != id) {
            self.counts.mended += 1;
            let mut cells = original.cells(id.into());
            cells.push(("replayed_at", Value::Time(now_us())));
            self.buffer.push_named(Target::Rejects, cells);
            // The bad elements of an array that is otherwise mended become rejects of their own.
            self.counts.still_rejected += remains.len() as u64;
            remains.into_iter().for_each(|(_, cells)| self.buffer.push_named(Target::Rejects, cells));
        } else {
            self.counts.still_rejected += 1;
            if let Some(reason) = new_reason.filter(|reason| !original.reason.ends_with(reason)) {
                original.reason = reason;
                self.buffer.push_named(Target::Rejects, original.cells(id.into()));
            }
        }
    }
}
