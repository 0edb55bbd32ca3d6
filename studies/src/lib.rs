//! Studies that an engineer starts by hand: calibration, simulation, accuracy and stress.

pub mod accuracy;
pub mod calibrate;
pub mod simulate;
mod stations;
pub mod stress;
