//! The kinds of work, and one night's case for a piece of it.

use std::cmp::Ordering;

use chrono::{NaiveDate, TimeDelta};
use serde::{Deserialize, Serialize};

use crate::verdict::SubjectKind;

/// The most pressing first, which orders actions whose savings are equal or unknown.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    RestoreService,
    ReplaceSteel,
    RepairOpenCircuit,
    ImproveElectrode,
    RestoreProtection,
    Excavate,
    ProtectLine,
    ProtectRegion,
    SpeedRestoration,
    ReviveSensor,
    MeasureGround,
    InstallCathodic,
    RepairCoating,
    SurveyCoating,
}

impl Action {
    pub const ALL: [Self; 14] = [
        Self::RestoreService,
        Self::ReplaceSteel,
        Self::RepairOpenCircuit,
        Self::ImproveElectrode,
        Self::RestoreProtection,
        Self::Excavate,
        Self::ProtectLine,
        Self::ProtectRegion,
        Self::SpeedRestoration,
        Self::ReviveSensor,
        Self::MeasureGround,
        Self::InstallCathodic,
        Self::RepairCoating,
        Self::SurveyCoating,
    ];

    /// Its name in tables and on the command line.
    pub fn name(self) -> &'static str {
        self.words().0
    }

    /// What a crew is told to do.
    pub fn task(self) -> &'static str {
        self.words().1
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::RestoreService => ("restore_service", "Restore service"),
            Self::ReplaceSteel => ("replace_steel", "Replace the failed steel"),
            Self::RepairOpenCircuit => ("repair_open_circuit", "Repair the open ground"),
            Self::ImproveElectrode => ("improve_electrode", "Improve the electrode"),
            Self::RestoreProtection => ("restore_protection", "Restore the steel's protection"),
            Self::Excavate => ("excavate", "Excavate and inspect the electrode"),
            Self::ProtectLine => ("protect_line", "Protect the line"),
            Self::ProtectRegion => ("protect_region", "Protect the region's lines"),
            Self::SpeedRestoration => ("speed_restoration", "Restore lines sooner"),
            Self::ReviveSensor => ("revive_sensor", "Revive the sensor"),
            Self::MeasureGround => ("measure_ground", "Measure the ground"),
            Self::InstallCathodic => ("install_cathodic", "Provide cathodic protection"),
            Self::RepairCoating => ("repair_coating", "Repair the coating"),
            Self::SurveyCoating => ("survey_coating", "Survey the coating"),
        }
    }

    /// Doing it starts a new life of the electrode.
    pub fn renews(self) -> bool {
        matches!(self, Self::RepairOpenCircuit | Self::ImproveElectrode)
    }

    /// Its effect shows in the node's resistance.
    pub(super) fn is_on_ground(self) -> bool {
        self.renews() || self == Self::Excavate
    }
}

/// An action that tonight's facts call for.
#[derive(Debug, Clone)]
pub(super) struct Need {
    pub(super) action: Action,
    pub(super) asset_id: String,
    pub(super) asset_kind: SubjectKind,
    pub(super) region: Option<String>,
    /// Tells one fault of an asset from its next, where the two can follow with no night between: an outage, a survey.
    pub(super) occasion: String,
    pub(super) reason: String,
    pub(super) due_on: NaiveDate,
    pub(super) downtime_saved_h: Option<f64>,
    /// How bad the fault is. Only values of one action compare.
    pub(super) severity: f64,
    /// A sudden failure, due at once.
    pub(super) urgent: bool,
    /// Work that was done before this day did not remove the fault.
    pub(super) seen_on: Option<NaiveDate>,
    /// A technician saw it on that day.
    pub(super) by_hand: bool,
}

impl Need {
    pub(super) fn new(action: Action, kind: SubjectKind, asset_id: &str, due_on: NaiveDate, reason: String) -> Self {
        Self {
            action,
            asset_id: asset_id.into(),
            asset_kind: kind,
            region: None,
            occasion: String::new(),
            reason,
            due_on,
            downtime_saved_h: None,
            severity: 1.0,
            urgent: false,
            seen_on: None,
            by_hand: false,
        }
    }

    /// By the downtime saved. Where that is unknown, a sudden failure leads the list and any other action ends it.
    pub(super) fn by_priority(&self, other: &Self) -> Ordering {
        let tier = |need: &Self| match need.downtime_saved_h {
            None if need.urgent => 0,
            Some(_) => 1,
            None => 2,
        };
        // Rounded, so that the order of a sum cannot swap two equal figures.
        let descending = |a: f64, b: f64| (b * 1e9).round().total_cmp(&(a * 1e9).round());
        let saving = |need: &Self| need.downtime_saved_h.unwrap_or_default() + 0.0;
        (tier(self).cmp(&tier(other)))
            .then(descending(saving(self).max(0.0), saving(other).max(0.0)))
            .then(self.action.cmp(&other.action))
            .then(descending(self.severity, other.severity))
            .then(self.due_on.cmp(&other.due_on))
            .then_with(|| self.asset_id.cmp(&other.asset_id))
    }
}

pub(super) fn add_days(day: NaiveDate, days: i64) -> NaiveDate {
    day + TimeDelta::days(days)
}
