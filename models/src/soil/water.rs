//! Soil moisture: a bucket for the root zone, carried down by an exponential filter, and a small one for the topsoil.
//!
//! Wetness is 0 at the wilting point and 1 at field capacity.

use super::SoilParameters;
use super::column::{LEVELS, LEVELS_M};

/// Wetness beyond this runs off.
const SATURATED: f64 = 1.3;
/// The share of the water above field capacity that is still there a day later.
const UNDRAINED: f64 = 0.8;
/// The topsoil's depth, and its part in the moisture at the surface.
const TOPSOIL_M: f64 = 0.22;
const TOPSOIL_WEIGHT: f64 = 0.8;

#[derive(Debug, Clone)]
pub(super) struct Water {
    root_zone: f64,
    topsoil: f64,
    filtered: [f64; LEVELS],
    moisture: [f64; LEVELS],
    levels: [Level; LEVELS],
    field_capacity: f64,
    root_zone_mm: f64,
    topsoil_mm: f64,
}

#[derive(Debug, Clone, Copy)]
struct Level {
    /// The filter's gain a day.
    wetting: f64,
    drying: f64,
    topsoil_weight: f64,
    /// The moisture lost between wetness 1 and 0.
    swing: f64,
}

impl Water {
    /// At field capacity.
    pub(super) fn new(soil: &SoilParameters) -> Self {
        let available = soil.field_capacity - soil.wilting_point;
        Self {
            root_zone: 1.0,
            topsoil: 1.0,
            filtered: [1.0; LEVELS],
            moisture: [soil.field_capacity; LEVELS],
            levels: LEVELS_M.map(|depth_m| Level {
                wetting: 1.0 / (1.0 + soil.wetting_days_per_m * depth_m),
                drying: 1.0 / (1.0 + soil.drying_days_per_m * depth_m),
                topsoil_weight: TOPSOIL_WEIGHT * (-depth_m / TOPSOIL_M).exp(),
                swing: available * (-depth_m / soil.drying_depth_m).exp(),
            }),
            field_capacity: soil.field_capacity,
            root_zone_mm: 1000.0 * available * soil.root_zone_m,
            topsoil_mm: 1000.0 * available * TOPSOIL_M,
        }
    }

    pub(super) fn moisture(&self) -> &[f64; LEVELS] {
        &self.moisture
    }

    /// 0 at field capacity or wetter, 1 at the wilting point.
    pub(super) fn dryness(&self) -> f64 {
        (1.0 - self.root_zone).max(0.0)
    }

    pub(super) fn step(&mut self, inflow_mm: f64, demand_mm: f64) {
        let drained = |wetness: f64| wetness.clamp(0.0, 1.0) + (wetness.clamp(1.0, SATURATED) - 1.0) * UNDRAINED;
        // Roots keep drawing from drying soil for longer than the surface evaporates.
        let filled = self.root_zone + inflow_mm / self.root_zone_mm;
        self.root_zone = drained(filled - demand_mm / self.root_zone_mm * filled.min(1.0).cbrt());
        let filled = (self.topsoil + inflow_mm / self.topsoil_mm).min(SATURATED);
        self.topsoil = drained(filled * (1.0 - demand_mm / self.topsoil_mm));

        for index in 0..LEVELS {
            let (level, before) = (&self.levels[index], self.filtered[index]);
            let gain = if self.root_zone < before { level.drying } else { level.wetting };
            let filtered = before + gain * (self.root_zone - before);
            let wetness = filtered + level.topsoil_weight * (self.topsoil - filtered);
            self.filtered[index] = filtered;
            self.moisture[index] = self.field_capacity - level.swing * (1.0 - wetness);
        }
    }
}
