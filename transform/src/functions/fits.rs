//! Corrosion as SQL functions.

use groundwatch_models::probability;

use super::{Body, Formula};

pub(super) const FORMULAS: &[Formula] = &[Formula {
    name: "corrosion_pace",
    arguments: &["temp_c", "moisture"],
    meaning: "How fast buried metal ages in such soil: 1 at 10 °C and a moisture of 0.25, and 0 when it is frozen",
    example: "corrosion_pace(20, 0.25)",
    body: Body::Number(|parameters, given| Ok(parameters.electrode.pace(given[0], probability("moisture", given[1])?))),
}];
