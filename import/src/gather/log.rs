//! The incident log as it is stored, and as an import changes it.

use std::collections::{BTreeSet, HashMap};

use chrono::Utc;
use groundwatch_schemas::{Value, days_from_date};

use super::incident::Incident;
use crate::rules::Days;

/// The columns in which the log's rows are final, so that an empty one empties what is stored.
pub(crate) const FINAL_COLUMNS: &[&str] = &["restored_at", "repaired_at", "status"];

#[derive(Default)]
pub(crate) struct Log {
    incidents: HashMap<String, Incident>,
    changed: BTreeSet<String>,
}

impl Log {
    pub(crate) fn new(stored: Vec<Incident>) -> Self {
        let incidents = stored.into_iter().map(|incident| (incident.id.clone(), incident)).collect();
        Self { incidents, changed: BTreeSet::new() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.incidents.is_empty()
    }

    pub(crate) fn add(&mut self, mut incident: Incident) {
        self.changed.insert(incident.id.clone());
        match self.incidents.get_mut(&incident.id) {
            Some(known) => known.update(incident),
            None => {
                incident.settle_status();
                self.incidents.insert(incident.id.clone(), incident);
            }
        }
    }

    pub(crate) fn into_changes(mut self) -> impl Iterator<Item = Incident> {
        self.changed.into_iter().filter_map(move |id| self.incidents.remove(&id))
    }
}

/// The row of `incident_logs` for a file that is being imported.
pub(crate) fn entry(name: &str, covers: Option<Days>) -> [Value; 4] {
    let day = |day| Value::Date(days_from_date(day));
    [
        Value::Text(covers.map_or_else(|| name.into(), |days| format!("{name} {days}"))),
        Value::Time(Utc::now().timestamp_micros()),
        covers.map_or(Value::Null, |days| day(days.from)),
        covers.map_or(Value::Null, |days| day(days.until)),
    ]
}
