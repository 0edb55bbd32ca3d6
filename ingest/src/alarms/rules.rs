//! When one node's alarms are raised and cleared: a state machine with no I/O and no clock.

use std::sync::Arc;

use groundwatch_models::Parameters;
use serde::{Deserialize, Serialize};

use super::{Kind, State};
use crate::Config;
use crate::time::{HOUR_US, SECOND_US};

/// A step is judged against the median of this many readings, which one stray reading does not move.
const BASELINE_READINGS: usize = 5;
/// A reading dated further ahead than this does not make the following ones late.
const CLOCK_SLACK_US: i64 = 300 * SECOND_US;

#[derive(Debug, Clone)]
pub(crate) struct Limits {
    pub(super) model: Arc<Parameters>,
    rejected_after: u32,
    hysteresis_share: f64,
    step_share: f64,
    silent_after_us: i64,
    max_age_us: i64,
}

impl Limits {
    pub(crate) fn new(config: &Config) -> Self {
        Self {
            model: config.model.clone().into(),
            rejected_after: config.alarms.rejected_after,
            hysteresis_share: config.alarms.hysteresis_share,
            step_share: config.alarms.step_share,
            silent_after_us: (config.alarms.silent_after_h * HOUR_US as f64) as i64,
            max_age_us: (config.alarms.max_age_h * HOUR_US as f64) as i64,
        }
    }

    pub(super) fn is_history(&self, reading: &Reading) -> bool {
        reading.received_us - reading.at_us > self.max_age_us
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Ground {
    Open,
    /// A contact says so, and no resistance was measured.
    Closed,
    Ohm(f64),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Reading {
    pub(super) ground: Ground,
    pub(super) at_us: i64,
    pub(super) received_us: i64,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Change {
    pub(super) kind: Kind,
    pub(super) state: State,
    pub(super) at_us: i64,
    pub(super) message: String,
}

/// Time for which the ingester has been listening. A node is not silent while nobody listens.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct ListenedUs(pub(super) i64);

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Node {
    /// Each kind's state and when it began. The `alarms` table keeps these, and the checkpoint the rest.
    #[serde(skip)]
    states: [(State, i64); Kind::ALL.len()],
    last_us: i64,
    last: Option<Ground>,
    recent_ohm: Vec<f64>,
    heard: Option<ListenedUs>,
    /// Messages rejected since the last that was read.
    #[serde(default)]
    rejections: u32,
}

impl Node {
    /// Takes in a stored change.
    pub(super) fn restore(&mut self, kind: Kind, state: State, at_us: i64) {
        if at_us > self.states[kind as usize].1 {
            self.states[kind as usize] = (state, at_us);
        }
        if !matches!(kind, Kind::Silent | Kind::Rejected) && at_us > self.last_us {
            (self.last_us, self.last) = (at_us, None);
        }
    }

    /// Takes in what was known under a former id. Of the two, the later stands.
    pub(super) fn absorb(&mut self, former: Self) {
        let states = [self.states, former.states];
        if former.last_us >= self.last_us {
            *self = former;
        }
        self.states =
            std::array::from_fn(|kind| std::cmp::max_by_key(states[0][kind], states[1][kind], |state| state.1));
    }

    pub(super) fn read(&mut self, reading: Reading, norm_ohm: f64, now: ListenedUs, limits: &Limits) -> Vec<Change> {
        let mut changes = Vec::new();
        self.rejections = 0;
        if self.is_raised(Kind::Rejected) {
            changes.push(self.flip(Kind::Rejected, reading.received_us, "its messages can be read again".into()));
        }
        if limits.is_history(&reading) || !self.is_news(&reading) {
            return changes;
        }
        let baseline_ohm = median(&self.recent_ohm);
        self.remember(reading, now);
        if self.is_raised(Kind::Silent) && reading.received_us > self.states[Kind::Silent as usize].1 {
            changes.push(self.flip(Kind::Silent, reading.received_us, "readings are arriving again".into()));
        }
        let at_us = reading.at_us;
        if self.is_raised(Kind::OpenCircuit) != (reading.ground == Ground::Open) {
            let message = match reading.ground {
                Ground::Open => "the ground conductor is broken".into(),
                Ground::Closed => "the ground is connected again".into(),
                Ground::Ohm(ohm) => format!("the ground is connected again, at {ohm} Ω"),
            };
            changes.push(self.flip(Kind::OpenCircuit, at_us, message));
        }
        if let Ground::Ohm(ohm) = reading.ground {
            self.judge_level(ohm, norm_ohm, at_us, limits, &mut changes);
            changes.extend(baseline_ohm.and_then(|baseline_ohm| self.judge_step(ohm, baseline_ohm, at_us, limits)));
        }
        changes
    }

    /// As [`Self::read`], for a reading whose changes have been restored already.
    pub(super) fn recall(&mut self, reading: Reading, now: ListenedUs, limits: &Limits) {
        self.rejections = 0;
        if limits.is_history(&reading) {
            return;
        }
        // Without `last`, the time is that of a restored alarm. A reading before it counts, but must not take it back.
        let alarm_us = self.last.is_none().then_some(self.last_us);
        if self.is_news(&reading) || alarm_us == Some(reading.at_us) {
            self.remember(reading, now);
        } else if let Some(alarm_us) = alarm_us {
            self.remember(reading, now);
            (self.last_us, self.last) = (alarm_us, None);
        }
    }

    fn remember(&mut self, reading: Reading, now: ListenedUs) {
        (self.last_us, self.last, self.heard) = (reading.at_us, Some(reading.ground), Some(now));
        if let Ground::Ohm(ohm) = reading.ground {
            if self.recent_ohm.len() >= BASELINE_READINGS {
                self.recent_ohm.remove(0);
            }
            self.recent_ohm.push(ohm);
        }
    }

    pub(super) fn count_rejection(&mut self) {
        self.rejections = self.rejections.saturating_add(1);
    }

    pub(super) fn judge_rejections(&mut self, reason: &str, now_us: i64, limits: &Limits) -> Option<Change> {
        (self.rejections >= limits.rejected_after && !self.is_raised(Kind::Rejected)).then(|| {
            let message = format!("its last {} messages were rejected: {reason}", self.rejections);
            self.flip(Kind::Rejected, now_us, message)
        })
    }

    /// Clears an alarm that only a message could clear, since none is expected of a node out of service.
    pub(super) fn retire(&mut self, now_us: i64) -> Option<Change> {
        let kind = [Kind::Silent, Kind::Rejected].into_iter().find(|&kind| self.is_raised(kind))?;
        Some(self.flip(kind, now_us, "the node is retired".into()))
    }

    /// Repeats and late readings say nothing about the present.
    fn is_news(&self, reading: &Reading) -> bool {
        if reading.at_us == self.last_us {
            return self.last.is_some_and(|last| last != reading.ground);
        }
        // One that is dated by its receipt is the latest, even if the device's clock ran ahead before it was reset.
        let is_of_now = reading.at_us == reading.received_us && self.last.is_some();
        is_of_now || reading.at_us > self.last_us || self.last_us > reading.received_us + CLOCK_SLACK_US
    }

    fn judge_level(&mut self, ohm: f64, norm_ohm: f64, at_us: i64, limits: &Limits, changes: &mut Vec<Change>) {
        let near_ohm = norm_ohm * (1.0 - limits.model.near_norm_share);
        let back = 1.0 - limits.hysteresis_share;
        let (was_over, was_near) = (self.is_raised(Kind::OverNorm), self.is_raised(Kind::NearNorm));
        let over = ohm > if was_over { norm_ohm * back } else { norm_ohm };
        // Going on over the norm does not clear the warning, since a clearing reads as good news.
        let near = if was_near { ohm >= near_ohm * back } else { ohm >= near_ohm && !over };
        for (kind, was, is, words) in [
            (Kind::OverNorm, was_over, over, ["back within", "over"]),
            (Kind::NearNorm, was_near, near, ["well below", "close to"]),
        ] {
            if was != is {
                let message = format!("{ohm} Ω is {} the norm of {norm_ohm} Ω", words[usize::from(is)]);
                changes.push(self.flip(kind, at_us, message));
            }
        }
    }

    fn judge_step(&mut self, ohm: f64, baseline_ohm: f64, at_us: i64, limits: &Limits) -> Option<Change> {
        let step = (ohm / baseline_ohm - 1.0).abs();
        let message = match self.is_raised(Kind::StepChange) {
            false if step > limits.step_share => format!("the resistance went from {baseline_ohm} Ω to {ohm} Ω"),
            true if step <= limits.step_share / 2.0 => format!("the resistance is steady at {ohm} Ω"),
            _ => return None,
        };
        Some(self.flip(Kind::StepChange, at_us, message))
    }

    pub(super) fn judge_silence(&mut self, now: ListenedUs, now_us: i64, limits: &Limits) -> Option<Change> {
        let silent = now.0 - self.heard?.0 > limits.silent_after_us;
        (silent && !self.is_raised(Kind::Silent)).then(|| {
            let hours = limits.silent_after_us as f64 / HOUR_US as f64;
            self.flip(Kind::Silent, now_us, format!("no reading for over {hours} h"))
        })
    }

    fn is_raised(&self, kind: Kind) -> bool {
        self.states[kind as usize].0 == State::Raised
    }

    /// A kind's changes get rising times, so each has its own key and the latest row is the present state.
    fn flip(&mut self, kind: Kind, at_us: i64, message: String) -> Change {
        let state = if self.is_raised(kind) { State::Cleared } else { State::Raised };
        let at_us = at_us.max(self.states[kind as usize].1 + 1);
        self.states[kind as usize] = (state, at_us);
        Change { kind, state, at_us, message }
    }
}

/// The middle reading, or the lower of the middle two.
fn median(recent: &[f64]) -> Option<f64> {
    let mut sorted = [0.0; BASELINE_READINGS];
    let sorted = sorted.get_mut(..recent.len())?;
    sorted.copy_from_slice(recent);
    sorted.sort_unstable_by(f64::total_cmp);
    sorted.get(recent.len().checked_sub(1)? / 2).copied()
}
