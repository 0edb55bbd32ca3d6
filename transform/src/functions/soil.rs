//! Soil and electrodes.

use groundwatch_models::electrode::rod_resistance;
use groundwatch_models::{DomainError, probability};

use super::{Body, Formula};

pub(super) const FORMULAS: &[Formula] = &[
    Formula {
        name: "rod_resistance",
        arguments: &["resistivity_ohm_m", "length_m", "diameter_mm", "top_depth_m"],
        meaning: "Resistance in Ω of one vertical rod in uniform soil",
        example: "rod_resistance(100, 3, 16, 0.7)",
        body: Body::Number(|_, given| rod_resistance(given[0], given[1], given[2], given[3])),
    },
    Formula {
        name: "relative_resistivity",
        arguments: &["temp_c", "moisture"],
        meaning: "Resistivity of the default soil as a multiple of that at 20 °C and field capacity",
        example: "relative_resistivity(-5, 0.25)",
        body: Body::Number(|parameters, given| {
            if !(-100.0..=100.0).contains(&given[0]) {
                return Err(DomainError::new("temp_c", "between -100 and 100", given[0]));
            }
            Ok(parameters.soil.relative_resistivity(given[0], probability("moisture", given[1])?))
        }),
    },
];
