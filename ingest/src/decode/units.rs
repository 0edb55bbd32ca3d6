//! The units that devices report in, SenML's among them.

use groundwatch_schemas::{Column, Unit};

/// `number × scale + offset`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Linear {
    pub(super) scale: f64,
    pub(super) offset: f64,
}

impl Linear {
    pub(super) const SAME: Self = Self { scale: 1.0, offset: 0.0 };

    pub(super) fn apply(self, number: f64) -> f64 {
        if self == Self::SAME {
            return number;
        }
        // Rounding drops the product's binary noise, which would put a reading at the norm just over it.
        ((number * self.scale + self.offset) * 1e9).round() / 1e9
    }
}

/// A unit's names, and the scale and offset that give the stored unit.
type Known = (&'static [&'static str], f64, f64);

const LENGTHS_MM: &[Known] = &[(&["mm"], 1.0, 0.0), (&["cm"], 10.0, 0.0), (&["m"], 1000.0, 0.0), (&["in"], 25.4, 0.0)];

/// The conversion from the unit `name` to the column's.
pub(super) fn conversion(name: &str, column: &Column) -> Result<Linear, String> {
    let (known, per_stored): (&[Known], f64) = match column.unit {
        Unit::Ohm => (
            &[
                (&["ohm", "Ohm", "Ω"], 1.0, 0.0),
                (&["mohm", "mOhm", "mΩ"], 1e-3, 0.0),
                (&["kohm", "kOhm", "kΩ"], 1e3, 0.0),
            ],
            1.0,
        ),
        Unit::OhmMetre => (&[(&["ohm_m"], 1.0, 0.0), (&["ohm_cm"], 0.01, 0.0)], 1.0),
        Unit::Celsius => (
            &[
                (&["C", "Cel", "degC"], 1.0, 0.0),
                (&["F", "°F", "degF"], 5.0 / 9.0, -160.0 / 9.0),
                (&["K"], 1.0, -273.15),
            ],
            1.0,
        ),
        Unit::VolumeFraction => (&[(&["m3/m3", "/"], 1.0, 0.0), (&["%", "/100"], 0.01, 0.0)], 1.0),
        Unit::Millimetre => (LENGTHS_MM, 1.0),
        Unit::Centimetre => (LENGTHS_MM, 10.0),
        Unit::Metre => (LENGTHS_MM, 1000.0),
        Unit::PerSquareKilometre => (&[(&["1/km2"], 1.0, 0.0)], 1.0),
        _ => return Err("it has no unit".into()),
    };
    match known.iter().find(|(names, ..)| names.contains(&name)) {
        Some(&(_, scale, offset)) => Ok(Linear { scale: scale / per_stored, offset }),
        None if name == column.unit.symbol() => Ok(Linear::SAME),
        None => {
            let names: Vec<&str> = known.iter().map(|(names, ..)| names[0]).collect();
            Err(format!("the unit \"{name:.20}\" is not one of {}", names.join(", ")))
        }
    }
}
