//! The `[ingest]` and `[alarms]` sections of the settings.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use chrono_tz::Tz;
use groundwatch_models::Parameters;
pub(crate) use groundwatch_notify::Secret;
use groundwatch_notify::{Receiver, ReceiverSettings};
use serde::de::value::MapAccessDeserializer;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::{Error, Result};

/// Everything that an ingester is told.
#[derive(Debug, Clone, Default)]
pub struct Config {
    pub ingest: IngestSettings,
    pub alarms: AlarmSettings,
    /// The zone of times that name none.
    pub timezone: Tz,
    /// Gives the norm of nodes without their own, and what counts as near it.
    pub model: Parameters,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct IngestSettings {
    /// One address, or several with commas between them.
    #[serde(deserialize_with = "one_or_list")]
    pub broker: Option<String>,
    pub client_id: Option<String>,
    /// The group of a shared subscription.
    pub share: Option<String>,
    /// Where to serve `/metrics` and `/health`.
    pub metrics: Option<String>,
    pub(crate) protocol: Protocol,
    pub(crate) username: Option<String>,
    pub(crate) password: Option<Secret>,
    pub(crate) password_file: Option<PathBuf>,
    pub(crate) ca_file: Option<PathBuf>,
    pub(crate) cert_file: Option<PathBuf>,
    pub(crate) key_file: Option<PathBuf>,
    pub(crate) keep_alive_s: u16,
    pub(crate) session_expiry_days: u16,
    pub(crate) flush_interval_s: f64,
    pub(crate) journal_dir: Option<PathBuf>,
    pub(crate) default_topics: bool,
    pub(crate) mapping: Vec<MappingSettings>,
}

impl Default for IngestSettings {
    fn default() -> Self {
        Self {
            broker: None,
            client_id: None,
            share: None,
            metrics: None,
            protocol: Protocol::V5,
            username: None,
            password: None,
            password_file: None,
            ca_file: None,
            cert_file: None,
            key_file: None,
            keep_alive_s: 30,
            session_expiry_days: 30,
            flush_interval_s: 5.0,
            journal_dir: None,
            default_topics: true,
            mapping: Vec::new(),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Protocol {
    #[serde(rename = "5")]
    V5,
    #[serde(rename = "3.1.1")]
    V311,
}

fn one_or_list<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "an address, or a list of addresses")]
    enum Addresses {
        One(String),
        List(Vec<String>),
    }
    Ok(Option::deserialize(deserializer)?.map(|addresses| match addresses {
        Addresses::One(address) => address,
        Addresses::List(addresses) => addresses.join(","),
    }))
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Format {
    /// JSON, SenML, or one bare value.
    #[default]
    Json,
    Form,
    Delimited,
}

/// One `[[ingest.mapping]]`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct MappingSettings {
    pub(crate) topic: String,
    pub(crate) table: String,
    /// Whether a message with none of the mapped values is normal, and no reject.
    #[serde(default)]
    pub(crate) ignore_empty: bool,
    #[serde(default)]
    pub(crate) format: Format,
    pub(crate) delimiter: Option<char>,
    /// The path of an array whose elements are the rows.
    pub(crate) rows: Option<String>,
    #[serde(default)]
    pub(crate) columns: BTreeMap<String, FieldOrTable>,
}

/// Where a column's value comes from.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ColumnSettings {
    pub(crate) field: Option<String>,
    pub(crate) topic_segment: Option<usize>,
    pub(crate) value: Option<serde_json::Value>,
    pub(crate) scale: Option<f64>,
    pub(crate) offset: Option<f64>,
    pub(crate) unit: Option<String>,
    /// The field is a running total, of which the rise is stored.
    pub(crate) counter: bool,
    /// Values by which the device says that it has none, and that the resistance is beyond its range.
    pub(crate) missing: Vec<serde_json::Value>,
    pub(crate) over_range: Vec<serde_json::Value>,
    /// What the device's words stand for; `*` is any other.
    pub(crate) words: BTreeMap<String, serde_json::Value>,
    /// A time's `strftime` format, and its zone if that is not the settings' own.
    pub(crate) format: Option<String>,
    pub(crate) timezone: Option<Tz>,
}

/// `"a.b"` is short for `{ field = "a.b" }`. An untagged enum would not name a misspelt key.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(transparent)]
pub(crate) struct FieldOrTable(pub(crate) ColumnSettings);

impl<'de> Deserialize<'de> for FieldOrTable {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Either;

        impl<'de> Visitor<'de> for Either {
            type Value = ColumnSettings;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a field's name, or a table such as { topic_segment = 2 } or { value = 0.5 }")
            }

            fn visit_str<E>(self, field: &str) -> Result<Self::Value, E> {
                Ok(ColumnSettings { field: Some(field.into()), ..Default::default() })
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
                ColumnSettings::deserialize(MapAccessDeserializer::new(map))
            }
        }

        deserializer.deserialize_any(Either).map(Self)
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AlarmSettings {
    pub(crate) enabled: bool,
    pub(crate) publish: bool,
    pub(crate) hysteresis_share: f64,
    pub(crate) step_share: f64,
    pub(crate) silent_after_h: f64,
    pub(crate) max_age_h: f64,
    pub(crate) rejected_after: u32,
    /// Such addresses often hold a token.
    pub(crate) webhook: Option<Secret>,
    pub(crate) receiver: Vec<ReceiverSettings>,
}

impl Default for AlarmSettings {
    fn default() -> Self {
        Self {
            enabled: true,
            publish: true,
            hysteresis_share: 0.02,
            step_share: 0.3,
            silent_after_h: 25.0,
            max_age_h: 24.0,
            rejected_after: 3,
            webhook: None,
            receiver: Vec::new(),
        }
    }
}

/// The name of the receiver that `alarms.webhook` stands for.
pub(crate) const WEBHOOK: &str = "alarms.webhook";

impl AlarmSettings {
    /// Every `[[alarms.receiver]]`, and `alarms.webhook`.
    pub fn receivers(&self) -> Result<Vec<Receiver>> {
        let webhook = self.webhook.as_ref().map(|url| ReceiverSettings::webhook(WEBHOOK, url));
        Receiver::all(webhook.iter().chain(&self.receiver)).map_err(|invalid| Error::Settings(invalid.to_string()))
    }
}

impl Config {
    /// Checks the numbers and names. Addresses, files and mappings are checked where they are read.
    pub(crate) fn validate(&self) -> Result<()> {
        let Self { ingest, alarms, .. } = self;
        within("ingest.keep_alive_s", ingest.keep_alive_s.into(), 1.0..=3600.0)?;
        within("ingest.session_expiry_days", ingest.session_expiry_days.into(), 1.0..=36_500.0)?;
        within("ingest.flush_interval_s", ingest.flush_interval_s, 0.0..=3600.0)?;
        within("alarms.hysteresis_share", alarms.hysteresis_share, 0.0..=0.5)?;
        within("alarms.step_share", alarms.step_share, 0.01..=1000.0)?;
        within("alarms.silent_after_h", alarms.silent_after_h, 0.0001..=1e6)?;
        within("alarms.max_age_h", alarms.max_age_h, 0.0001..=1e6)?;
        within("alarms.rejected_after", alarms.rejected_after.into(), 1.0..=1e9)?;
        for (key, name) in [("the client id", &ingest.client_id), ("the share group", &ingest.share)] {
            let unfit = |c: char| c.is_control() || "/+#".contains(c);
            if name.as_ref().is_some_and(|name| !(1..=64).contains(&name.len()) || name.contains(unfit)) {
                return Err(Error::Settings(format!("{key} must have 1 to 64 characters, and none of / + #")));
            }
        }
        Ok(())
    }
}

fn within(key: &str, value: f64, range: RangeInclusive<f64>) -> Result<()> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(Error::Settings(format!("{key} is {value}, but must be between {} and {}", range.start(), range.end())))
}
