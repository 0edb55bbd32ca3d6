//! The incident log: what it covers, the damage and downtime that it tells of, and their causes.

mod causes;
#[doc(hidden)]
pub mod coverage;
#[doc(hidden)]
pub mod damages;
mod keywords;

use serde::{Deserialize, Serialize};
use statrs::function::gamma::gamma_lr;

pub use self::causes::CauseClass;
#[doc(hidden)]
pub use self::causes::is_planned;
use crate::{DomainError, non_negative, positive};

/// What an id in the incident log names.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum AssetKind {
    Line,
    Node,
    /// It is in neither list.
    #[serde(skip)]
    Unknown,
}

impl AssetKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Line => "line",
            Self::Node => "node",
            Self::Unknown => "unknown",
        }
    }

    pub fn named(name: &str) -> Self {
        [Self::Line, Self::Node].into_iter().find(|kind| kind.name() == name).unwrap_or(Self::Unknown)
    }
}

/// How the incident log is read: the `[model.log]` section of the settings.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct LogParameters {
    /// Words that make a cause planned work, besides the built-in ones.
    pub planned_words: Vec<String>,
    /// Words that keep a cause from being planned work. They stand over all others.
    pub unplanned_words: Vec<String>,
    /// An outage or a planned window longer than this is flagged.
    pub longest_plausible_h: f64,
    /// Overlapping outages of one asset that start further apart than this are separate damages.
    pub same_damage_h: f64,
    /// Days with an incident that a log needs before its silences are judged.
    pub least_incident_days: usize,
    /// Chance cannot explain a silence that is longer than this and than `silence_spacings`.
    pub silence_days: f64,
    /// The same limit, in mean spacings of the days with an incident.
    pub silence_spacings: f64,
    /// A region or kind of asset with no incident is not covered where this many are expected.
    pub least_expected_incidents: f64,
    /// Regions that the log leaves out, whatever is declared.
    pub unlogged_regions: Vec<String>,
    /// Kinds of asset that the log leaves out, whatever is declared.
    pub unlogged_kinds: Vec<AssetKind>,
    /// Outages per 100 km and year, for a fleet that has had none.
    pub prior_outage_density: f64,
    /// Hours to restore a line, for a fleet that has restored none.
    pub prior_restore_h: f64,
}

impl Default for LogParameters {
    fn default() -> Self {
        Self {
            planned_words: Vec::new(),
            unplanned_words: Vec::new(),
            longest_plausible_h: 168.0,
            same_damage_h: 24.0,
            least_incident_days: 10,
            silence_days: 30.0,
            silence_spacings: 12.0,
            least_expected_incidents: 7.0,
            unlogged_regions: Vec::new(),
            unlogged_kinds: Vec::new(),
            prior_outage_density: 1.0,
            prior_restore_h: 5.2,
        }
    }
}

impl LogParameters {
    pub(crate) fn validate(&self) -> Result<(), DomainError> {
        if self.least_incident_days < 2 {
            return Err(DomainError::new("log.least_incident_days", "at least 2", self.least_incident_days as f64));
        }
        positive("log.longest_plausible_h", self.longest_plausible_h)?;
        non_negative("log.same_damage_h", self.same_damage_h)?;
        positive("log.silence_days", self.silence_days)?;
        non_negative("log.silence_spacings", self.silence_spacings)?;
        positive("log.least_expected_incidents", self.least_expected_incidents)?;
        positive("log.prior_outage_density", self.prior_outage_density)?;
        positive("log.prior_restore_h", self.prior_restore_h)?;
        Ok(())
    }
}

/// Exact 95% limits of a Poisson mean, from the events seen.
pub fn poisson_limits(events: u64) -> (f64, f64) {
    let low = if events == 0 { 0.0 } else { gamma_quantile(events as f64, 0.025) };
    (low, gamma_quantile(events as f64 + 1.0, 0.975))
}

pub(crate) fn gamma_quantile(shape: f64, chance: f64) -> f64 {
    let (mut low, mut high) = (0.0, shape + 4.0 * shape.sqrt() + 4.0);
    for _ in 0..50 {
        let middle = (low + high) / 2.0;
        if gamma_lr(shape, middle) < chance { low = middle } else { high = middle }
    }
    (low + high) / 2.0
}

/// Availability of a line whose outages come at a rate per km-hour.
pub fn line_availability(rate_per_km_h: f64, length_km: f64, restore_h: f64) -> f64 {
    1.0 / (1.0 + rate_per_km_h * length_km * restore_h)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn poisson_limits_match_the_reference_values() {
        for (events, low, high) in [(7, 2.81436, 14.42268), (0, 0.0, 3.68888)] {
            let found = poisson_limits(events);
            assert!((found.0 - low).abs() < 5e-6 && (found.1 - high).abs() < 5e-6, "{events}: {found:?}");
        }
    }
}
