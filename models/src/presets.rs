//! Named soils, electrode materials and climates, read from `data/presets`.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::scenario::Climate;

type Presets<T> = LazyLock<BTreeMap<String, T>>;

static SOILS: Presets<BTreeMap<String, f64>> = LazyLock::new(|| parse(include_str!("../../data/presets/soils.toml")));
static MATERIALS: Presets<Material> = LazyLock::new(|| parse(include_str!("../../data/presets/materials.toml")));
static CLIMATES: Presets<Climate> = LazyLock::new(|| parse(include_str!("../../data/presets/climates.toml")));

/// A file groups each preset's values by their source, so none can be added without one.
fn parse<T: DeserializeOwned>(text: &str) -> BTreeMap<String, T> {
    let presets: BTreeMap<String, BTreeMap<String, toml::Table>> =
        toml::from_str(text).expect("the presets are built in, and tested");
    let merge = |sources: BTreeMap<String, toml::Table>| sources.into_values().flatten().collect::<toml::Table>();
    (presets.into_iter())
        .map(|(name, sources)| (name, merge(sources).try_into().expect("the presets are built in, and tested")))
        .collect()
}

/// A name as the presets spell it: `Sandy Loam` is `sandy_loam`.
pub fn soil_key(name: &str) -> String {
    let words: Vec<&str> = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    words.join("_").to_lowercase()
}

fn names<T>(presets: &BTreeMap<String, T>) -> String {
    presets.keys().map(String::as_str).collect::<Vec<_>>().join(", ")
}

/// The soils, as a list for a message.
pub fn soil_names() -> String {
    names(&SOILS)
}

/// The materials, as a list for a message.
pub fn material_names() -> String {
    names(&MATERIALS)
}

/// The climates, as a list for a message.
pub fn climate_names() -> String {
    names(&CLIMATES)
}

pub(crate) fn soil(name: &str) -> Option<&'static BTreeMap<String, f64>> {
    SOILS.get(&soil_key(name))
}

pub fn climate(name: &str) -> Option<Climate> {
    CLIMATES.get(&soil_key(name)).cloned()
}

/// What an electrode is made of.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Material {
    /// Its loss to corrosion beside bare steel's.
    pub loss_factor: f64,
    pub kg_per_ampere_year: f64,
    pub density_kg_m3: f64,
}

impl Material {
    pub fn named(name: &str) -> Option<Self> {
        let key = soil_key(name).replace("galvanised", "galvanized");
        MATERIALS.get(&key).or_else(|| MATERIALS.get(&format!("{key}_steel"))).copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::soil::SoilParameters;

    #[test]
    fn every_preset_is_valid() {
        for (name, values) in SOILS.iter() {
            let soil = SoilParameters::default().of_preset(name).unwrap();
            soil.validate().unwrap();
            assert!(values.iter().all(|(key, value)| soil.get(key) == Some(*value)), "{name}");
        }
        CLIMATES.values().for_each(|climate| climate.validate().unwrap());
        assert!(MATERIALS.values().all(|material| material.loss_factor > 0.0 && material.density_kg_m3 > 0.0));
    }

    #[test]
    fn the_default_soil_is_loam() {
        assert_eq!(SoilParameters::default().of_preset("Loam"), Some(SoilParameters::default()));
    }

    #[test]
    fn names_match_in_any_case_and_spacing() {
        assert_eq!(soil_key(" Sandy - Loam "), "sandy_loam");
        assert_eq!(Material::named("Galvanised"), Some(MATERIALS["galvanized_steel"]));
        assert_eq!(Material::named("wood"), None);
    }

    #[test]
    fn metal_lost_to_current_follows_faradays_law() {
        for (name, kg_per_mol) in [("steel", 0.055845), ("copper", 0.063546)] {
            let expected = kg_per_mol * 365.25 * 86_400.0 / (2.0 * 96_485.0);
            assert!((MATERIALS[name].kg_per_ampere_year - expected).abs() < 0.005, "{name}");
        }
    }
}
