//! Driven rods: their resistance through layered soil, and the metal they lose.

use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};

use crate::presets::Material;
use crate::soil::{DEPTHS_M, frozen_share};
use crate::steel::{Aggressiveness, SteelParameters};
use crate::{DomainError, non_negative, positive, probability};

/// The `[model.electrode]` settings: the electrode of a node that describes none, and the corrosion law.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ElectrodeParameters {
    #[serde(deserialize_with = "known_material")]
    pub material: String,
    pub rod_length_m: f64,
    pub rod_diameter_mm: f64,
    pub rod_top_depth_m: f64,
    pub rod_count: u32,
    pub rod_spacing_m: f64,
    /// k: the radial loss of bare steel in its first year.
    pub loss_mm: f64,
    /// n.
    pub loss_exponent: f64,
    /// The share of the cross-section whose loss ends a rod's life.
    pub section_limit: f64,
    /// How fast time runs in soil of low, medium and high aggressiveness.
    pub ageing_by_class: [f64; 3],
    /// The warming that doubles the pace of corrosion.
    pub doubling_c: f64,
    /// The soil in which the pace is 1.
    pub reference_temp_c: f64,
    pub reference_moisture: f64,
}

fn known_material<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    let name = String::deserialize(deserializer)?;
    if Material::named(&name).is_some() {
        return Ok(name);
    }
    Err(serde::de::Error::custom(format!("no material is called {name:?}; use {}", crate::presets::material_names())))
}

impl Default for ElectrodeParameters {
    fn default() -> Self {
        Self {
            material: "steel".into(),
            rod_length_m: 3.0,
            rod_diameter_mm: 16.0,
            rod_top_depth_m: 0.7,
            rod_count: 1,
            rod_spacing_m: 6.0,
            loss_mm: 0.04,
            loss_exponent: 0.8,
            section_limit: 0.5,
            ageing_by_class: [0.5, 1.0, 2.0],
            doubling_c: 10.0,
            reference_temp_c: 10.0,
            reference_moisture: 0.25,
        }
    }
}

impl ElectrodeParameters {
    pub(crate) fn validate(&self) -> Result<(), DomainError> {
        positive("electrode.rod_length_m", self.rod_length_m)?;
        positive("electrode.rod_diameter_mm", self.rod_diameter_mm)?;
        if self.rod_diameter_mm > 1000.0 * self.rod_length_m {
            return Err(DomainError::new(
                "electrode.rod_diameter_mm",
                "at most the rod's length",
                self.rod_diameter_mm,
            ));
        }
        non_negative("electrode.rod_top_depth_m", self.rod_top_depth_m)?;
        if !(1..=1000).contains(&self.rod_count) {
            return Err(DomainError::new("electrode.rod_count", "between 1 and 1000", self.rod_count.into()));
        }
        positive("electrode.rod_spacing_m", self.rod_spacing_m)?;
        non_negative("electrode.loss_mm", self.loss_mm)?;
        positive("electrode.loss_exponent", self.loss_exponent)?;
        probability("electrode.section_limit", positive("electrode.section_limit", self.section_limit)?)?;
        for ageing in self.ageing_by_class {
            positive("electrode.ageing_by_class", ageing)?;
        }
        if !(1.0..).contains(&self.doubling_c) {
            return Err(DomainError::new("electrode.doubling_c", "1 or more", self.doubling_c));
        }
        if !(-20.0..=50.0).contains(&self.reference_temp_c) {
            return Err(DomainError::new("electrode.reference_temp_c", "between -20 and 50", self.reference_temp_c));
        }
        positive("electrode.reference_moisture", self.reference_moisture).map(drop)
    }

    /// The rods of a node that describes none.
    pub fn rods(&self) -> Rods {
        Rods {
            length_m: self.rod_length_m,
            diameter_mm: self.rod_diameter_mm,
            top_depth_m: self.rod_top_depth_m,
            count: self.rod_count,
            spacing_m: self.rod_spacing_m,
        }
    }

    /// How fast time runs for metal in this soil. Soil of unknown resistivity counts as medium.
    pub fn ageing(&self, classes: &SteelParameters, soil_resistivity_ohm_m: Option<f64>) -> f64 {
        let [low, medium, high] = self.ageing_by_class;
        match classes.aggressiveness(soil_resistivity_ohm_m, None) {
            Some(Aggressiveness::Low) => low,
            Some(Aggressiveness::Medium) | None => medium,
            Some(Aggressiveness::High) => high,
        }
    }

    /// How fast time runs on a day: faster when warm and wet, and not at all in frozen soil.
    pub fn pace(&self, temp_c: f64, moisture: f64) -> f64 {
        let warmth = ((temp_c - self.reference_temp_c) / self.doubling_c).exp2();
        warmth * moisture / self.reference_moisture * (1.0 - frozen_share(temp_c))
    }

    /// The radial loss that ends a rod's life.
    pub fn limit_mm(&self, new_diameter_mm: f64) -> f64 {
        new_diameter_mm / 2.0 * (1.0 - (1.0 - self.section_limit).sqrt())
    }

    /// How these rods waste away; `None` for a material that is no preset. The current is shared among the rods.
    pub fn wear(&self, material: Option<&str>, rods: &Rods, stray_current_a: f64) -> Option<Wear> {
        let material = Material::named(material.unwrap_or(&self.material))?;
        let m3_per_year = stray_current_a * material.kg_per_ampere_year / material.density_kg_m3;
        Some(Wear {
            loss_mm: self.loss_mm * material.loss_factor,
            loss_exponent: self.loss_exponent,
            diameter_mm: rods.diameter_mm,
            stray_mm2_per_year: 1e6 * m3_per_year / (rods.length_m * f64::from(rods.count)),
        })
    }
}

/// Equal vertical rods in a line.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rods {
    pub length_m: f64,
    pub diameter_mm: f64,
    pub top_depth_m: f64,
    pub count: u32,
    pub spacing_m: f64,
}

impl Rods {
    /// The resistance in soil of one resistivity. Infinite once no metal is left.
    pub fn resistance_ohm(&self, resistivity_ohm_m: f64) -> f64 {
        let (length, middle) = (self.length_m, self.top_depth_m + self.length_m / 2.0);
        let image = 0.5 * ((4.0 * middle + length) / (4.0 * middle - length)).ln();
        let one = ((2000.0 * length / self.diameter_mm).ln() + image) / (TAU * length);
        let neighbours: f64 = (2..=self.count).map(|rod| 2.0 / f64::from(rod)).sum();
        // Rods closer than the formula is meant for are still no worse than one of them.
        let all = ((one + neighbours / (TAU * self.spacing_m)) / f64::from(self.count)).min(one);
        resistivity_ohm_m * all
    }

    pub fn thinned(&self, radial_loss_mm: f64) -> Self {
        Self { diameter_mm: (self.diameter_mm - 2.0 * radial_loss_mm).max(0.0), ..*self }
    }

    /// The share of a rod that lies nearest to each of [`DEPTHS_M`].
    pub fn shares(&self) -> [f64; 6] {
        let above = |level: usize| match level {
            0 => 0.0,
            6 => 1.0,
            _ => (((DEPTHS_M[level - 1] + DEPTHS_M[level]) / 2.0 - self.top_depth_m) / self.length_m).clamp(0.0, 1.0),
        };
        std::array::from_fn(|level| above(level + 1) - above(level))
    }
}

/// The resistivity that a rod sees, from its share in each layer.
pub fn parallel(shares: &[f64], resistivities: &[f64]) -> f64 {
    1.0 / shares.iter().zip(resistivities).map(|(share, resistivity)| share / resistivity).sum::<f64>()
}

/// The resistance of one rod in uniform soil.
pub fn rod_resistance(
    resistivity_ohm_m: f64,
    length_m: f64,
    diameter_mm: f64,
    top_depth_m: f64,
) -> Result<f64, DomainError> {
    positive("resistivity_ohm_m", resistivity_ohm_m)?;
    positive("length_m", length_m)?;
    if positive("diameter_mm", diameter_mm)? > 1000.0 * length_m {
        return Err(DomainError::new("diameter_mm", "at most the rod's length", diameter_mm));
    }
    non_negative("top_depth_m", top_depth_m)?;
    Ok(Rods { length_m, diameter_mm, top_depth_m, count: 1, spacing_m: 1.0 }.resistance_ohm(resistivity_ohm_m))
}

/// The law by which one electrode loses metal.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Wear {
    pub loss_mm: f64,
    pub loss_exponent: f64,
    /// When new.
    pub diameter_mm: f64,
    /// The cross-section that stray current takes from each rod.
    pub stray_mm2_per_year: f64,
}

impl Wear {
    /// Corrosion over `aged_years`, which run at the soil's pace, and stray current over `years` of the calendar.
    pub fn radial_loss_mm(&self, aged_years: f64, years: f64) -> f64 {
        let new = self.diameter_mm / 2.0;
        let corroded = (new - self.loss_mm * aged_years.max(0.0).powf(self.loss_exponent)).max(0.0);
        new - (corroded * corroded - self.stray_mm2_per_year * years.max(0.0) / PI).max(0.0).sqrt()
    }

    /// The age at which a loss is reached, if that is within 1,000 years.
    pub fn years_to(&self, radial_loss_mm: f64, ageing: f64) -> Option<f64> {
        let reached = |years: f64| self.radial_loss_mm(years * ageing, years) >= radial_loss_mm;
        let (mut before, mut after) = (0.0, 1000.0);
        reached(after).then(|| {
            for _ in 0..40 {
                let middle = (before + after) / 2.0;
                *(if reached(middle) { &mut after } else { &mut before }) = middle;
            }
            after
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn law() -> ElectrodeParameters {
        ElectrodeParameters::default()
    }

    #[test]
    fn reproduces_the_reference_values() {
        assert!((rod_resistance(100.0, 3.0, 16.0, 0.7).unwrap() - 33.327).abs() < 5e-4);
        let shares = [0.2, 0.2, 0.2, 0.2, 0.2, 2.0].map(|metres| metres / 3.0);
        assert!((parallel(&shares, &[2000.0, 1500.0, 1000.0, 500.0, 250.0, 100.0]) - 138.67).abs() < 5e-3);
        // 33.327 / 3 × (1 + 2 × (1/2 + 1/3) × 100 / (2π × 33.327 × 6))
        assert!((Rods { count: 3, ..law().rods() }.resistance_ohm(100.0) - 12.583).abs() < 1e-3);
    }

    #[test]
    fn half_the_section_adds_five_and_a_half_percent() {
        let rods = law().rods();
        let rise = rods.thinned(law().limit_mm(16.0)).resistance_ohm(1.0) / rods.resistance_ohm(1.0);
        assert!((rise - 1.055).abs() < 5e-4, "{rise}");
    }

    #[test]
    fn an_ampere_year_takes_nine_kilograms_of_steel() {
        let rods = Rods { count: 2, ..law().rods() };
        let left = rods.thinned(law().wear(None, &rods, 0.1).unwrap().radial_loss_mm(0.0, 2.0)).diameter_mm;
        let kg = 2.0 * 3.0 * PI / 4.0 * (16.0 * 16.0 - left * left) * 1e-6 * 7850.0;
        assert!((kg - 0.2 * 9.13).abs() < 1e-9, "{kg}");
    }

    #[test]
    fn corrosion_follows_the_soil() {
        assert_eq!(
            [51.0, 50.0, 21.0, 20.0].map(|resistivity| law().ageing(&SteelParameters::default(), Some(resistivity))),
            [0.5, 1.0, 1.0, 2.0]
        );
        assert_eq!(
            [(10.0, 0.25), (20.0, 0.25), (10.0, 0.125), (-2.0, 0.3)].map(|(t, m)| law().pace(t, m)),
            [1.0, 2.0, 0.5, 0.0]
        );
        let wear = law().wear(None, &law().rods(), 0.0).unwrap();
        // 32^0.8 is 16.
        assert!((wear.years_to(0.64, 2.0).unwrap() - 16.0).abs() < 1e-6);
    }

    #[test]
    fn impossible_rods_are_refused() {
        for [resistivity, length, diameter, top] in
            [[0.0, 3.0, 16.0, 0.7], [100.0, -3.0, 16.0, 0.7], [100.0, 0.1, 900.0, 0.7], [100.0, 3.0, 16.0, f64::NAN]]
        {
            assert!(rod_resistance(resistivity, length, diameter, top).is_err());
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn more_metal_never_hurts(length_m in 0.5..30.0, top_depth_m in 0.0..5.0, count in 1..20_u32, spacing_m in 0.1..20.0) {
            let rods = Rods { length_m, diameter_mm: 16.0, top_depth_m, count, spacing_m };
            let (ohm, one) = (rods.resistance_ohm(100.0), Rods { count: 1, ..rods }.resistance_ohm(100.0));
            prop_assert!(one / f64::from(count) <= ohm * (1.0 + 1e-12) && ohm <= one);
            prop_assert!(rods.thinned(1.0).resistance_ohm(100.0) > ohm);
            prop_assert!((rods.shares().iter().sum::<f64>() - 1.0).abs() < 1e-12);
        }
    }
}
