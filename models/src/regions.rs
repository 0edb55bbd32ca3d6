//! What a region has of its own: the `[model.regions.NAME]` sections of the settings.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Hemisphere, Parameters, presets};

/// The name of one of the built-in climates.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct ClimatePreset(String);

impl FromStr for ClimatePreset {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match presets::climate(name) {
            Some(_) => Ok(Self(presets::soil_key(name))),
            None => Err(format!("no climate is called {name:?}; use one of {}", presets::climate_names())),
        }
    }
}

impl TryFrom<String> for ClimatePreset {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        name.parse()
    }
}

impl fmt::Display for ClimatePreset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// A region's own values. Each one that is absent is the fleet's.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RegionParameters {
    pub norm_ohm: Option<f64>,
    pub availability_norm: Option<f64>,
    pub restoration_norm_h: Option<f64>,
    pub climate: Option<ClimatePreset>,
    pub thunder_days: Option<[f64; 12]>,
    pub flash_density_per_km2_year: Option<f64>,
}

fn folded(name: &str) -> impl Iterator<Item = char> {
    name.trim().chars().flat_map(char::to_lowercase)
}

impl Parameters {
    /// A region's section, with its name as the settings spell it. Case matters only if two sections differ by it.
    pub fn region(&self, name: &str) -> Option<(&String, &RegionParameters)> {
        let in_any_case = || self.regions.iter().find(|(key, _)| folded(key).eq(folded(name)));
        self.regions.get_key_value(name).or_else(in_any_case)
    }

    /// The parameters as they hold within one region.
    pub fn in_region(&self, name: &str) -> Cow<'_, Self> {
        let Some((_, own)) = self.region(name) else { return Cow::Borrowed(self) };
        let mut local = self.clone();
        local.regions.clear();
        local.norm_ohm = self.norm_ohm_in(name);
        local.availability_norm = self.availability_norm_in(name);
        local.restoration_norm_h = self.restoration_norm_h_in(name);
        local.network.norm = own.availability_norm.or(self.network.norm);
        // The fleet's thunder days and flash density describe another climate than the region's own.
        if own.climate.is_some() || own.thunder_days.is_some() {
            local.climate.clone_from(&own.climate);
            local.thunder_days = own.thunder_days;
            local.flash_density_per_km2_year = None;
        }
        local.flash_density_per_km2_year = own.flash_density_per_km2_year.or(local.flash_density_per_km2_year);
        Cow::Owned(local)
    }

    /// The greatest resistance allowed at a region's nodes that have no norm of their own.
    pub fn norm_ohm_in(&self, region: &str) -> f64 {
        self.region(region).and_then(|(_, own)| own.norm_ohm).unwrap_or(self.norm_ohm)
    }

    pub fn availability_norm_in(&self, region: &str) -> f64 {
        self.region(region).and_then(|(_, own)| own.availability_norm).unwrap_or(self.availability_norm)
    }

    pub fn restoration_norm_h_in(&self, region: &str) -> f64 {
        self.region(region).and_then(|(_, own)| own.restoration_norm_h).unwrap_or(self.restoration_norm_h)
    }

    /// Thunder days by month from January: those given, else the preset's in this hemisphere.
    pub(crate) fn usual_thunder_days(&self) -> Option<[f64; 12]> {
        self.thunder_days.or_else(|| {
            let preset = presets::climate(&self.climate.as_ref()?.0)?;
            let local = if self.hemisphere == Hemisphere::South { preset.in_the_south() } else { preset };
            local.thunder_days
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::availability::climate_strikes;

    #[test]
    fn a_region_replaces_only_what_it_gives() {
        let text = "norm_ohm = 5\nclimate = 'Temperate'\nflash_density_per_km2_year = 2.81\n\
                    regions.'Південь' = { norm_ohm = 10, climate = 'tropical' }\n\
                    regions.hills = { availability_norm = 0.99, flash_density_per_km2_year = 5.62 }";
        let mut fleet: Parameters = toml::from_str(text).unwrap();
        assert_eq!(["південь ", "hills", "other"].map(|name| fleet.norm_ohm_in(name)), [10.0, 5.0, 5.0]);
        assert_eq!(["Південь", "Hills"].map(|name| fleet.in_region(name).availability_norm), [0.999, 0.99]);

        // June has 7 of the temperate preset's 28.1 thunder days, and 14 in the tropics.
        let tenths =
            |fleet: &Parameters, name, month| (10.0 * climate_strikes(&fleet.in_region(name), month).unwrap()).round();
        assert_eq!(["other", "hills", "Південь"].map(|name| tenths(&fleet, name, 6)), [7.0, 14.0, 14.0]);
        fleet.hemisphere = Hemisphere::South;
        assert_eq!([6, 12].map(|month| tenths(&fleet, "other", month)), [0.0, 7.0]);
    }

    #[test]
    fn an_unknown_climate_lists_the_presets() {
        let error = toml::from_str::<Parameters>("regions.a.climate = 'wet'").unwrap_err().to_string();
        assert!(error.contains("use one of arid, continental"), "{error}");
    }
}
