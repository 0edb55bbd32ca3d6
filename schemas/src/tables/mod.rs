//! Every table with a key: those that users load, and those that the product keeps.

#[rustfmt::skip]
mod aliases;
mod assets;
mod calibration;
mod collected;
mod readings;
mod runs;
mod services;
mod work;

pub use assets::{ASSET_ALIASES, ELECTRODE_VISITS, INCIDENT_LOGS, INCIDENTS, LINES, NODES};
pub use calibration::{PARAMETERS, PROTECTOR_TESTS};
pub use collected::{ALARMS, DEVICE_FAULTS, IMPORTED_FILES, REJECTS};
pub use readings::{ELECTRODE_TESTS, GROUNDING, SOIL_PROBES, STROKES, WEATHER};
pub use runs::RUNS;
pub use services::{CHANNELS, COATING_SURVEYS, PIPE_SECTIONS, ROUTES};
pub use work::WORK_LOG;

use crate::Table;

/// The tables that users load.
pub static INPUTS: &[&Table] = &[
    &NODES,
    &GROUNDING,
    &WEATHER,
    &SOIL_PROBES,
    &ELECTRODE_VISITS,
    &LINES,
    &INCIDENTS,
    &CHANNELS,
    &ROUTES,
    &PIPE_SECTIONS,
    &COATING_SURVEYS,
    &PROTECTOR_TESTS,
    &ELECTRODE_TESTS,
    &STROKES,
];

/// The tables that only the product writes.
pub static KEPT: &[&Table] = &[
    &REJECTS,
    &ALARMS,
    &DEVICE_FAULTS,
    &RUNS,
    &PARAMETERS,
    &INCIDENT_LOGS,
    &IMPORTED_FILES,
    &WORK_LOG,
    &ASSET_ALIASES,
];

pub fn all() -> impl Iterator<Item = &'static Table> {
    INPUTS.iter().chain(KEPT).copied()
}

pub fn find(name: &str) -> Option<&'static Table> {
    all().find(|table| table.name == name)
}
