//! Figures from elsewhere, to stand beside the scenario's own.

use serde::Deserialize;

use super::outcome::{Figures, SEASONS};

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Published {
    pub(super) year: usize,
    pub(super) season: Option<String>,
    pub(super) figure: Figure,
    pub(super) value: f64,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Figure {
    Classical,
    Dynamic,
    Monitored,
    WorstDay,
    DowntimeH,
    Failures,
    ClassicalDowntimeH,
    ClassicalFailures,
}

impl Published {
    pub(super) fn check(&self, years: usize) -> Result<(), String> {
        if !(1..=years).contains(&self.year) {
            return Err(format!("`published` names year {}, but the scenario runs from 1 to {years}", self.year));
        }
        match &self.season {
            Some(season) if !SEASONS.contains(&season.as_str()) => {
                Err(format!("`published` names the season {season:?}; use {}", SEASONS.join(", ")))
            }
            _ => Ok(()),
        }
    }
}

impl Figure {
    /// Its name, its value among `figures`, and whether it is an availability.
    pub(super) fn of(self, figures: &Figures) -> (&'static str, f64, bool) {
        match self {
            Self::Classical => ("Classical", figures.classical, true),
            Self::Dynamic => ("Dynamic", figures.dynamic.mean, true),
            Self::Monitored => ("Monitored", figures.monitored, true),
            Self::WorstDay => ("Worst day", figures.worst_day, true),
            Self::DowntimeH => ("Downtime, h", figures.downtime_h().mean, false),
            Self::Failures => ("Failures", figures.failures, false),
            Self::ClassicalDowntimeH => ("Classical downtime, h", figures.hours * (1.0 - figures.classical), false),
            Self::ClassicalFailures => ("Classical failures", figures.classical_failures, false),
        }
    }
}
