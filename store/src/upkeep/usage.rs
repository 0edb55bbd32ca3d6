//! How large and how fresh each table is, from its log alone.

use chrono::{DateTime, Utc};
use groundwatch_schemas::{Value, tables};

use crate::workers::blocking;
use crate::{Result, Store, Version, rows};

#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Usage {
    pub table: String,
    pub version: Version,
    pub rows: u64,
    pub files: usize,
    /// Of the newest version's files.
    pub bytes: u64,
    /// With the log and the older versions.
    pub disk_bytes: u64,
    /// The latest time in a series.
    pub newest_ts: Option<DateTime<Utc>>,
}

impl Store {
    /// Every table that was ever written, by name.
    pub async fn usage(&self) -> Result<Vec<Usage>> {
        let store = self.clone();
        blocking(move || {
            store.table_names()?.into_iter().filter_map(|table| store.usage_of(table).transpose()).collect()
        })
        .await
    }

    fn usage_of(&self, table: String) -> Result<Option<Usage>> {
        let log = self.log(&table);
        let Some(state) = log.load(None)? else { return Ok(None) };
        let entries = self.storage.list(&table)?.into_iter().chain(self.storage.list(&log.folder())?);
        let time = tables::find(&table).and_then(|table| Some(table.columns[rows::series_column(table)?].name));
        let last_times = state.files.values().filter_map(|file| match file.bounds.get(time?)? {
            (_, Value::Time(micros)) => DateTime::from_timestamp_micros(*micros),
            _ => None,
        });
        Ok(Some(Usage {
            version: state.version,
            rows: state.files.values().map(|file| file.rows).sum(),
            files: state.files.len(),
            bytes: state.files.values().map(|file| file.size).sum(),
            disk_bytes: entries.filter(|entry| !entry.is_folder).map(|entry| entry.size).sum(),
            newest_ts: last_times.max(),
            table,
        }))
    }
}
