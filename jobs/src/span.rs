//! The first day of a run, when the user names none.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use groundwatch_engine::Session;
use groundwatch_schemas::{Columns, Value, date_from_days};
use groundwatch_store::DataFile;

use crate::error::Result;

/// The first day with a grounding reading, an incident or a declared log; with none, the first with weather.
///
/// Weather comes second because an archive may reach back decades, over which every line would
/// count as undamaged.
pub(crate) async fn first_day(
    session: &Session,
    inputs: &BTreeMap<String, Vec<DataFile>>,
) -> Result<Option<NaiveDate>> {
    for tables in [&["grounding", "incidents", "incident_logs"][..], &["weather", "soil_probes"]] {
        let mut days = Vec::new();
        for (table, files) in tables.iter().filter_map(|&table| Some((table, inputs.get(table)?))) {
            let batch = session.batch(&first_day_query(table, files)).await?;
            days.extend(batch.dates("day")?.iter().flatten());
        }
        if let Some(day) = days.into_iter().min() {
            return Ok(Some(date_from_days(day)));
        }
    }
    Ok(None)
}

fn first_day_query(table: &str, files: &[DataFile]) -> String {
    if table == "incidents" {
        return "SELECT local_day(min(started_at)) AS day FROM incidents WHERE coalesce(status, '') <> 'cancelled'"
            .into();
    }
    if table == "incident_logs" {
        return "SELECT min(covers_from) AS day FROM incident_logs".into();
    }
    let starts = files.iter().map(|file| match file.bounds.get("ts") {
        Some((Value::Time(first), _)) => Some(*first),
        _ => None,
    });
    // Only the oldest file need be read. A row dated in another zone may lie two days from its ts.
    let early =
        starts.min().flatten().map(|first| format!("WHERE ts <= '{}'", Value::Time(first + 2 * 86_400_000_000)));
    format!("SELECT min(reading_day(ts, for_day)) AS day FROM {table} {}", early.unwrap_or_default())
}
