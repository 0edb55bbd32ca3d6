//! Work on buried steel. No time to repair it is known, so neither is the downtime that its care saves.

use chrono::NaiveDate;
use serde::Deserialize;

use super::action::{Action, Need, add_days};
use crate::verdict::SubjectKind;

/// A row of `pipe_reliability`.
#[derive(Debug, Deserialize)]
pub(super) struct Section {
    section_id: String,
    region: Option<String>,
    fault_class: Option<u8>,
    #[serde(default)]
    lacks_cathodic: bool,
    limit_on: Option<NaiveDate>,
    last_survey_on: Option<NaiveDate>,
    next_survey_on: Option<NaiveDate>,
    repair_due_on: Option<NaiveDate>,
}

impl Section {
    pub(super) fn needs(&self, as_of: NaiveDate) -> Vec<Need> {
        let need = |action, due_on, reason: &str| Need {
            region: self.region.clone(),
            seen_on: self.last_survey_on,
            ..Need::new(action, SubjectKind::Section, &self.section_id, due_on, reason.into())
        };
        if self.fault_class == Some(3) {
            return vec![Need { urgent: true, ..need(Action::ReplaceSteel, as_of, "Class 3: the steel has failed.") }];
        }
        let mut needs = Vec::new();
        if self.fault_class == Some(2) {
            let reason = "Class 2: the steel has lost its protection, and corrodes at its bare rate.";
            needs.push(need(Action::RestoreProtection, add_days(as_of, 30), reason));
        }
        if self.lacks_cathodic {
            let reason = "Its soil or stray currents require cathodic protection, which is absent or has failed.";
            needs.push(need(Action::InstallCathodic, add_days(as_of, 180), reason));
        }
        let occasion = self.last_survey_on.map(|day| day.to_string()).unwrap_or_default();
        if let Some(due_on) = self.repair_due_on {
            let reason = format!("The survey of {occasion} found defects that have not been repaired.");
            needs.push(Need { occasion: occasion.clone(), ..need(Action::RepairCoating, due_on, &reason) });
        }
        if let Some(due_on) = self.next_survey_on.filter(|day| *day < add_days(as_of, 365)) {
            let last = self.last_survey_on.map_or("Never surveyed.".into(), |day| format!("Last surveyed on {day}."));
            let limit = self.limit_on.map_or(String::new(), |day| match day < as_of {
                true => format!(" Its defects reached their limit on {day}."),
                false => format!(" Its defects will reach their limit about {day}."),
            });
            // A survey that was done has a month to be imported.
            let seen_on = Some(add_days(as_of, -30));
            needs.push(Need { occasion, seen_on, ..need(Action::SurveyCoating, due_on, &(last + &limit)) });
        }
        needs
    }
}
