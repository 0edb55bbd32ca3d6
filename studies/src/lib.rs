//! Studies that an engineer starts by hand: calibration, simulation, accuracy and stress.

pub mod accuracy;
pub mod calibrate;
pub mod simulate;
pub mod stress;
