//! The collector: it owns the journal, and turns what is durable there into rows and alarms.

mod intake;
mod policy;
mod service;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use self::intake::Intake;
pub(crate) use self::service::{Delivery, Input, serve};
use crate::Result;
use crate::alarms::Watch;
use crate::buffer::Target;
use crate::decode::Decoder;
use crate::flush::{Flush, Writer};
use crate::journal::{Entry, Group, Journal, Position};
use crate::monitor::Status;

pub(crate) struct Collector {
    journal: Journal,
    intake: Intake,
    status: Arc<Status>,
}

impl Collector {
    /// Stores whatever an earlier process left in the journal, one segment at a time.
    pub(crate) fn recover(journal: Journal, decoder: Decoder, watch: Option<Watch>, writer: &Writer) -> Result<Self> {
        let mut committed = [Position::default(); Target::ALL.len()];
        for target in Target::ALL {
            committed[target as usize] = writer.tables.position(target)?;
        }
        let highest = committed.into_iter().max().unwrap_or_default();
        let mut this = Self { journal, intake: Intake::new(decoder, watch, committed), status: writer.status.clone() };
        loop {
            let intake = &mut this.intake;
            let mut visit = |entry: Entry<'_>| match entry {
                Entry::Message(position, message) => intake.message(position, &message),
                Entry::Damage(damage) => intake.damage(&damage),
            };
            if !this.journal.recover_next(highest, &mut visit)? {
                break;
            }
            this.intake.report(&this.status);
            writer.complete(this.take_flush(true))?;
        }
        if let recovered @ 1.. = this.status.counts().readings {
            tracing::info!("recovered {recovered} readings from the journal");
        }
        Ok(this)
    }

    /// Makes the group durable, and only then calls `acknowledge`. After an error the group may be offered again.
    pub(crate) fn accept(&mut self, group: &mut Group, acknowledge: impl FnOnce()) -> Result<()> {
        self.journal.append(group)?;
        acknowledge();
        for (position, message) in group.messages() {
            self.intake.live_message(position, &message);
        }
        self.intake.report(&self.status);
        Ok(())
    }

    /// Takes everything accepted so far. The flush must be completed before the next is taken.
    pub(crate) fn take_flush(&mut self, with_checkpoint: bool) -> Flush {
        let last = self.journal.last();
        let batches = self.intake.buffer.take().into_iter();
        let flush = Flush {
            // A table may be ahead of a recovery, and its position must never go back.
            batches: batches
                .map(|(target, rows)| (target, rows, last.max(self.intake.committed[target as usize])))
                .collect(),
            checkpoint: self.intake.watch.as_mut().filter(|_| with_checkpoint).map(Watch::checkpoint),
            segments: self.journal.seal().into(),
        };
        self.status.flushing_since_us.store(std::mem::take(&mut self.intake.unflushed).oldest_us.unwrap_or(0), Relaxed);
        self.intake.report(&self.status);
        flush
    }
}
