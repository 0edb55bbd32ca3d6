//! What an electrode's readings and excavations say of its ageing. Days count from 1970.

mod crossing;
mod drift;
mod series;
mod sizes;
mod steps;
mod wear;

use serde::{Deserialize, Serialize};

pub use self::crossing::Course;
pub use self::drift::{Record, Trend, trends};
#[doc(hidden)]
pub use self::drift::{further_steps, trends_around};
pub use self::series::{Month, SoilTerm};
#[doc(hidden)]
pub use self::sizes::{are_separable, fit_steps};
pub use self::steps::Step;
pub use self::wear::{LossBasis, Metal, Wear};
use crate::{DomainError, positive};

pub const DAYS_PER_YEAR: f64 = 365.25;
/// Nothing is forecast further ahead than this.
const HORIZON_YEARS: f64 = 100.0;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct CorrosionParameters {
    /// The least sudden change of resistance, as a share, that counts as a step.
    pub least_step: f64,
    /// The least change, as a share of the lower value, that sets a new level as soon as it is confirmed.
    pub large_change: f64,
    /// How far a wet or dry year usually moves the resistance, as a share, where years differ at all.
    pub wet_year_shift: f64,
    /// The fastest radial loss that soil can cause. Drift that needs more has another cause.
    pub fastest_loss_mm_per_year: f64,
}

impl Default for CorrosionParameters {
    fn default() -> Self {
        Self { least_step: 0.1, large_change: 0.5, wet_year_shift: 0.04, fastest_loss_mm_per_year: 0.5 }
    }
}

impl CorrosionParameters {
    pub(crate) fn validate(&self) -> Result<(), DomainError> {
        positive("corrosion.least_step", self.least_step)?;
        positive("corrosion.large_change", self.large_change)?;
        positive("corrosion.wet_year_shift", self.wet_year_shift)?;
        positive("corrosion.fastest_loss_mm_per_year", self.fastest_loss_mm_per_year).map(drop)
    }
}

/// What the readings of an electrode show.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    NoReadings,
    TooShort,
    /// The drift's interval holds zero.
    NoTrend,
    Falling,
    /// It rises no faster than loss of metal can explain.
    Corroding,
    /// It rises, and the interval allows both loss of metal and a failing joint.
    Undecided,
    /// It rises faster than loss of metal can explain.
    FailingJoint,
    /// It changed suddenly, and any drift besides is not that of a failing joint.
    Step,
}

impl Status {
    pub fn new(record: &Record, trend: Option<&Trend>, metal: &Metal, parameters: &CorrosionParameters) -> Self {
        let Some(trend) = trend else {
            return if record.months.is_empty() { Self::NoReadings } else { Self::TooShort };
        };
        let fastest = (parameters.fastest_loss_mm_per_year + metal.stray_mm_per_year) * metal.ln_ohm_per_mm;
        let (low, high) = (trend.slope - trend.margin, trend.slope + trend.margin);
        if low > fastest {
            Self::FailingJoint
        } else if !trend.steps.is_empty() {
            Self::Step
        } else if high < 0.0 {
            Self::Falling
        } else if low <= 0.0 {
            Self::NoTrend
        } else if trend.slope <= fastest {
            Self::Corroding
        } else {
            Self::Undecided
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::NoReadings => "no_readings",
            Self::TooShort => "too_short",
            Self::NoTrend => "no_trend",
            Self::Falling => "falling",
            Self::Corroding => "corroding",
            Self::Undecided => "undecided",
            Self::FailingJoint => "failing_joint",
            Self::Step => "step",
        }
    }
}
