//! The collector: it owns the journal, and turns what is durable there into rows and alarms.

mod intake;
mod policy;
mod service;
#[cfg(test)]
mod simulation;
#[cfg(test)]
mod tests;

use std::sync::atomic::Ordering::Relaxed;

pub(crate) use self::intake::Alarming;
use self::intake::{Intake, Progress};
pub(crate) use self::service::{Delivery, Input, serve};
use crate::Result;
use crate::buffer::Target;
use crate::counters::Counters;
use crate::flush::{Flush, Writer};
use crate::journal::{Entry, Group, Journal, Position, Purpose};
use crate::reload::Rules;

pub(crate) struct Collector {
    journal: Journal,
    intake: Intake,
    writer: Writer,
}

impl Collector {
    /// Stores whatever an earlier process left in the journal, one segment at a time.
    pub(crate) fn recover(
        journal: Journal,
        rules: &Rules,
        alarming: Option<Alarming>,
        writer: &Writer,
    ) -> Result<Self> {
        let mut committed = [Position::default(); Target::ALL.len()];
        for target in Target::ALL {
            committed[target as usize] = writer.tables.position(target)?;
        }
        let counters = Counters::load(&*writer.disk);
        let progress = Progress {
            committed,
            counted: journal.position_of(counters.mark()),
            remembered: journal.position_of(alarming.as_ref().and_then(|alarming| alarming.watch.mark())),
            judged: journal
                .position_of(alarming.as_ref().and_then(|alarming| alarming.log.judged()))
                .max(committed[Target::Alarms as usize]),
        };
        let highest = progress.highest();
        let intake = Intake::new(rules.decoder.clone(), counters, alarming, progress);
        let mut this = Self { journal, intake, writer: writer.clone() };
        let readings_before = writer.status.counts().readings;
        loop {
            let intake = &mut this.intake;
            let mut visit = |entry: Entry<'_>| match entry {
                Entry::Message(position, message) => intake.message(position, &message),
                Entry::Damage(damage) => intake.damage(&damage),
            };
            if !this.journal.recover_next(highest, &mut visit)? {
                break;
            }
            this.log_alarms()?;
            writer.complete(this.take_flush(true))?;
        }
        if let recovered @ 1.. = writer.status.counts().readings - readings_before
            && writer.purpose != Purpose::Watch
        {
            tracing::info!("recovered {recovered} readings from the journal");
        }
        Ok(this)
    }

    /// Makes the group durable, and only then calls `acknowledge`. After an error the group may be offered again.
    pub(crate) fn accept(&mut self, group: &mut Group, acknowledge: impl FnOnce()) -> Result<()> {
        self.log_alarms()?;
        self.journal.append(group)?;
        acknowledge();
        for (position, message) in group.messages() {
            self.intake.live_message(position, &message);
        }
        self.report();
        Ok(())
    }

    /// Makes the alarms so far durable, which sends them on their way, and notes those that were delivered.
    pub(crate) fn log_alarms(&mut self) -> Result<()> {
        let Some(Alarming { log, .. }) = &mut self.intake.alarming else { return Ok(()) };
        log.sync(self.journal.mark().or_later(log.judged()))
    }

    /// Takes everything accepted so far. [`Self::log_alarms`] must have succeeded just before, and the flush must be
    /// completed before the next is taken. Without a checkpoint, the journal keeps its messages.
    pub(crate) fn take_flush(&mut self, with_checkpoint: bool) -> Flush {
        let last = self.journal.last();
        // A table may be ahead of a recovery, and its position must never go back.
        let committed = self.intake.progress.committed;
        let batches = self.intake.take_rows().into_iter();
        let mut flush = Flush {
            batches: batches.map(|(target, rows)| (target, rows, last.max(committed[target as usize]))).collect(),
            checkpoints: Vec::new(),
            segments: self.intake.alarming.iter_mut().flat_map(|alarming| alarming.log.seal()).collect(),
        };
        if with_checkpoint {
            flush.checkpoints = self.intake.checkpoints(self.journal.mark());
            flush.segments.extend(self.journal.seal().into_iter().map(|segment| (self.writer.disk.clone(), segment)));
        }
        let oldest_us = std::mem::take(&mut self.intake.unflushed).oldest_us;
        self.writer.lane().flushing_since_us.store(oldest_us.unwrap_or(0), Relaxed);
        self.report();
        flush
    }

    /// Publishes the counts, once for a group of messages.
    fn report(&mut self) {
        self.writer.lane().buffered_since_us.store(self.intake.unflushed.oldest_us.unwrap_or(0), Relaxed);
        let new = std::mem::take(&mut self.intake.unreported);
        let mut counts = self.writer.status.counts();
        counts.messages += new.messages;
        counts.readings += new.readings;
        counts.rejected += new.rejected;
        counts.ignored += new.ignored;
        counts.alarms += new.alarms;
        counts.bad_fields += new.bad_fields;
        counts.reset_clocks += new.reset_clocks;
    }
}
