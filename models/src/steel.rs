//! Buried steel behind a coating and, perhaps, cathodic protection.

mod defects;
mod life;

use serde::{Deserialize, Serialize};

pub use self::defects::{DefectGrowth, Survey};
pub use self::life::{Life, Section, Weibull, protected_survival};
use crate::{DomainError, positive};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SteelParameters {
    /// Soil is of low aggressiveness above the first resistivity, and medium above the second.
    pub low_above_ohm_m: f64,
    pub medium_above_ohm_m: f64,
    /// Soil is of low aggressiveness up to the first cathodic current density, and medium up to the second.
    pub low_up_to_a_m2: f64,
    pub medium_up_to_a_m2: f64,
    /// Through-defects at which a coating has failed, for sections without their own limit.
    pub defect_limit_per_km: Option<f64>,
    /// The age for which survival is given besides the present one.
    pub horizon_years: f64,
    pub survey_years: f64,
    pub crossing_survey_years: f64,
    pub major_crossing_survey_years: f64,
    pub repair_months: u32,
    /// In built-up areas and under stray currents.
    pub urgent_repair_months: u32,
}

impl Default for SteelParameters {
    fn default() -> Self {
        Self {
            low_above_ohm_m: 50.0,
            medium_above_ohm_m: 20.0,
            low_up_to_a_m2: 0.05,
            medium_up_to_a_m2: 0.2,
            defect_limit_per_km: None,
            horizon_years: 30.0,
            survey_years: 5.0,
            crossing_survey_years: 3.0,
            major_crossing_survey_years: 1.0,
            repair_months: 3,
            urgent_repair_months: 1,
        }
    }
}

impl SteelParameters {
    pub(crate) fn validate(&self) -> Result<(), DomainError> {
        positive("steel.medium_above_ohm_m", self.medium_above_ohm_m)?;
        if positive("steel.low_above_ohm_m", self.low_above_ohm_m)? < self.medium_above_ohm_m {
            return Err(DomainError::new("steel.low_above_ohm_m", "at least medium_above_ohm_m", self.low_above_ohm_m));
        }
        positive("steel.medium_up_to_a_m2", self.medium_up_to_a_m2)?;
        if positive("steel.low_up_to_a_m2", self.low_up_to_a_m2)? > self.medium_up_to_a_m2 {
            return Err(DomainError::new("steel.low_up_to_a_m2", "at most medium_up_to_a_m2", self.low_up_to_a_m2));
        }
        self.defect_limit_per_km.map(|limit| positive("steel.defect_limit_per_km", limit)).transpose()?;
        positive("steel.horizon_years", self.horizon_years)?;
        positive("steel.survey_years", self.survey_years)?;
        positive("steel.crossing_survey_years", self.crossing_survey_years)?;
        positive("steel.major_crossing_survey_years", self.major_crossing_survey_years)?;
        Ok(())
    }

    /// The worse of the two tests, or the one that was made.
    pub fn aggressiveness(&self, resistivity_ohm_m: Option<f64>, current_a_m2: Option<f64>) -> Option<Aggressiveness> {
        let class = |low: bool, medium: bool| match (low, medium) {
            (true, _) => Aggressiveness::Low,
            (_, true) => Aggressiveness::Medium,
            _ => Aggressiveness::High,
        };
        let by_resistivity =
            resistivity_ohm_m.map(|soil| class(soil > self.low_above_ohm_m, soil > self.medium_above_ohm_m));
        by_resistivity.max(current_a_m2.map(|soil| class(soil <= self.low_up_to_a_m2, soil <= self.medium_up_to_a_m2)))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Aggressiveness {
    Low,
    Medium,
    High,
}

impl Aggressiveness {
    pub fn name(self) -> &'static str {
        ["low", "medium", "high"][self as usize]
    }
}

/// What has failed in a section.
#[derive(Debug, Clone, Copy)]
pub struct Condition {
    pub main_failed: bool,
    /// Unknown without surveys and a limit to hold them against.
    pub coating_failed: Option<bool>,
    /// Nothing if there is no cathodic protection.
    pub cathodic_failed: Option<bool>,
}

impl Condition {
    /// 0 for no fault, up to 3 for the main element's. A coating in an unknown state adds nothing to a known fault.
    pub fn fault_class(self, soil: Option<Aggressiveness>) -> Option<u8> {
        match (self.coating_failed, self.cathodic_failed) {
            _ if self.main_failed => Some(3),
            (Some(true), Some(true)) => Some(2),
            (Some(true), Some(false)) | (_, Some(true)) => Some(1),
            (Some(true), None) => soil.map(|soil| if soil == Aggressiveness::Low { 1 } else { 2 }),
            (Some(false), _) => Some(0),
            (None, _) => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Aggressiveness::{High, Low, Medium};
    use super::*;

    #[test]
    fn the_worse_test_sets_the_aggressiveness() {
        let class = |resistivity, current| SteelParameters::default().aggressiveness(resistivity, current);
        assert_eq!([50.1, 50.0, 20.1, 20.0].map(|soil| class(Some(soil), None).unwrap()), [Low, Medium, Medium, High]);
        let by_current = [0.05, 0.051, 0.2, 0.21].map(|current| class(Some(99.0), Some(current)).unwrap());
        assert_eq!(by_current, [Low, Medium, Medium, High]);
        assert_eq!((class(Some(5.0), Some(0.0)), class(None, None)), (Some(High), None));
    }

    #[test]
    fn fault_classes_follow_the_protectors_and_the_soil() {
        for (main_failed, coating_failed, cathodic_failed, soil, class) in [
            (false, Some(false), None, Some(High), Some(0)),
            (false, Some(true), None, Some(Low), Some(1)),
            (false, Some(true), Some(false), Some(High), Some(1)),
            (false, Some(false), Some(true), Some(High), Some(1)),
            (false, Some(true), None, Some(Medium), Some(2)),
            (false, Some(true), Some(true), Some(Low), Some(2)),
            (true, None, None, None, Some(3)),
            (false, Some(true), None, None, None),
            (false, None, Some(false), Some(Low), None),
        ] {
            assert_eq!(Condition { main_failed, coating_failed, cathodic_failed }.fault_class(soil), class);
        }
    }
}
