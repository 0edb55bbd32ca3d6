//! Daily series conditioning, and the models as SQL functions and as steps of the nightly run.

mod calendar;
#[doc(hidden)]
pub mod electrodes;
mod functions;
mod gaps;
#[doc(hidden)]
pub mod histories;
#[doc(hidden)]
pub mod stations;
mod steps;

use chrono_tz::Tz;
use groundwatch_models::Parameters;
use serde::{Deserialize, Serialize};

pub use calendar::{day_start, local_day};
pub use functions::scalar_functions;
pub use steps::{Step, StepContext};

/// Everything besides the tables that a figure depends on.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Assumptions {
    /// Where days begin.
    pub timezone: Tz,
    pub parameters: Parameters,
}
