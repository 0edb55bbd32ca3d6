//! Snow, water and heat, stepped together.

use std::ops::Range;

use super::column::{Column, LEVELS, LEVELS_M, Medium, at_depth};
use super::parameters::{FREEZING_RANGE_C, Resistivity};
use super::water::Water;
use super::{Forcing, Normals, Profile, Record, SoilParameters};

/// Where each of [`super::DEPTHS_M`] stands among the column's levels.
pub(super) const REPORTED: [usize; 6] = [2, 3, 6, 9, 12, 14];
const YEAR: usize = 365;
const WATER_J_M3_K: f64 = 4.18e6;
const ICE_J_M3_K: f64 = 2.1e6;
const FUSION_J_M3: f64 = 334e6;
/// Soil is on the whole a little drier than field capacity.
const USUAL_FILL: f64 = 0.85;
/// Snow this deep covers all the ground.
const FULL_COVER_M: f64 = 0.05;
/// Evaporation for each degree above −4 °C under the year's mean sun.
const EVAPORATION_MM_PER_DEGREE: f64 = 0.105;
/// The snowfall that a station without a rain gauge is given on a freezing day.
const UNGAUGED_MM: f64 = 1.0;

#[derive(Debug, Clone)]
pub(crate) struct Ground<'a> {
    soil: &'a SoilParameters,
    resistivity: Resistivity,
    column: Column,
    water: Water,
    /// The water that the pack holds. A measured depth replaces the depth, but adds no water.
    pack_mm: f64,
    snow_depth_m: f64,
}

pub(super) fn medium(soil: &SoilParameters) -> Medium {
    let (dry, water) = (1e6 * soil.dry_heat_capacity_mj_m3_k, USUAL_FILL * soil.field_capacity);
    Medium {
        thawed_w_m_k: soil.conductivity_w_m_k,
        frozen_w_m_k: soil.conductivity_w_m_k * soil.frozen_conductivity_ratio,
        thawed_j_m3_k: dry + WATER_J_M3_K * water,
        frozen_j_m3_k: dry + ICE_J_M3_K * water,
        latent_j_m3: FUSION_J_M3 * water * soil.freezable_share,
        freezing_range_c: FREEZING_RANGE_C,
    }
}

impl<'a> Ground<'a> {
    /// The ground after living through the first year of this weather twice.
    pub(crate) fn spun_up(soil: &'a SoilParameters, weather: &[Forcing]) -> Self {
        let year = &weather[..weather.len().min(YEAR)];
        let days = year.len().max(1) as f64;
        let mean_c =
            year.iter().map(|day| day.air_temp_c.max(day.air_temp_c * soil.freezing_n_factor)).sum::<f64>() / days;
        let mut ground = Self {
            soil,
            resistivity: Resistivity::new(soil),
            column: Column::new(medium(soil), mean_c + soil.surface_offset_c),
            water: Water::new(soil),
            pack_mm: 0.0,
            snow_depth_m: 0.0,
        };
        for _ in 0..2 {
            let mut sums = [0.0; LEVELS];
            for day in year {
                ground.step(day);
                sums.iter_mut().zip(ground.column.temp_c()).for_each(|(sum, temp_c)| *sum += temp_c);
            }
            // At equilibrium every depth has the same yearly mean, which conduction alone needs a decade to reach.
            for level in (0..LEVELS).filter(|level| LEVELS_M[*level] > 3.0) {
                ground.column.warm(level, (sums[REPORTED[3]] - sums[level]) / days);
            }
        }
        ground
    }

    /// Calls `visit` at the end of each of these days of a station's bridged weather.
    pub(super) fn follow(
        soil: &'a SoilParameters,
        record: &Record,
        normals: &Normals,
        days: Range<i32>,
        visit: impl FnMut(i32, &Self),
    ) {
        let weather = normals.bridge(record, days.start..days.end.max(days.start + YEAR as i32));
        Self::replay(soil, &weather, days, record.first_day, visit);
    }

    /// The same for weather that is bridged already, from `days.start` and for a year at least.
    pub(super) fn replay(
        soil: &'a SoilParameters,
        weather: &[Forcing],
        days: Range<i32>,
        first_reported: i32,
        mut visit: impl FnMut(i32, &Self),
    ) {
        let mut ground = Self::spun_up(soil, weather);
        for (day, forcing) in days.zip(weather) {
            // Another year's rain says nothing of this one's, so the water balance opens at field capacity.
            if day == first_reported {
                ground.water = Water::new(soil);
            }
            ground.step(forcing);
            visit(day, &ground);
        }
    }

    pub(crate) fn step(&mut self, day: &Forcing) {
        let (soil, air_c) = (self.soil, day.air_temp_c);
        let precip_mm = day.precip_mm.unwrap_or(UNGAUGED_MM);
        let snowfall_mm = precip_mm * ((2.0 - air_c) / 4.0).clamp(0.0, 1.0);
        let thaw_mm = soil.melt_mm_per_degree_day * air_c.max(0.0);
        let melt_mm = thaw_mm.min(self.pack_mm + snowfall_mm);
        self.pack_mm += snowfall_mm - melt_mm;
        let grown_m = (self.snow_depth_m + (snowfall_mm - thaw_mm) / soil.snow_density_kg_m3).max(0.0);
        self.snow_depth_m = day.snow_depth_m.unwrap_or(grown_m);
        let bare = 1.0 - (self.snow_depth_m / FULL_COVER_M).min(1.0);

        if day.precip_mm.is_some() {
            let demand_mm = soil.evaporation_factor * EVAPORATION_MM_PER_DEGREE * day.sun * (air_c + 4.0).max(0.0);
            self.water.step(precip_mm - snowfall_mm + melt_mm, bare * demand_mm);
        }

        let sunlit_c = soil.surface_offset_c
            + soil.sun_warming_c * (day.sun - 1.0)
            + soil.dry_warming_c * day.sun * self.water.dryness();
        let surface_c = bare * sunlit_c + if air_c < 0.0 { air_c * soil.freezing_n_factor } else { air_c };
        // Melting snow stays at 0 °C.
        let surface_c = if surface_c > 0.0 { bare * surface_c } else { surface_c };
        self.column.step(surface_c, soil.cover_resistance_m2_k_w + self.snow_depth_m / soil.snow_conductivity_w_m_k);
    }

    pub(crate) fn profile(&self) -> Profile {
        let temp_c = REPORTED.map(|level| self.column.temp_c()[level]);
        let moisture = REPORTED.map(|level| self.water.moisture()[level]);
        let relative = |depth: usize| self.resistivity.ln_relative(temp_c[depth], moisture[depth]).exp();
        Profile { temp_c, moisture, relative_resistivity: std::array::from_fn(relative) }
    }

    pub(super) fn temp_c(&self, depth_m: f64) -> f64 {
        at_depth(self.column.temp_c(), depth_m)
    }

    pub(super) fn moisture(&self, depth_m: f64) -> f64 {
        at_depth(self.water.moisture(), depth_m)
    }

    /// The greatest depth that is below 0 °C.
    pub(crate) fn frost_depth_m(&self) -> f64 {
        let temp_c = self.column.temp_c();
        match temp_c.iter().rposition(|temp_c| *temp_c < 0.0) {
            None => 0.0,
            Some(level) if level == LEVELS - 1 => LEVELS_M[level],
            Some(level) => {
                let share = temp_c[level] / (temp_c[level] - temp_c[level + 1]);
                LEVELS_M[level] + share * (LEVELS_M[level + 1] - LEVELS_M[level])
            }
        }
    }
}
