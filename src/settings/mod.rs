//! Settings.

use std::path::PathBuf;

use chrono_tz::Tz;
use groundwatch_models::Parameters;

use crate::commands::ingest::{AlarmSettings, IngestSettings};
use crate::commands::sql::ServeSettings;
use crate::commands::store::MaintainSettings;

#[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    pub(crate) store: String,
    pub(crate) timezone: Tz,
    pub(crate) queries_dir: Option<PathBuf>,
    pub(crate) stale_after_days: u32,
    pub(crate) model: Parameters,
    pub(crate) ingest: IngestSettings,
    pub(crate) alarms: AlarmSettings,
    pub(crate) serve: ServeSettings,
    pub(crate) maintain: MaintainSettings,
}
