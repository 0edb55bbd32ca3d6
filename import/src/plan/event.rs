//! What happened at a moment in a log, as its header says.

use super::moments::{EVENTS, Moment};
use crate::content::Content;
use crate::lexicon::Topic;

/// Among the starts and among the ends, a later one tells better of the service itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Event {
    /// A time such as a deadline or an engineer's arrival.
    Aside,
    Unnamed,
    /// A ticket was opened.
    Opened,
    Scheduled,
    Fault,
    /// A time of day under `Down time`, which could also be a duration.
    DownClock,
    Start,
    FaultStart,
    Down,
    OutageStart,
    Closed,
    Resolved,
    ScheduledEnd,
    Repaired,
    End,
    Restored,
}

impl Event {
    pub(super) fn of(moment: Moment) -> Self {
        let topics = moment.topics;
        let has = |topic| topics.has(topic);
        let is_open_ended = !topics.any(&[Topic::Start, Topic::End, Topic::Opened]);
        let starts = has(Topic::Start) || has(Topic::From) && is_open_ended;
        let ends = has(Topic::End) || has(Topic::To) && is_open_ended && !has(Topic::From);
        match () {
            () if has(Topic::Aside) || has(Topic::Installed) && !topics.any(EVENTS) => Self::Aside,
            () if has(Topic::Start) && topics.any(&[Topic::Repair, Topic::Restore]) => Self::Aside,
            () if has(Topic::Restore) && (has(Topic::Outage) || !has(Topic::Opened)) => Self::Restored,
            () if has(Topic::Repair) => Self::Repaired,
            () if has(Topic::Resolved) => Self::Resolved,
            () if has(Topic::Closed) || ends && has(Topic::Ticket) => Self::Closed,
            () if ends && has(Topic::Planned) => Self::ScheduledEnd,
            () if ends => Self::End,
            () if has(Topic::Opened) || has(Topic::Ticket) => Self::Opened,
            () if has(Topic::Last) && !topics.any(EVENTS) => Self::Aside,
            () if has(Topic::Planned) || has(Topic::Last) => Self::Scheduled,
            () if has(Topic::Outage) && has(Topic::Start) => Self::OutageStart,
            () if has(Topic::Outage) && moment.content == Content::Clock && !starts => Self::DownClock,
            () if has(Topic::Outage) => Self::Down,
            () if has(Topic::Fault) && has(Topic::Start) => Self::FaultStart,
            () if starts => Self::Start,
            () if has(Topic::Fault) => Self::Fault,
            () => Self::Unnamed,
        }
    }

    pub(super) fn may_start(self) -> bool {
        (Self::Unnamed..Self::Closed).contains(&self)
    }

    pub(super) fn is_end(self) -> bool {
        self >= Self::Closed
    }
}
