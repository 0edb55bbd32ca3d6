//! When to flush. It has no I/O and no clock.

use std::time::Duration;

/// These bound memory: one full buffer is being written while at most one more fills.
const MOST_ROWS: usize = 100_000;
const MOST_BYTES: usize = 32 << 20;
/// The end of a burst is flushed without waiting out the interval.
const BURST_ROWS: usize = 1000;
const BURST_PAUSE: Duration = Duration::from_millis(200);
/// Long enough for receivers to confirm an alarm, so that the checkpoint seldom holds one.
const ALARM_DELAY: Duration = Duration::from_millis(200);
/// How often the listening clock is saved when nothing else happens, and how often a list of undelivered alarms.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(60);
const UNDELIVERED_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Waiting {
    pub(super) rows: usize,
    pub(super) bytes: usize,
    /// The ages of the oldest and the newest message, and of the oldest alarm, since the last flush.
    pub(super) oldest: Option<Duration>,
    pub(super) newest: Duration,
    pub(super) alarm: Option<Duration>,
    pub(super) checkpoint: Option<Checkpoint>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Checkpoint {
    pub(super) age: Duration,
    pub(super) entries: usize,
    pub(super) has_undelivered: bool,
}

impl Checkpoint {
    /// A large fleet's checkpoint is written less often: once in 100 s for 100,000 nodes.
    pub(super) fn is_affordable(&self) -> bool {
        self.entries <= 1000 || self.age >= Duration::from_millis(self.entries as u64)
    }

    fn is_due(&self) -> bool {
        let interval = if self.has_undelivered { UNDELIVERED_INTERVAL } else { CHECKPOINT_INTERVAL };
        self.entries > 0 && self.age >= interval && self.is_affordable()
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
            || self.checkpoint.is_some_and(|checkpoint| checkpoint.is_due())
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
        let saved = |age, entries, has_undelivered| Some(Checkpoint { age, entries, has_undelivered });
        for (waiting, expected) in [
            (Waiting { newest: s(999), ..Waiting::default() }, Urgency::NotYet),
            (one, Urgency::NotYet),
            (Waiting { oldest: Some(s(5)), ..one }, Urgency::Due),
            (Waiting { alarm: Some(s(1)), ..one }, Urgency::Due),
            (Waiting { rows: 5000, ..one }, Urgency::Due),
            (Waiting { rows: 5000, newest: s(0), ..one }, Urgency::NotYet),
            (Waiting { rows: 100_000, ..one }, Urgency::Full),
            (Waiting { bytes: 40 << 20, ..one }, Urgency::Full),
            (Waiting { checkpoint: saved(s(2), 10, false), ..one }, Urgency::NotYet),
            (Waiting { checkpoint: saved(s(2), 10, true), ..one }, Urgency::Due),
            (Waiting { checkpoint: saved(s(61), 10, false), ..one }, Urgency::Due),
            (Waiting { checkpoint: saved(s(61), 100_000, false), ..one }, Urgency::NotYet),
        ] {
            assert_eq!(waiting.urgency(s(5)), expected, "{waiting:?}");
        }
    }
}
