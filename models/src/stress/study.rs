//! A site, a hazard and what is required, as a TOML file gives them.

use std::collections::BTreeMap;

use serde::Deserialize;
use statrs::distribution::{ContinuousCDF, Normal};

use crate::{DomainError, non_negative, positive, probability};

/// The tallies of a study stay within 64 bits up to this many trials.
const MAX_TRIALS: u64 = 1_000_000_000;
const MAX_EVENTS: u32 = 100_000;
const MAX_TYPES: usize = 500;
const MAX_METRES: f64 = 1e7;
const MAX_HOURS: f64 = 1e7;

/// Says which key is wrong, and what it must be.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct InvalidStudy(pub(super) String);

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Study {
    #[serde(default)]
    pub seed: u64,
    /// When absent, as many as `margin` needs.
    pub trials: Option<u64>,
    #[serde(default = "one_percent")]
    pub(super) margin: f64,
    #[serde(default = "ninety_nine_percent")]
    pub(super) confidence: f64,
    /// Δt.
    pub(super) period_h: f64,
    #[serde(default = "class_limits_h")]
    pub(super) repair_class_limits_h: [f64; 3],
    #[serde(default)]
    pub(super) required: Required,
    pub(super) hazard: Hazard,
    pub(super) types: BTreeMap<String, ModuleType>,
    pub(super) boxes: BTreeMap<String, Enclosure>,
}

fn one_percent() -> f64 {
    0.01
}

fn ninety_nine_percent() -> f64 {
    0.99
}

fn class_limits_h() -> [f64; 3] {
    [8.0, 48.0, 240.0]
}

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Required {
    pub(super) availability: f64,
    pub(super) readiness: f64,
    pub(super) spares_confidence: f64,
}

impl Default for Required {
    fn default() -> Self {
        Self { availability: 0.99, readiness: 0.9, spares_confidence: 0.95 }
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Hazard {
    pub(super) events: u32,
    pub(super) reach_probability: Option<f64>,
    /// I₀, in the unit of the thresholds. It and `scatter` may be absent if no module has a threshold.
    pub(super) intensity: Option<f64>,
    #[serde(default)]
    pub(super) attenuation_per_m: f64,
    pub(super) scatter: Option<Scatter>,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase", deny_unknown_fields)]
pub(super) enum Scatter {
    Normal { mean_m: [f64; 3], sigma_m: [f64; 3] },
    Uniform { min_m: [f64; 3], max_m: [f64; 3] },
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ModuleType {
    pub(super) threshold: Option<f64>,
    pub(super) failure_probability: Option<f64>,
    pub(super) repair_h: f64,
    #[serde(default)]
    pub(super) repair_sd_h: f64,
    #[serde(default)]
    pub(super) size_m: [f64; 3],
}

/// A room, a rack or, if it has a type, a module, whose own figures replace its type's.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Enclosure {
    pub(super) parent: Option<String>,
    /// Its origin, a corner, in the parent's axes.
    pub(super) position_m: [f64; 3],
    /// About the parent's x, then y, then z axis, through its own origin.
    pub(super) rotation_deg: [f64; 3],
    pub(super) size_m: Option<[f64; 3]>,
    /// Copies of it and of all that it holds, `step_m` apart.
    pub(super) count: Option<u32>,
    pub(super) step_m: [f64; 3],
    #[serde(rename = "type")]
    pub(super) module_type: Option<String>,
    pub(super) threshold: Option<f64>,
    pub(super) failure_probability: Option<f64>,
    pub(super) repair_h: Option<f64>,
    pub(super) repair_sd_h: Option<f64>,
}

fn within(
    name: &'static str,
    values: &[f64],
    valid: impl Fn(f64) -> bool,
    expected: &'static str,
) -> Result<(), DomainError> {
    values.iter().find(|value| !valid(**value)).map_or(Ok(()), |&value| Err(DomainError::new(name, expected, value)))
}

fn coordinates(name: &'static str, values: &[f64]) -> Result<(), DomainError> {
    within(name, values, |value| value.abs() <= MAX_METRES, "between -1e7 and 1e7")
}

fn lengths(name: &'static str, values: &[f64]) -> Result<(), DomainError> {
    within(name, values, |value| (0.0..=MAX_METRES).contains(&value), "between 0 and 1e7")
}

fn open_share(name: &'static str, value: f64) -> Result<(), DomainError> {
    within(name, &[value], |value| value > 0.0 && value < 1.0, "above 0 and below 1")
}

fn module_figures(threshold: Option<f64>, chance: Option<f64>, hours: [Option<f64>; 2]) -> Result<(), DomainError> {
    threshold.map(|threshold| non_negative("threshold", threshold)).transpose()?;
    chance.map(|chance| probability("failure_probability", chance)).transpose()?;
    if let (Some(_), Some(chance)) = (threshold, chance) {
        return Err(DomainError::new("failure_probability", "left out where there is a threshold", chance));
    }
    ["repair_h", "repair_sd_h"].into_iter().zip(hours).try_for_each(|(name, hours)| {
        within(name, hours.as_slice(), |hours| (0.0..=MAX_HOURS).contains(&hours), "between 0 and 1e7")
    })
}

impl Study {
    /// The normal quantile of the two-sided intervals.
    pub(super) fn z(&self) -> f64 {
        -Normal::standard().inverse_cdf((1.0 - self.confidence) / 2.0)
    }

    /// The given number, or z²·p(1 − p)/ε² at the worst p, which is ½.
    pub(super) fn trials(&self) -> Result<u64, InvalidStudy> {
        match self.trials.unwrap_or(((self.z() / self.margin).powi(2) / 4.0).ceil().max(2.0) as u64) {
            trials @ 2..=MAX_TRIALS => Ok(trials),
            trials if self.trials.is_some() => {
                Err(InvalidStudy(format!("trials must be from 2 to {MAX_TRIALS}, not {trials}")))
            }
            trials => {
                Err(InvalidStudy(format!("margin needs {trials} trials, and the most is {MAX_TRIALS}. Widen it")))
            }
        }
    }

    pub(super) fn validate(&self) -> Result<(), InvalidStudy> {
        self.validate_top().map_err(|error| InvalidStudy(error.to_string()))?;
        for (name, kind) in &self.types {
            module_figures(kind.threshold, kind.failure_probability, [kind.repair_h, kind.repair_sd_h].map(Some))
                .and(lengths("size_m", &kind.size_m))
                .map_err(|error| InvalidStudy(format!("types.{name}.{error}")))?;
        }
        for (name, own) in &self.boxes {
            module_figures(own.threshold, own.failure_probability, [own.repair_h, own.repair_sd_h])
                .and(lengths("size_m", &own.size_m.unwrap_or_default()))
                .and(coordinates("position_m", &own.position_m))
                .and(coordinates("rotation_deg", &own.rotation_deg))
                .and(coordinates("step_m", &own.step_m))
                .and(positive("count", own.count.unwrap_or(1).into()))
                .map_err(|error| InvalidStudy(format!("boxes.{name}.{error}")))?;
        }
        Ok(())
    }

    fn validate_top(&self) -> Result<(), DomainError> {
        open_share("margin", self.margin)?;
        open_share("confidence", self.confidence)?;
        positive("period_h", self.period_h)?;
        let mut least = 0.0;
        for limit in self.repair_class_limits_h {
            within("repair_class_limits_h", &[limit], |limit| limit > least, "above 0 and rising")?;
            least = limit;
        }
        probability("required.availability", self.required.availability)?;
        probability("required.readiness", self.required.readiness)?;
        open_share("required.spares_confidence", self.required.spares_confidence)?;
        if self.types.len() > MAX_TYPES {
            return Err(DomainError::new("the number of types", "at most 500", self.types.len() as f64));
        }

        let hazard = &self.hazard;
        if hazard.events > MAX_EVENTS {
            return Err(DomainError::new("hazard.events", "at most 100000", hazard.events.into()));
        }
        hazard.reach_probability.map(|chance| probability("hazard.reach_probability", chance)).transpose()?;
        hazard.intensity.map(|intensity| non_negative("hazard.intensity", intensity)).transpose()?;
        non_negative("hazard.attenuation_per_m", hazard.attenuation_per_m)?;
        match hazard.scatter {
            Some(Scatter::Normal { mean_m, sigma_m }) => {
                coordinates("hazard.scatter.mean_m", &mean_m).and(lengths("hazard.scatter.sigma_m", &sigma_m))
            }
            Some(Scatter::Uniform { min_m, max_m }) => coordinates("hazard.scatter.min_m", &min_m)
                .and(lengths("hazard.scatter.max_m minus min_m", &[0, 1, 2].map(|axis| max_m[axis] - min_m[axis]))),
            None => Ok(()),
        }
    }
}
