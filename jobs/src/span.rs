//! The first day of a run, when the user names none.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use groundwatch_engine::Session;
use groundwatch_schemas::{Columns, Value, date_from_days, days_from_date};
use groundwatch_store::DataFile;

use crate::error::Result;

const MICROS_PER_DAY: i64 = 86_400_000_000;

/// The first day with a grounding reading, an incident or a declared log; with none, the first with weather.
///
/// Weather comes second because an archive may reach back decades, over which every line would
/// count as undamaged.
pub(crate) async fn first_day(
    session: &Session,
    inputs: &BTreeMap<String, Vec<DataFile>>,
) -> Result<Option<NaiveDate>> {
    match first_in(&["grounding", "incidents", "incident_logs"], session, inputs).await? {
        None => first_in(&["weather", "soil_probes"], session, inputs).await,
        day => Ok(day),
    }
}

/// The first day of which a run would have anything to tell, if that is not before `as_of`.
pub(crate) async fn starts_after(
    as_of: NaiveDate,
    session: &Session,
    inputs: &BTreeMap<String, Vec<DataFile>>,
) -> Result<Option<NaiveDate>> {
    // The log alone settles it on every ordinary night. A local day can be two from its UTC day.
    let limit = i64::from(days_from_date(as_of) - 2) * MICROS_PER_DAY;
    let is_earlier = |file: &DataFile| {
        file.bounds.iter().any(|(column, (least, _))| match least {
            Value::Time(micros) => ["ts", "started_at"].contains(&column.as_str()) && *micros < limit,
            Value::Date(day) => column == "surveyed_on" && date_from_days(*day) < as_of,
            _ => false,
        })
    };
    if inputs.values().flatten().any(is_earlier) {
        return Ok(None);
    }
    let first =
        first_in(&["grounding", "incidents", "incident_logs", "weather", "soil_probes"], session, inputs).await?;
    Ok(first.filter(|day| *day >= as_of))
}

async fn first_in(
    tables: &[&str],
    session: &Session,
    inputs: &BTreeMap<String, Vec<DataFile>>,
) -> Result<Option<NaiveDate>> {
    let mut days = Vec::new();
    for table in tables {
        if let Some(files) = inputs.get(*table) {
            days.extend(session.batch(&first_day_query(table, files)).await?.dates("day")?.iter().flatten());
        }
    }
    Ok(days.into_iter().min().map(date_from_days))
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
        starts.min().flatten().map(|first| format!("WHERE ts <= '{}'", Value::Time(first + 2 * MICROS_PER_DAY)));
    format!("SELECT min(reading_day(ts, for_day)) AS day FROM {table} {}", early.unwrap_or_default())
}
