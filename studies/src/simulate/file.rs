//! A scenario's TOML file.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use super::published::Published;
use super::{Error, Result};

const MOST_YEARS: usize = 30;
const MOST_SAMPLES: usize = 100;
const MOST_VARIANTS: usize = 16;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    title: Option<String>,
    #[serde(default)]
    description: String,
    years: usize,
    seed: Option<u64>,
    weather_samples: Option<usize>,
    fleet: Option<Fleet>,
    #[serde(default)]
    climate: Table,
    #[serde(default)]
    soil: Table,
    #[serde(default)]
    electrode: Table,
    #[serde(default)]
    lightning: Table,
    #[serde(default)]
    node: Table,
    #[serde(default)]
    inspection: Table,
    #[serde(default)]
    variant: Vec<Variant>,
    #[serde(default)]
    fitted: Vec<String>,
    #[serde(default)]
    published: Vec<Published>,
}

/// Which stored nodes take part.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Fleet {
    pub(super) region: Option<String>,
    pub(super) nodes: Option<Vec<String>>,
}

/// The sections that a variant may change, as they were written: what they leave open differs from node to node.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Variant {
    pub(super) name: String,
    pub(super) climate: Table,
    pub(super) soil: Table,
    pub(super) electrode: Table,
    pub(super) lightning: Table,
    pub(super) node: Table,
    pub(super) inspection: Table,
}

impl Variant {
    fn over(self, base: &Self) -> Self {
        let laid = |base: &Table, own: Table| base.clone().into_iter().chain(own).collect::<Table>();
        let moves = self.climate.contains_key("preset") || self.climate.contains_key("station");
        Self {
            name: self.name,
            climate: if moves { self.climate } else { laid(&base.climate, self.climate) },
            soil: laid(&base.soil, self.soil),
            electrode: laid(&base.electrode, self.electrode),
            lightning: if self.lightning.is_empty() { base.lightning.clone() } else { self.lightning },
            node: laid(&base.node, self.node),
            inspection: laid(&base.inspection, self.inspection),
        }
    }
}

/// A scenario that was read but not yet run.
#[derive(Debug)]
pub struct Scenario {
    pub(super) path: PathBuf,
    pub(super) title: String,
    pub(super) description: String,
    pub(super) years: usize,
    pub(super) seed: u64,
    /// 0 for the plain weather alone.
    pub(super) weather_samples: usize,
    pub(super) fleet: Option<Fleet>,
    /// At least one, each complete.
    pub(super) variants: Vec<Variant>,
    /// Keys whose values were chosen to meet the published figures, and those values.
    pub(super) fitted: Vec<(String, String)>,
    pub(super) published: Vec<Published>,
}

impl Scenario {
    pub fn read(path: &Path) -> Result<Self> {
        let text = std::fs::read_to_string(path).map_err(|error| error.to_string());
        text.and_then(|text| Self::parse(path, &text))
            .map_err(|reason| Error::Scenario { path: path.to_owned(), reason })
    }

    fn parse(path: &Path, text: &str) -> Result<Self, String> {
        let file: File = toml::from_str(text).map_err(|error| error.to_string().trim_end().to_owned())?;
        if !(1..=MOST_YEARS).contains(&file.years) {
            return Err(format!("years must be between 1 and {MOST_YEARS}, not {}", file.years));
        }
        let weather_samples = file.weather_samples.unwrap_or(20);
        if weather_samples > MOST_SAMPLES {
            return Err(format!("weather_samples must be at most {MOST_SAMPLES}, not {weather_samples}"));
        }
        if file.variant.len() > MOST_VARIANTS {
            return Err(format!("there may be at most {MOST_VARIANTS} variants; split the file"));
        }
        for (index, variant) in file.variant.iter().enumerate() {
            if variant.name.trim().is_empty() || file.variant[..index].iter().any(|other| other.name == variant.name) {
                return Err(format!("variant {} needs a `name` of its own", index + 1));
            }
        }
        file.published.iter().try_for_each(|published| published.check(file.years))?;

        let File { climate, soil, electrode, lightning, node, inspection, .. } = file;
        let base = Variant { name: "base".into(), climate, soil, electrode, lightning, node, inspection };
        let sections = Table::try_from(&base).map_err(|error| error.to_string())?;
        let fitted =
            |key: String| match key.split_once('.').and_then(|(section, name)| sections.get(section)?.get(name)) {
                Some(value) => Ok((key, value.to_string())),
                None => Err(format!("`fitted` names {key}, which the scenario does not set")),
            };
        let variants: Vec<Variant> = file.variant.into_iter().map(|variant| variant.over(&base)).collect();
        Ok(Self {
            path: path.to_owned(),
            title: file.title.unwrap_or_else(|| path.file_stem().unwrap_or_default().to_string_lossy().into_owned()),
            description: file.description.trim().to_owned(),
            years: file.years,
            seed: file.seed.unwrap_or(1),
            weather_samples,
            fleet: file.fleet,
            fitted: file.fitted.into_iter().map(fitted).collect::<Result<_, _>>()?,
            variants: if variants.is_empty() { vec![base] } else { variants },
            published: file.published,
        })
    }
}

/// A section as its type. `name` is for the message.
pub(super) fn typed<T: DeserializeOwned>(name: &str, section: Table) -> Result<T, String> {
    section.try_into().map_err(|error| format!("[{name}]: {}", error.to_string().trim_end().replace('\n', " ")))
}

/// `base`, with the values of a section in place of its own.
pub(super) fn overlaid<T: Serialize + DeserializeOwned>(name: &str, base: &T, section: Table) -> Result<T, String> {
    let base = Table::try_from(base).map_err(|error| error.to_string())?;
    typed(name, base.into_iter().chain(section).collect())
}

/// Takes a key out of a section.
pub(super) fn take<T: DeserializeOwned>(name: &str, section: &mut Table, key: &str) -> Result<Option<T>, String> {
    let value = section.remove(key).map(Value::try_into).transpose();
    value.map_err(|error| format!("{name}.{key}: {}", error.to_string().trim_end()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Scenario, String> {
        Scenario::parse(Path::new("case.toml"), text)
    }

    #[test]
    fn a_variant_changes_keys_but_replaces_a_climate() {
        let text = "years = 2\nclimate.station = 'A'\nelectrode = { rod_count = 2, rod_length_m = 3 }
            [[variant]]\nname = 'v'\nclimate.preset = 'arid'\nelectrode.rod_length_m = 6";
        let variant = parse(text).unwrap().variants.remove(0);
        assert_eq!(variant.electrode, "rod_count = 2\nrod_length_m = 6".parse().unwrap());
        assert_eq!(variant.climate, "preset = 'arid'".parse().unwrap());
    }

    #[test]
    fn mistakes_are_named() {
        for (text, expected) in [
            ("years = 31", "between 1 and 30"),
            ("years = 1\nsamples = 3", "line 2"),
            ("years = 1\n[[variant]]\nname = 'a'\n[[variant]]\nname = 'a'", "variant 2"),
            ("years = 1\nfitted = ['soil.resistivity_ohm_m']", "does not set"),
            ("years = 1\npublished = [{ year = 2, figure = 'dynamic', value = 1 }]", "year 2"),
        ] {
            assert!(parse(text).unwrap_err().contains(expected), "{text}");
        }
    }
}
