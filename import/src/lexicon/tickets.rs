//! What a ticket's state and type say.

use groundwatch_schemas::Value;

use super::{Topic, Topics};

/// The state of an incident.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    Open,
    /// Open, whatever end the row still carries. It is stored as `open`.
    Reopened,
    Closed,
    Cancelled,
}

impl Status {
    pub(crate) fn of(text: &str) -> Option<Self> {
        if let Some(status) = Self::named(text) {
            return Some(status);
        }
        let topics = Topics::of_cell(text);
        // `Closed as duplicate` is cancelled, and `Not resolved` is open.
        let by_precedence = [
            (Topic::Cancelled, Self::Cancelled),
            (Topic::Reopened, Self::Reopened),
            (Topic::Unresolved, Self::Open),
            (Topic::Closed, Self::Closed),
            (Topic::Open, Self::Open),
        ];
        by_precedence.into_iter().find(|(topic, _)| topics.has(*topic)).map(|(_, status)| status)
    }

    fn named(text: &str) -> Option<Self> {
        [Self::Open, Self::Reopened, Self::Closed, Self::Cancelled].into_iter().find(|status| status.name() == text)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::Reopened => "reopened",
            Self::Closed => "closed",
            Self::Cancelled => "cancelled",
        }
    }

    pub(crate) fn is_open(self) -> bool {
        matches!(self, Self::Open | Self::Reopened)
    }
}

fn value(status: Option<Status>) -> Value {
    status.map_or(Value::Null, |status| Value::Text(status.name().into()))
}

pub(crate) fn status(text: &str) -> Value {
    value(Status::of(text))
}

/// Reads the state of a ticket whose end is only when it was resolved, which counts for nothing while it is open.
pub(crate) fn status_over_end(text: &str) -> Value {
    value(Status::of(text).map(|status| if status.is_open() { Status::Reopened } else { status }))
}

/// Reads the numbers by which ServiceNow's tables give a state.
pub(crate) fn servicenow_status(text: &str) -> Value {
    value(match text {
        "1" | "2" | "3" => Some(Status::Reopened),
        "6" | "7" => Some(Status::Closed),
        "8" => Some(Status::Cancelled),
        _ => None,
    })
}

/// Reads a column of resolutions, which can only take a ticket back. A whole sentence tells of the repair instead.
pub(crate) fn cancellation(text: &str) -> Value {
    let is_short = text.split_whitespace().count() <= 4;
    value(Status::of(text).filter(|status| is_short && *status == Status::Cancelled))
}

/// Reads a column of the times at which tickets were closed.
pub(crate) fn closed_if_dated(text: &str) -> Value {
    value(text.contains(|c: char| ('1'..='9').contains(&c)).then_some(Status::Closed))
}

/// Reads a change of state: going down opens an incident, and coming up closes it.
pub(crate) fn change_of_state(text: &str) -> Value {
    let topics = Topics::of_cell(text);
    let is_down = topics.has(Topic::WentDown) || topics.has(Topic::Unresolved);
    value(if topics.has(Topic::CameUp) && !topics.has(Topic::Unresolved) {
        Some(Status::Closed)
    } else {
        is_down.then_some(Status::Open)
    })
}

/// Whether service was lost, in the words of alarm systems.
pub(crate) fn is_service_affecting(text: &str) -> Option<bool> {
    match super::words(text).join(" ").as_str() {
        "sa" | "service affecting" | "outage" | "full outage" | "total outage" => Some(true),
        "nsa" | "non service affecting" | "not service affecting" | "no impact" | "no outage" => Some(false),
        _ => None,
    }
}

/// Whether a type is planned work, if it says. `Emergency maintenance` is not.
pub(crate) fn is_planned(text: &str) -> Option<bool> {
    let topics = Topics::of_cell(text);
    if topics.has(Topic::Unplanned) { Some(false) } else { topics.has(Topic::Planned).then_some(true) }
}

/// Reads a column of types, in which all that is not planned work is unplanned.
pub(crate) fn planned_by_type(text: &str) -> Value {
    if text.is_empty() { Value::Null } else { Value::Flag(is_planned(text) == Some(true)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn states_in_the_words_of_ticket_systems() {
        for (status, texts) in [
            (Status::Open, "In Progress|PROBLEM|On Hold|Not resolved|Uncleared|В роботі|in Bearbeitung|En cours"),
            (Status::Reopened, "Re-opened|Reabierto|Wiedereröffnet"),
            (Status::Closed, "Done|Closed - no fault found|RESOLVED|Усунено|Clôturé|Zamknięte|Erledigt"),
            (Status::Cancelled, "Canceled|Closed (duplicate)|False alarm|Скасовано|Storniert|Annulé|İptal"),
        ] {
            texts.split('|').for_each(|text| assert_eq!(Status::of(text), Some(status), "{text}"));
        }
        assert_eq!(Status::of("Level 2"), None);
    }

    #[test]
    fn planned_work_by_its_type() {
        for text in ["Planned", "Scheduled maintenance", "Планові роботи", "Wartung", "Programada"] {
            assert_eq!(is_planned(text), Some(true), "{text}");
        }
        for text in ["Unplanned", "Emergency maintenance", "Позапланова", "ungeplant", "No programada"] {
            assert_eq!(is_planned(text), Some(false), "{text}");
        }
    }
}
