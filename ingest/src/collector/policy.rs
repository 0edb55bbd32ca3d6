//! When to flush. It has no I/O and no clock.

use std::time::Duration;

/// These bound memory: one full buffer is being written while at most one more fills.
const MOST_ROWS: usize = 100_000;
const MOST_BYTES: usize = 32 << 20;
/// The end of a burst is flushed without waiting out the interval.
const BURST_ROWS: usize = 1000;
const BURST_PAUSE: Duration = Duration::from_millis(200);
/// Lets the alarms of one storm share a commit.
const ALARM_DELAY: Duration = Duration::from_millis(200);
/// How often the listening clock is saved when nothing else happens.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(60);
/// About what a node takes in a checkpoint.
const ENTRY_BYTES: usize = 128;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Waiting {
    pub(super) rows: usize,
    pub(super) bytes: usize,
    /// The ages of the oldest and the newest message, and of the oldest alarm, since the last flush.
    pub(super) oldest: Option<Duration>,
    pub(super) newest: Duration,
    pub(super) alarm: Option<Duration>,
    pub(super) checkpoint: Checkpoint,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Checkpoint {
    pub(super) age: Duration,
    pub(super) entries: usize,
    /// What the journal must keep until the next checkpoint.
    pub(super) journal_bytes: usize,
}

impl Checkpoint {
    /// A large fleet's checkpoint is written less often: once in 100 s for 100,000 nodes, or when it frees as many
    /// bytes as it takes.
    pub(super) fn is_affordable(&self) -> bool {
        self.entries <= 1000
            || self.age >= Duration::from_millis(self.entries as u64)
            || self.journal_bytes >= self.entries * ENTRY_BYTES
    }

    fn is_due(&self) -> bool {
        self.entries > 0 && self.age >= CHECKPOINT_INTERVAL && self.is_affordable()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Urgency {
    NotYet,
    /// Flush unless a flush is under way.
    Due,
    /// Take no more messages before flushing.
    Full,
}

impl Waiting {
    pub(super) fn urgency(&self, interval: Duration) -> Urgency {
        if self.rows >= MOST_ROWS || self.bytes >= MOST_BYTES {
            Urgency::Full
        } else if self.oldest.is_some_and(|age| age >= interval)
            || self.alarm.is_some_and(|age| age >= ALARM_DELAY)
            || self.rows >= BURST_ROWS && self.newest >= BURST_PAUSE
            || self.checkpoint.is_due()
        {
            Urgency::Due
        } else {
            Urgency::NotYet
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn age_alarms_bursts_and_size_each_bring_a_flush() {
        let s = Duration::from_secs;
        let one = Waiting { rows: 1, bytes: 80, oldest: Some(s(1)), newest: s(1), ..Waiting::default() };
        let saved = |age, entries, journal_bytes| Checkpoint { age, entries, journal_bytes };
        for (waiting, expected) in [
            (Waiting { newest: s(999), ..Waiting::default() }, Urgency::NotYet),
            (one, Urgency::NotYet),
            (Waiting { oldest: Some(s(5)), ..one }, Urgency::Due),
            (Waiting { alarm: Some(s(1)), ..one }, Urgency::Due),
            (Waiting { rows: 5000, ..one }, Urgency::Due),
            (Waiting { rows: 5000, newest: s(0), ..one }, Urgency::NotYet),
            (Waiting { rows: 100_000, ..one }, Urgency::Full),
            (Waiting { bytes: 40 << 20, ..one }, Urgency::Full),
            (Waiting { checkpoint: saved(s(2), 10, 0), ..one }, Urgency::NotYet),
            (Waiting { checkpoint: saved(s(61), 100_000, 20 << 20), ..one }, Urgency::Due),
            (Waiting { checkpoint: saved(s(61), 10, 0), ..one }, Urgency::Due),
            (Waiting { checkpoint: saved(s(61), 100_000, 0), ..one }, Urgency::NotYet),
        ] {
            assert_eq!(waiting.urgency(s(5)), expected, "{waiting:?}");
        }
    }
}
