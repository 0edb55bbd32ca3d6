//! Journalled messages into buffered rows and alarms, alike whether they are live or recovered.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use groundwatch_schemas::Value;

use crate::Counts;
use crate::alarms::{Alarm, Watch};
use crate::buffer::{Buffer, Reject, Target};
use crate::decode::{Decoder, KEPT_BYTES, Outcome};
use crate::journal::{Damage, Message, Position, Purpose};
use crate::monitor::Status;
use crate::time::now_us;

/// A device gone wrong must not flood the log as well.
const REJECT_LOG_INTERVAL: Duration = Duration::from_secs(10);

/// What the journal has gained since the last flush.
#[derive(Debug, Default)]
pub(super) struct Unflushed {
    pub(super) oldest_us: Option<i64>,
    pub(super) bytes: usize,
}

pub(super) struct Intake {
    decoder: Decoder,
    pub(super) watch: Option<Watch>,
    pub(super) buffer: Buffer,
    pub(super) unflushed: Unflushed,
    /// Each table's position when the ingester started.
    pub(super) committed: [Position; Target::ALL.len()],
    row: Vec<Value>,
    unreported: Counts,
    reject_logged: Option<Instant>,
}

impl Intake {
    pub(super) fn new(decoder: Decoder, watch: Option<Watch>, committed: [Position; Target::ALL.len()]) -> Self {
        Self {
            decoder,
            watch,
            buffer: Buffer::default(),
            unflushed: Unflushed::default(),
            committed,
            row: Vec::new(),
            unreported: Counts::default(),
            reject_logged: None,
        }
    }

    pub(super) fn live_message(&mut self, position: Position, message: &Message<'_>) {
        self.unreported.messages += u64::from(message.purpose != Purpose::Watch);
        self.message(position, message);
    }

    pub(super) fn message(&mut self, position: Position, message: &Message<'_>) {
        self.unflushed.oldest_us.get_or_insert(message.received_us);
        self.unflushed.bytes += message.topic.len() + message.payload.len();
        // Storing a row again could undo a correction that was imported since.
        let is_wanted =
            |target: Target| message.purpose != Purpose::Watch && position > self.committed[target as usize];
        let mut alarms = Vec::new();
        self.decoder.decode(message, None, &mut self.row, &mut |outcome| match outcome {
            Outcome::Row(target, row) => {
                if is_wanted(target) {
                    self.buffer.push(target, row);
                    self.unreported.readings += 1;
                }
                if let Some(watch) = &mut self.watch
                    && target == Target::Grounding
                    && message.purpose != Purpose::Store
                {
                    alarms.append(&mut watch.read(row, message.received_us));
                }
            }
            Outcome::Reject(reject) if is_wanted(Target::Rejects) => {
                if self.reject_logged.is_none_or(|logged| logged.elapsed() > REJECT_LOG_INTERVAL) {
                    self.reject_logged = Some(Instant::now());
                    tracing::warn!(
                        "rejected from {:?}: {}. The table `rejects` lists all",
                        reject.source,
                        reject.reason
                    );
                }
                self.buffer.push_named(Target::Rejects, reject.cells(reject.id()));
                self.unreported.rejected += 1;
            }
            Outcome::Reject(_) => {}
            Outcome::Ignored => self.unreported.ignored += u64::from(message.purpose != Purpose::Watch),
        });
        self.alarms(alarms);
    }

    pub(super) fn alarms(&mut self, alarms: Vec<Alarm>) {
        for alarm in alarms {
            self.buffer.push_named(Target::Alarms, alarm.cells());
            self.unreported.alarms += 1;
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

    /// Publishes the counts, once for a group of messages.
    pub(super) fn report(&mut self, status: &Status) {
        let new = std::mem::take(&mut self.unreported);
        status.buffered_since_us.store(self.unflushed.oldest_us.unwrap_or(0), Relaxed);
        let mut counts = status.counts();
        counts.messages += new.messages;
        counts.readings += new.readings;
        counts.rejected += new.rejected;
        counts.ignored += new.ignored;
        counts.alarms += new.alarms;
    }
}
