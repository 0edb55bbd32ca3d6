//! Journalled messages into buffered rows and alarms, alike whether they are live or recovered.

use std::sync::Arc;
use std::time::{Duration, Instant};

use arrow::array::RecordBatch;
use groundwatch_schemas::Value;

use crate::alarms::{self, Alarm, AlarmLog, CHECKPOINT, Fleet, Limits, Mode, Outbox, Watch};
use crate::buffer::{Buffer, Reject, Target};
use crate::counters::{COUNTERS, Counters};
use crate::decode::row::Row;
use crate::decode::{Decoder, KEPT_BYTES, Outcome};
use crate::faults::{DeviceFaults, Flaw, FlawKind};
use crate::journal::{Damage, Disk, Mark, Message, Position, Purpose};
use crate::reload::Rules;
use crate::time::now_us;
use crate::{Counts, Result};

/// A device gone wrong must not flood the log as well.
const REJECT_LOG_INTERVAL: Duration = Duration::from_secs(10);

/// What the journal has gained since the last flush.
#[derive(Debug, Default)]
pub(super) struct Unflushed {
    pub(super) oldest_us: Option<i64>,
    pub(super) bytes: usize,
}

/// How far each reader of the journal had durably come when the ingester started.
#[derive(Debug, Clone, Copy)]
pub(super) struct Progress {
    pub(super) committed: [Position; Target::ALL.len()],
    /// The checkpoints of the counters and of the watch.
    pub(super) counted: Position,
    pub(super) remembered: Position,
    /// The log of alarms.
    pub(super) judged: Position,
}

impl Progress {
    pub(super) fn highest(&self) -> Position {
        self.committed.into_iter().chain([self.counted, self.remembered, self.judged]).max().unwrap_or_default()
    }
}

/// What the collector that judges alarms has, and the others lack.
pub(crate) struct Alarming {
    pub(super) watch: Watch,
    pub(super) log: AlarmLog,
    /// Logged before a crash, and not yet in the table.
    unstored: Vec<Alarm>,
}

impl Alarming {
    /// Resumes from the journal's folder and `stored`, the rows of `alarms`.
    pub(crate) fn restore(
        disk: &Arc<dyn Disk>,
        limits: Limits,
        fleet: Fleet,
        stored: &RecordBatch,
        outbox: Arc<Outbox>,
    ) -> Result<Self> {
        let (mut log, logged) = AlarmLog::open(disk.clone(), outbox)?;
        let mut watch = Watch::new(limits, fleet, disk.read(CHECKPOINT).ok().as_deref());
        let unstored = watch.restore(stored, logged, &mut log)?;
        Ok(Self { watch, log, unstored })
    }
}

pub(super) struct Intake {
    decoder: Arc<Decoder>,
    counters: Counters,
    faults: DeviceFaults,
    pub(super) alarming: Option<Alarming>,
    pub(super) buffer: Buffer,
    pub(super) unflushed: Unflushed,
    pub(super) bytes_since_checkpoint: usize,
    pub(super) progress: Progress,
    pub(super) unreported: Counts,
    row: Row,
    reject_logged: Option<Instant>,
}

impl Intake {
    pub(super) fn new(
        decoder: Arc<Decoder>,
        counters: Counters,
        mut alarming: Option<Alarming>,
        progress: Progress,
    ) -> Self {
        let mut buffer = Buffer::default();
        for alarm in alarming.iter_mut().flat_map(|alarming| alarming.unstored.drain(..)) {
            buffer.push_named(Target::Alarms, alarms::cells(&alarm));
        }
        Self {
            decoder,
            counters,
            faults: DeviceFaults::default(),
            alarming,
            buffer,
            unflushed: Unflushed::default(),
            bytes_since_checkpoint: 0,
            progress,
            unreported: Counts::default(),
            row: Row::default(),
            reject_logged: None,
        }
    }

    pub(super) fn set_rules(&mut self, rules: &Rules) {
        self.decoder = rules.decoder.clone();
        if let Some(alarming) = &mut self.alarming {
            alarming.watch.set_limits(rules.limits.clone());
        }
    }

    pub(super) fn set_fleet(&mut self, fleet: Fleet) {
        if let Some(Alarming { watch, log, .. }) = &mut self.alarming {
            watch.set_fleet(fleet, log);
        }
    }

    pub(super) fn live_message(&mut self, position: Position, message: &Message<'_>) {
        self.unreported.messages += u64::from(message.purpose != Purpose::Watch);
        self.message(position, message);
    }

    pub(super) fn message(&mut self, position: Position, message: &Message<'_>) {
        let (received_us, bytes) = (message.received_us, message.topic.len() + message.payload.len());
        self.unflushed.oldest_us.get_or_insert(received_us);
        self.unflushed.bytes += bytes;
        self.bytes_since_checkpoint += bytes;
        let is_stored = message.purpose != Purpose::Watch;
        if self.decoder.is_unasked(message.topic) {
            self.unreported.ignored += u64::from(is_stored);
            return;
        }
        // Storing a row again could undo a correction that was imported since.
        let is_wanted = |target: Target| is_stored && position > self.progress.committed[target as usize];
        let is_watched = message.purpose != Purpose::Store && position > self.progress.remembered;
        let mut watch = self.alarming.as_mut().filter(|_| is_watched).map(|alarming| &mut alarming.watch);
        let mode = if position > self.progress.judged { Mode::Judge } else { Mode::Recall };
        let (mut alarms, mut has_grounding, mut rejected_node) = (Vec::new(), false, None);

        self.decoder.decode(message, None, &mut self.row, &mut |outcome| match outcome {
            Outcome::Row(target, row) => {
                if !row.totals.is_empty() {
                    let is_counted = is_stored && position > self.progress.counted;
                    let corrections = self.counters.convert(row, message.redelivered, is_counted);
                    for correction in corrections.iter().filter(|_| is_wanted(target)) {
                        self.buffer.push(target, correction);
                    }
                } else if target == Target::Weather {
                    self.faults.check_amount(row);
                }
                if is_wanted(target) && !row.is_contact {
                    self.buffer.push(target, &row.values);
                    self.unreported.readings += 1;
                }
                if !row.flaws.is_empty() && is_wanted(Target::Faults) {
                    for flaw in std::mem::take(&mut row.flaws) {
                        self.unreported.bad_fields += u64::from(flaw.kind == FlawKind::BadField);
                        self.unreported.reset_clocks += u64::from(flaw.kind == FlawKind::ResetClock);
                        self.faults.count(row.id(), flaw, received_us);
                    }
                }
                if let Some(watch) = watch.as_mut().filter(|_| target == Target::Grounding) {
                    has_grounding = true;
                    alarms.append(&mut watch.read(&row.values, received_us, mode));
                }
            }
            Outcome::Reject(reject) => {
                // A retained message comes again with each subscription, and says nothing of the device now.
                if let (Some(device), Some(target), false) = (&reject.device, reject.target, message.retained) {
                    if target == Target::Grounding {
                        rejected_node.get_or_insert_with(|| (device.clone(), reject.reason.clone()));
                    }
                    if is_wanted(Target::Faults) {
                        let (field, detail) = (target.table().name, reject.reason.clone());
                        self.faults.count(device, Flaw { kind: FlawKind::RejectedMessage, field, detail }, received_us);
                    }
                }
                if is_wanted(Target::Rejects) {
                    if self.reject_logged.is_none_or(|logged| logged.elapsed() > REJECT_LOG_INTERVAL) {
                        self.reject_logged = Some(Instant::now());
                        let Reject { source, reason, .. } = &reject;
                        tracing::warn!("rejected from {source:?}: {reason}. The table `rejects` lists all");
                    }
                    self.buffer.push_named(Target::Rejects, reject.cells(reject.id()));
                    self.unreported.rejected += 1;
                }
            }
            Outcome::Ignored => self.unreported.ignored += u64::from(is_stored),
        });
        if let (Some(watch), Some((id, reason)), false) = (watch, rejected_node, has_grounding) {
            alarms.extend(watch.reject(&id, &reason, received_us, mode));
        }
        self.alarms(alarms);
    }

    /// Lets `elapsed_us` pass on the clock by which nodes fall silent.
    pub(super) fn listen(&mut self, elapsed_us: i64, now_us: i64) {
        let alarms = self.alarming.as_mut().map(|alarming| alarming.watch.listen(elapsed_us, now_us));
        self.alarms(alarms.unwrap_or_default());
    }

    fn alarms(&mut self, alarms: Vec<Alarm>) {
        let Some(Alarming { log, .. }) = &mut self.alarming else { return };
        for alarm in alarms {
            self.buffer.push_named(Target::Alarms, alarms::cells(&alarm));
            self.unreported.alarms += 1;
            log.add(alarm);
        }
    }

    pub(super) fn damage(&mut self, damage: &Damage<'_>) {
        let source = format!("{}, byte {}", damage.kept_in.display(), damage.offset);
        let reason = format!(
            "the journal is damaged: {} bytes cannot be read, and {} of its messages with them",
            damage.bytes.len(),
            damage.lost_messages
        );
        tracing::error!("{reason}. The rest is recovered, and a copy is kept: {source}");
        let reject = Reject {
            origin: "journal",
            source: &source,
            target: None,
            device: None,
            reason,
            raw: &damage.bytes[..damage.bytes.len().min(KEPT_BYTES)],
            size_bytes: damage.bytes.len(),
            received_us: now_us(),
            needs_ts: true,
            may_repeat: true,
        };
        self.buffer.push_named(Target::Rejects, reject.cells(reject.id()));
        self.unreported.rejected += 1;
    }

    pub(super) fn take_rows(&mut self) -> Vec<(Target, RecordBatch)> {
        let faults: Vec<Vec<(&str, Value)>> = self.faults.take();
        faults.into_iter().for_each(|cells| self.buffer.push_named(Target::Faults, cells));
        self.buffer.take()
    }

    pub(super) fn checkpoint_entries(&self) -> usize {
        self.counters.entries() + self.alarming.as_ref().map_or(0, |alarming| alarming.watch.entries())
    }

    /// The files that stand for every message up to `mark`.
    pub(super) fn checkpoints(&mut self, mark: Mark) -> Vec<(&'static str, Vec<u8>)> {
        self.bytes_since_checkpoint = 0;
        let watch = self.alarming.as_mut().map(|alarming| &mut alarming.watch).filter(|watch| watch.entries() > 0);
        let counters = self.counters.checkpoint(mark).map(|bytes| (COUNTERS, bytes));
        watch.map(|watch| (CHECKPOINT, watch.checkpoint(mark))).into_iter().chain(counters).collect()
    }
}
