//! The constants of the soil model, and resistivity.

use serde::{Deserialize, Serialize};

use crate::{DomainError, presets};

/// Soil water freezes over this many degrees below zero.
pub(super) const FREEZING_RANGE_C: f64 = 1.0;
/// Drier soil is taken as this dry: the power law has no limit at zero.
pub(super) const LEAST_MOISTURE: f64 = 0.01;

/// Declares each parameter once, with its default and its range.
macro_rules! soil_parameters {
    ($($(#[$doc:meta])* $name:ident = $default:literal in $low:literal ..= $high:literal,)*) => {
        /// The `[model.soil]` settings. The defaults describe a loam under grass.
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        pub struct SoilParameters {
            $($(#[$doc])* pub $name: f64,)*
        }

        impl Default for SoilParameters {
            fn default() -> Self {
                Self { $($name: $default,)* }
            }
        }

        impl SoilParameters {
            pub const NAMES: &[&str] = &[$(stringify!($name)),*];

            pub fn get(&self, name: &str) -> Option<f64> {
                match name {
                    $(stringify!($name) => Some(self.$name),)*
                    _ => None,
                }
            }

            /// False if there is no such parameter.
            pub fn set(&mut self, name: &str, value: f64) -> bool {
                match name {
                    $(stringify!($name) => self.$name = value,)*
                    _ => return false,
                }
                true
            }

            /// The least and the greatest value of a parameter.
            pub(super) fn range(name: &str) -> (f64, f64) {
                match name {
                    $(stringify!($name) => ($low, $high),)*
                    _ => (f64::MIN, f64::MAX),
                }
            }

            fn check_ranges(&self) -> Result<(), DomainError> {
                $(if !($low..=$high).contains(&self.$name) {
                    let expected = concat!("between ", stringify!($low), " and ", stringify!($high));
                    return Err(DomainError::new(concat!("soil.", stringify!($name)), expected, self.$name));
                })*
                Ok(())
            }
        }
    };
}

soil_parameters! {
    /// At 20 °C and field capacity.
    resistivity_ohm_m = 100.0 in 0.01..=1e6,
    /// The rise of resistivity with each degree of cooling, compounded.
    temp_coefficient = 0.025 in 0.0..=0.1,
    moisture_exponent = -2.0 in -5.0..=0.0,
    /// The power to which the freezing term is raised.
    freezing_strength = 1.0 in 0.0..=4.0,
    /// Thawed.
    conductivity_w_m_k = 1.15 in 0.1..=6.0,
    frozen_conductivity_ratio = 1.3 in 0.5..=4.0,
    dry_heat_capacity_mj_m3_k = 1.21 in 0.1..=4.0,
    /// The share of the water that freezes.
    freezable_share = 0.8 in 0.0..=1.0,
    /// Of grass, litter and still air.
    cover_resistance_m2_k_w = 0.16 in 0.0..=3.0,
    /// How much warmer than the air bare, wet ground is under the year's mean sun.
    surface_offset_c = 0.2 in -10.0..=15.0,
    /// The further warming under twice that sun.
    sun_warming_c = 2.5 in -10.0..=15.0,
    /// The further warming of wholly dry ground.
    dry_warming_c = 1.3 in -5.0..=15.0,
    /// The share of the air's degrees of frost that the surface feels.
    freezing_n_factor = 0.42 in 0.01..=2.0,
    snow_conductivity_w_m_k = 0.45 in 0.03..=5.0,
    snow_density_kg_m3 = 250.0 in 30.0..=700.0,
    melt_mm_per_degree_day = 3.0 in 0.1..=20.0,
    field_capacity = 0.314 in 0.02..=0.9,
    wilting_point = 0.137 in 0.01..=0.8,
    /// The depth of soil whose water makes up the bucket.
    root_zone_m = 1.0 in 0.1..=5.0,
    /// Drying fades with depth, by 1/e over this distance.
    drying_depth_m = 1.5 in 0.1..=20.0,
    /// Multiplies the evaporation that warmth and sun ask for.
    evaporation_factor = 1.0 in 0.0..=5.0,
    /// The filter's time constant, for each metre of depth, as the soil wets.
    wetting_days_per_m = 8.0 in 0.0..=365.0,
    /// The same as it dries.
    drying_days_per_m = 28.0 in 0.0..=1000.0,
}

impl SoilParameters {
    /// Names the first value that the model is not defined for.
    pub fn validate(&self) -> Result<(), DomainError> {
        self.check_ranges()?;
        if self.wilting_point >= self.field_capacity {
            return Err(DomainError::new("soil.wilting_point", "below field_capacity", self.wilting_point));
        }
        Ok(())
    }

    /// These parameters with a preset's values laid over them.
    pub fn of_preset(&self, name: &str) -> Option<Self> {
        let mut soil = self.clone();
        presets::soil(name)?.iter().all(|(name, value)| soil.set(name, *value)).then_some(soil)
    }

    /// Resistivity as a multiple of that at 20 °C and field capacity.
    pub fn relative_resistivity(&self, temp_c: f64, moisture: f64) -> f64 {
        Resistivity::new(self).ln_relative(temp_c, moisture).exp()
    }
}

/// The share of the freezable water that is ice, smooth at both ends.
pub(crate) fn frozen_share(temp_c: f64) -> f64 {
    let cold = (-temp_c / FREEZING_RANGE_C).clamp(0.0, 1.0);
    cold * cold * (3.0 - 2.0 * cold)
}

/// The resistivity law, with its constants worked out.
#[derive(Debug, Clone, Copy)]
pub(super) struct Resistivity {
    per_degree: f64,
    moisture_exponent: f64,
    field_capacity: f64,
    freezing_strength: f64,
}

impl Resistivity {
    pub(super) fn new(soil: &SoilParameters) -> Self {
        Self {
            per_degree: soil.temp_coefficient.ln_1p(),
            moisture_exponent: soil.moisture_exponent,
            field_capacity: soil.field_capacity,
            freezing_strength: soil.freezing_strength,
        }
    }

    pub(super) fn ln_relative(&self, temp_c: f64, moisture: f64) -> f64 {
        let wetness = (moisture.max(LEAST_MOISTURE) / self.field_capacity).ln();
        let thawed = (20.0 - temp_c) * self.per_degree + self.moisture_exponent * wetness;
        if temp_c >= 0.0 {
            return thawed;
        }
        // Shaped on sandy loam: × 2.2 on freezing, × 4.9 at −5 °C and × 15 at −15 °C.
        thawed + self.freezing_strength * frozen_share(temp_c) * (0.776 + 2.5 * (-temp_c / 13.0).ln_1p())
    }
}
