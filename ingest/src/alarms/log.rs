//! The one durable place of undelivered alarms: a journal of its own, in the folder of the messages' journal.
//!
//! # Invariants
//!
//! 1. An alarm is here before any receiver or the `alarms` table sees it.
//! 2. A record that adds alarms says up to which message they were judged, so recovery neither misses nor repeats one.
//! 3. Segments are removed only when the table has their alarms, and a later record lists all that still wait.
//!
//! A confirmation is logged after the fact, so a crash can repeat the last few deliveries.

use std::collections::BTreeMap;
use std::sync::Arc;

use chrono::{TimeDelta, Utc};
use serde::{Deserialize, Serialize};

use super::outbox::{Queued, Serial};
use super::{Alarm, Outbox, State};
use crate::Result;
use crate::journal::{Disk, Entry, Group, Journal, Mark, Message, Position, Segment, Suffixed};

/// Sets the log's segments apart from those of the messages.
pub(crate) const LOG_SUFFIX: &str = ".outbox";
/// A receiver may be missing from the settings by mistake, so its alarms are kept this long.
const KEPT_WITHOUT_RECEIVER: TimeDelta = TimeDelta::days(30);

#[derive(Debug, Default, Serialize, Deserialize)]
struct Record {
    judged: Option<Mark>,
    added: Vec<(Queued, Vec<String>)>,
    delivered: BTreeMap<String, Vec<Serial>>,
}

pub(crate) struct AlarmLog {
    journal: Journal,
    outbox: Arc<Outbox>,
    last: Serial,
    /// What is still to be written. Its mark stays from one record to the next.
    pending: Record,
    /// Alarms and confirmations written since the last list of all that wait.
    growth: usize,
    sealed: Vec<Segment>,
}

impl AlarmLog {
    /// Fills the outbox, and gives every alarm in the log, since the table may lack the newest.
    pub(crate) fn open(disk: Arc<dyn Disk>, outbox: Arc<Outbox>) -> Result<(Self, Vec<Arc<Alarm>>)> {
        let mut journal = Journal::open(Arc::new(Suffixed(disk, LOG_SUFFIX)))?;
        let (mut judged, mut alarms) = (None, BTreeMap::new());
        let mut visit = |entry: Entry<'_>| match entry {
            Entry::Message(_, message) => match serde_json::from_slice::<Record>(message.payload) {
                Ok(record) => {
                    judged = record.judged;
                    alarms.extend(record.added.iter().map(|(queued, _)| (queued.serial, queued.alarm.clone())));
                    outbox.add(record.added);
                    record.delivered.iter().for_each(|(receiver, serials)| outbox.remove(receiver, serials));
                }
                Err(error) => tracing::error!("a record of undelivered alarms cannot be read: {error}"),
            },
            Entry::Damage(damage) => tracing::error!(
                "the list of undelivered alarms is damaged, so some may never be sent; a copy is kept as {}{LOG_SUFFIX}",
                damage.kept_in.display()
            ),
        };
        while journal.recover_next(Position::default(), &mut visit)? {}
        expire_orphans(&outbox);

        let last = alarms.keys().next_back().copied().unwrap_or_default();
        let pending = Record { judged, ..Record::default() };
        let mut log = Self { journal, outbox, last, pending, growth: 0, sealed: Vec::new() };
        // A killed process may have left its last record unsynced, and what follows relies on that record.
        if !alarms.is_empty() {
            log.list_waiting()?;
        }
        Ok((log, alarms.into_values().collect()))
    }

    /// The last message whose alarms are all in the log.
    pub(crate) fn judged(&self) -> Option<Mark> {
        self.pending.judged
    }

    /// Takes an alarm for every receiver whose filter it passes. It is sent after the next [`Self::sync`].
    pub(crate) fn add(&mut self, alarm: Alarm) {
        let receivers = self.outbox.names_for(&alarm);
        self.add_for(alarm, receivers);
    }

    pub(super) fn add_for(&mut self, alarm: Alarm, receivers: Vec<String>) {
        self.last.0 += 1;
        self.pending.added.push((Queued { serial: self.last, alarm: Arc::new(alarm) }, receivers));
    }

    /// Moves raised alarms from their former id and region to the present ones, for receivers that know an alert by
    /// those. The former would otherwise go on firing, since its clearing comes under the new labels.
    ///
    /// The two keep the alarm's time, so a recovery does not take them for changes of state.
    pub(super) fn relabel(&mut self, moved: Vec<(Alarm, Alarm)>) {
        // A clearing that is not yet written must stay the last word.
        if !self.pending.added.is_empty() {
            return;
        }
        for (mut former, present) in moved {
            former.state = State::Cleared;
            let pair = [former, present].map(|alarm| (self.outbox.reminded_of(&alarm), alarm));
            if pair.iter().any(|(receivers, _)| !receivers.is_empty()) {
                pair.into_iter().for_each(|(receivers, alarm)| self.add_for(alarm, receivers));
            }
        }
    }

    pub(super) fn outbox(&self) -> &Outbox {
        &self.outbox
    }

    /// On `Ok`, the alarms added so far are durable and on their way. After an error it can be called again.
    pub(crate) fn sync(&mut self, judged: Mark) -> Result<()> {
        for (receiver, serials) in self.outbox.take_confirmed() {
            self.pending.delivered.entry(receiver).or_default().extend(serials);
        }
        if self.pending.added.is_empty() && self.pending.delivered.is_empty() {
            return Ok(());
        }
        self.pending.judged = Some(judged);
        append(&mut self.journal, &self.pending)?;
        let delivered = std::mem::take(&mut self.pending.delivered);
        self.growth += self.pending.added.len() + delivered.values().map(Vec::len).sum::<usize>();
        self.outbox.add(std::mem::take(&mut self.pending.added));
        Ok(())
    }

    /// Hands over segments that may be removed once the table has every alarm so far. Call it after [`Self::sync`].
    pub(crate) fn seal(&mut self) -> Vec<(Arc<dyn Disk>, Segment)> {
        // A long list is written again only when the log has grown by as much. After a failure the segments wait.
        if self.growth > self.outbox.len() && self.list_waiting().is_err() {
            return Vec::new();
        }
        self.sealed.drain(..).map(|segment| (self.journal.disk().clone(), segment)).collect()
    }

    /// Starts a segment that makes the earlier ones needless.
    fn list_waiting(&mut self) -> Result<()> {
        self.sealed.extend(self.journal.seal());
        let record = Record { judged: self.pending.judged, added: self.outbox.waiting(), ..Record::default() };
        // Until this is written the sealed segments are still needed, so every later seal must try it again.
        self.growth = usize::MAX / 2;
        append(&mut self.journal, &record)?;
        self.growth = 0;
        Ok(())
    }
}

fn append(journal: &mut Journal, record: &Record) -> Result<()> {
    let (mut group, payload) = (Group::default(), serde_json::to_vec(record).expect("a record is plain data"));
    group.push(&Message::new("", &payload, crate::time::now_us()));
    journal.append(&mut group)
}

fn expire_orphans(outbox: &Outbox) {
    let (known, mut counts) = (outbox.names(), BTreeMap::<String, usize>::new());
    for (queued, receivers) in outbox.waiting() {
        for receiver in receivers.into_iter().filter(|receiver| !known.contains(receiver)) {
            if Utc::now() - queued.alarm.ts > KEPT_WITHOUT_RECEIVER {
                outbox.remove(&receiver, &[queued.serial]);
            } else {
                *counts.entry(receiver).or_default() += 1;
            }
        }
    }
    for (receiver, count) in counts {
        tracing::warn!("{count} alarms wait for {receiver}, which is not in the settings; they are kept for 30 days");
    }
}
