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

/// Reads a column of resolutions, which can only take a ticket back.
pub(crate) fn cancellation(text: &str) -> Value {
    match Status::of(text) {
        Some(Status::Cancelled) => Value::Text(Status::Cancelled.name().into()),
        _ => Value::Null,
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
