//! Settings: flags stand over `GROUNDWATCH_*` variables, and those over the file.

mod environment;
mod size;

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::Context;
use chrono_tz::Tz;
use groundwatch_models::Parameters;
use serde::{Deserialize, Deserializer, Serialize};

pub(crate) use self::size::Bytes;
use crate::commands::import::ImportSettings;
use crate::commands::ingest::{AlarmSettings, IngestSettings};
use crate::commands::serve::ServeSettings;
use crate::commands::store::MaintainSettings;
use crate::exit::Exit;

pub(crate) const DEFAULT_FILE: &str = "groundwatch.toml";

/// What `init` writes: every key, commented out at its default.
pub(crate) const TEMPLATE: &str = concat!(
    include_str!("template/general.toml"),
    "\n",
    include_str!("template/soil.toml"),
    "\n",
    include_str!("template/corrosion.toml"),
    "\n",
    include_str!("template/services.toml"),
    "\n",
    include_str!("template/import.toml"),
    "\n",
    include_str!("template/ingest.toml"),
    "\n",
    include_str!("template/serve.toml"),
    "\n",
    include_str!("template/maintain.toml"),
);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    pub(crate) store: String,
    #[serde(deserialize_with = "zone")]
    pub(crate) timezone: Tz,
    pub(crate) memory_limit: Option<Bytes>,
    pub(crate) queries_dir: Option<PathBuf>,
    pub(crate) stale_after_days: u16,
    pub(crate) judge_days: Option<std::num::NonZeroU32>,
    pub(crate) model: Parameters,
    pub(crate) import: ImportSettings,
    pub(crate) ingest: IngestSettings,
    pub(crate) alarms: AlarmSettings,
    pub(crate) serve: ServeSettings,
    pub(crate) maintain: MaintainSettings,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            store: "groundwatch-data".into(),
            timezone: Tz::UTC,
            memory_limit: None,
            queries_dir: None,
            stale_after_days: 3,
            judge_days: None,
            model: Default::default(),
            import: Default::default(),
            ingest: Default::default(),
            alarms: Default::default(),
            serve: Default::default(),
            maintain: Default::default(),
        }
    }
}

fn zone<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Tz, D::Error> {
    find_zone(&String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
}

/// A time zone by its name, in any case.
pub(crate) fn find_zone(name: &str) -> Result<Tz, String> {
    let zones = || chrono_tz::TZ_VARIANTS.into_iter();
    zones().find(|zone| zone.name().eq_ignore_ascii_case(name.trim())).ok_or_else(|| {
        let city = format!("/{}", name.trim().replace(' ', "_").to_lowercase());
        match zones().find(|zone| zone.name().to_lowercase().ends_with(&city)) {
            Some(zone) => format!("\"{name}\" is not an IANA time zone; did you mean {zone}?"),
            None => format!("\"{name}\" is not an IANA time zone, such as Europe/Kyiv"),
        }
    })
}

/// An error in TOML, less the line and the value that it quotes if they may hold a password or a token. It may go to a log.
fn without_secrets(error: &str) -> String {
    let is_quote = |line: &&str| line.contains(" |");
    let quote = error.lines().filter(is_quote).collect::<String>().to_lowercase();
    let is_secret =
        ["pas", "tok", "://", "header", "key", "auth", "secret", "template"].iter().any(|mark| quote.contains(mark));
    if !is_secret {
        return error.into();
    }
    let without_value = |line: &str| match (line.strip_prefix("invalid type: "), line.rsplit_once(", expected ")) {
        (Some(_), Some((_, expected))) => format!("invalid type, expected {expected}"),
        _ => line.to_owned(),
    };
    error.lines().filter(|line| !is_quote(line)).map(without_value).collect::<Vec<_>>().join("\n")
}

impl Settings {
    /// Reads `file`, or the default one if it exists, and then the environment.
    pub(crate) fn load(file: Option<&Path>) -> anyhow::Result<Self> {
        let path = file.unwrap_or(Path::new(DEFAULT_FILE));
        let text = match std::fs::read(path) {
            Err(error) if error.kind() == ErrorKind::NotFound && file.is_none() => String::new(),
            bytes => groundwatch_import::decode_text(
                &bytes.with_context(|| format!("cannot read the settings in {}", path.display()))?,
            ),
        };
        let variables = std::env::vars_os()
            .filter_map(|(name, value)| Some((name.into_string().ok()?, value.to_string_lossy().into_owned())));
        Ok(Self::parse(path, &text, variables).map_err(Exit::Usage)?)
    }

    fn parse(path: &Path, text: &str, variables: impl Iterator<Item = (String, String)>) -> Result<Self, String> {
        let in_file = |error: toml::de::Error| {
            let hint = if error.message().contains("escape") { "\nPut a Windows path in 'single quotes'." } else { "" };
            format!("{}: {}{hint}", path.display(), without_secrets(error.to_string().trim_end()))
        };
        // Reading the text itself first gives an error its line and column.
        toml::from_str::<Self>(text).map_err(in_file)?;
        let settings = environment::overlay(text.parse().map_err(in_file)?, variables)?;
        let mut fleet = settings.model.clone();
        fleet.regions.clear();
        fleet.validate().map_err(|error| format!("in the settings under [model], {error}"))?;
        for name in settings.model.regions.keys() {
            let checked = settings.model.in_region(name).validate();
            checked.map_err(|error| format!("in the settings under [model.regions.{name:?}], {error}"))?;
        }
        Ok(settings)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str, variables: &[(&str, &str)]) -> Result<Settings, String> {
        Settings::parse(
            Path::new("g.toml"),
            text,
            variables.iter().map(|(name, value)| (name.to_string(), value.to_string())),
        )
    }

    #[test]
    fn the_template_states_the_defaults() {
        let live: Vec<&str> = TEMPLATE.lines().map(|line| line.strip_prefix("# ").unwrap_or(line)).collect();
        assert!(live.contains(&"norm_ohm = 4.0"));
        assert_eq!(parse(&live.join("\n"), &[]).unwrap(), Settings::default());
        assert_eq!(parse(TEMPLATE, &[]).unwrap(), Settings::default());
    }

    #[test]
    fn variables_stand_over_the_file() {
        let variables = [
            ("GROUNDWATCH_MODEL_NORM_OHM", "10"),
            ("GROUNDWATCH_STORE", "2025"),
            ("GROUNDWATCH_QUERIES_DIR", "7"),
            ("GROUNDWATCH_MEMORY_LIMIT", "1.5 GB"),
            ("GROUNDWATCH_SERVICE_HOST", "set by an orchestrator"),
        ];
        let settings = parse("store = 'x'\n[model]\nnorm_ohm = 2\nrepair_h = 6", &variables).unwrap();
        assert_eq!((settings.model.norm_ohm, settings.model.repair_h, settings.store.as_str()), (10.0, 6.0, "2025"));
        assert_eq!((settings.queries_dir, settings.memory_limit), (Some("7".into()), Some(Bytes(1_500_000_000))));
        let store = |text| parse(text, &[("GROUNDWATCH_DEFAULT_STORE", "/var/lib/groundwatch")]).unwrap().store;
        assert_eq!([store(""), store("store = 'x'")], ["/var/lib/groundwatch", "x"]);
    }

    #[test]
    fn mistakes_are_named() {
        for (text, variable, expected) in [
            ("\ntimezon = 'UTC'", None, "line 2"),
            ("timezone = 'Kyiv'", None, "not an IANA time zone"),
            ("store = \"C:\\data\"", None, "single quotes"),
            ("[[alarms.receiver]]\ntype = 'webhook'\nheaders = 'Key: s3cret'", None, "invalid type, expected a map"),
            ("memory_limit = 'lots'", None, "such as \"2GB\""),
            ("[model]\nnorm_ohm = -1", None, "norm_ohm must be a number above 0"),
            ("[model.regions.east]\navailability_norm = 99", None, "[model.regions.\"east\"], availability_norm must"),
            ("", Some(("GROUNDWATCH_TIME_ZONE", "UTC")), "did you mean GROUNDWATCH_TIMEZONE"),
            ("", Some(("GROUNDWATCH_MODEL_REPAIR_H", "soon")), "GROUNDWATCH_MODEL_REPAIR_H: invalid type"),
        ] {
            let error = parse(text, variable.as_slice()).unwrap_err();
            assert!(error.contains(expected) && !error.contains("s3cret"), "{error}");
        }
    }
}
