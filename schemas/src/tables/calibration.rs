//! Evidence for calibration, and its outcome.

use crate::table::Rule;
use crate::{Column, Kind, Table, Unit};

pub static PROTECTOR_TESTS: Table = Table {
    name: "protector_tests",
    meaning: "Bench tests of a surge protector",
    columns: &[
        Column::new("test_id", Kind::Text, "Test").key(),
        Column::number("resistance_ohm", Unit::Ohm, 0.001, 100_000.0, "Grounding resistance in the test").required(),
        Column::new("surges_applied", Kind::Int, "Surges applied").within(1.0, 1e9).required(),
        Column::new("surges_passed", Kind::Int, "Surges that got past the protector").within(0.0, 1e9).required(),
    ],
    rules: &[Rule::NotBefore("surges_applied", "surges_passed")],
};

pub static PARAMETERS: Table = Table {
    name: "parameters",
    meaning: "Fitted parameters; the highest version is the active one, and each version is complete",
    columns: &[
        Column::new("version", Kind::Int, "Version, from 1").key(),
        Column::new(
            "scope",
            Kind::Text,
            "`fleet`, `station:ID`, `node:ID` or `soil:NAME`; `version` marks a restored copy",
        )
        .key(),
        Column::new("name", Kind::Text, "Parameter; in the scope `fleet`, a key under [model] in the settings").key(),
        Column::new("value", Kind::Float, "Fitted value"),
        Column::new("low", Kind::Float, "Lower 95% limit"),
        Column::new("high", Kind::Float, "Upper 95% limit"),
        Column::new("evidence", Kind::Text, "What it was fitted to"),
        Column::new("applied_at", Kind::Time, "When the version was stored"),
        Column::new(
            "verdict",
            Kind::Text,
            "The fit on held-out months: `adequate`, `not adequate`, `improved`, `worse` or `not tested`",
        ),
    ],
    rules: &[],
};
