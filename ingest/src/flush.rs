//! Moving buffered rows to the store, and then letting the journal forget them.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use arrow::array::RecordBatch;
use groundwatch_store::Store;
use tokio::runtime::Handle;
use tokio_util::sync::CancellationToken;

use crate::buffer::Target;
use crate::journal::{Disk, Position, Purpose, Segment};
use crate::monitor::{Lane, Status};
use crate::time::Backoff;
use crate::{Error, Result};

/// The store as one journal sees it, behind a trait so that tests can fail each commit.
pub(crate) trait Tables: Send + Sync {
    fn position(&self, target: Target) -> Result<Position>;
    /// On `Ok`, the rows and the position are durable. On `Err`, both are or neither is.
    fn commit(&self, target: Target, rows: RecordBatch, position: Position) -> Result<()>;
    fn compact(&self, target: Target) -> Result<()>;
}

/// Blocks, so that the store's work never takes a thread from the links.
pub(crate) struct StoreTables {
    pub(crate) store: Store,
    pub(crate) writer: String,
    pub(crate) runtime: Handle,
}

impl Tables for StoreTables {
    fn position(&self, target: Target) -> Result<Position> {
        Ok(Position(self.runtime.block_on(self.store.position(target.table(), &self.writer))?.unwrap_or(0)))
    }

    fn commit(&self, target: Target, rows: RecordBatch, position: Position) -> Result<()> {
        let mut upsert = self.store.upsert(target.table());
        upsert.at_position(&self.writer, position.0);
        self.runtime.block_on(upsert.write(rows))?;
        self.runtime.block_on(upsert.commit())?;
        Ok(())
    }

    fn compact(&self, target: Target) -> Result<()> {
        Ok(self.runtime.block_on(self.store.compact(target.table()))?)
    }
}

/// The steps of one flush that are still to do, in their order.
pub(crate) struct Flush {
    pub(crate) batches: VecDeque<(Target, RecordBatch, Position)>,
    /// Files of the journal's folder, by name.
    pub(crate) checkpoints: Vec<(&'static str, Vec<u8>)>,
    pub(crate) segments: VecDeque<(Arc<dyn Disk>, Segment)>,
}

#[derive(Clone)]
pub(crate) struct Writer {
    pub(crate) tables: Arc<dyn Tables>,
    pub(crate) disk: Arc<dyn Disk>,
    pub(crate) status: Arc<Status>,
    pub(crate) purpose: Purpose,
    pub(crate) stop: CancellationToken,
}

impl Writer {
    pub(crate) fn lane(&self) -> &Lane {
        self.status.lane(self.purpose)
    }

    /// Does the remaining steps. After an error it can be called again.
    pub(crate) fn attempt(&self, flush: &mut Flush) -> Result<()> {
        while let Some((target, rows, position)) = flush.batches.front() {
            self.tables.commit(*target, rows.clone(), *position)?;
            if Target::READINGS.contains(target) {
                self.status.counts().stored += rows.num_rows() as u64;
            }
            flush.batches.pop_front();
        }
        while let Some((name, bytes)) = flush.checkpoints.last() {
            self.disk.save(name, bytes).map_err(|error| self.disk.failed(error))?;
            flush.checkpoints.pop();
        }
        while let Some((disk, segment)) = flush.segments.front() {
            segment.remove(&**disk).map_err(|error| disk.failed(error))?;
            flush.segments.pop_front();
        }
        Ok(())
    }

    /// Tries until the flush is done, then compacts. It gives up only when the ingester is stopping.
    ///
    /// No later flush may follow an error, for its position would cover the rows that this one did not store.
    pub(crate) fn complete(&self, mut flush: Flush) -> Result<()> {
        let written: Vec<Target> = flush.batches.iter().map(|(target, ..)| *target).collect();
        let mut backoff = Backoff::up_to(Duration::from_secs(5));
        loop {
            let last_try = self.stop.is_cancelled();
            match self.attempt(&mut flush) {
                Ok(()) => break,
                Err(error) if last_try => return Err(Error::Unflushed(error.into())),
                Err(error) => self.lane().store_fault.raise(format!(
                    "cannot write to the store: {}. Readings wait in the journal while this is tried again",
                    error.as_fault()
                )),
            }
            let until = Instant::now() + backoff.pause();
            while Instant::now() < until && !self.stop.is_cancelled() {
                std::thread::sleep(Duration::from_millis(50));
            }
        }
        self.lane().store_fault.clear("the store can be written again");
        self.lane().flushing_since_us.store(0, std::sync::atomic::Ordering::Relaxed);
        for target in written.into_iter().filter(|_| !self.stop.is_cancelled()) {
            if let Err(error) = self.tables.compact(target) {
                tracing::warn!("cannot compact {} for now: {}", target.table().name, error.as_fault());
            }
        }
        Ok(())
    }
}
