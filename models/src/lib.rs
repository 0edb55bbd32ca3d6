//! The mathematics of groundwatch, as pure functions: no I/O, async or Arrow.

pub mod availability;
pub mod calibration;
pub mod checks;
pub mod corrosion;
pub mod electrode;
mod error;
pub mod incidents;
#[doc(hidden)]
pub mod levels;
pub mod modelled;
pub mod network;
mod parameters;
pub mod presets;
mod proportion;
mod regions;
pub mod scenario;
pub mod soil;
#[doc(hidden)]
pub mod spans;
pub mod steel;
pub mod stress;
mod sweep;
#[doc(hidden)]
pub mod trials;

pub use error::{DomainError, non_negative, positive, probability};
pub use parameters::{Hemisphere, Parameters};
pub use regions::{ClimatePreset, RegionParameters};
