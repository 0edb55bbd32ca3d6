//! A data file's entry in the log: Delta's statistics, and our checksum and weight as tags.

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::{DataType, Schema};
use chrono::{DateTime, Utc};
use deltalake::kernel::Add;
use groundwatch_schemas::{Value, days_from_date};
use serde_json::{Map, Value as Json, json};

use crate::codec::Layout;
use crate::error::FOREIGN;
use crate::storage::Lease;
use crate::{DataFile, Result, Store, rows};

pub(super) const CHECKSUM: &str = "groundwatch.crc32";
const WEIGHT: &str = "groundwatch.weight";

#[derive(serde::Deserialize)]
#[serde(rename_all = "camelCase")]
struct Stats {
    num_records: u64,
    min_values: Map<String, Json>,
    max_values: Map<String, Json>,
}

pub(crate) fn describe(
    name: String,
    bytes: &[u8],
    layout: &Layout,
    batches: &[RecordBatch],
    now: DateTime<Utc>,
) -> Add {
    let (mut least, mut greatest, mut nulls) = (Map::new(), Map::new(), Map::new());
    for (column, (low, high)) in rows::bounds(batches, layout.bounded()) {
        if let (Some(low), Some(high)) = (to_json(&low), to_json(&high)) {
            least.insert(column.clone(), low);
            greatest.insert(column, high);
        }
    }
    for field in layout.bounded() {
        let count =
            |batch: &RecordBatch| batch.column_by_name(field.name()).map_or(batch.num_rows(), |c| c.null_count());
        nulls.insert(field.name().clone(), batches.iter().map(count).sum::<usize>().into());
    }
    let count: usize = batches.iter().map(RecordBatch::num_rows).sum();
    let stats = json!({"numRecords": count, "minValues": least, "maxValues": greatest, "nullCount": nulls});
    let tags = [(CHECKSUM, u64::from(crc32fast::hash(bytes))), (WEIGHT, batches.iter().map(rows::weight).sum())];
    Add {
        path: name,
        size: bytes.len() as i64,
        modification_time: now.timestamp_millis(),
        data_change: true,
        stats: Some(stats.to_string()),
        tags: Some(tags.into_iter().map(|(tag, value)| (tag.into(), Some(value.to_string()))).collect()),
        ..Add::default()
    }
}

/// Refuses another program's file, which may be unsorted or repeat a key.
pub(crate) fn data_file(store: &Store, table: &str, add: Add, schema: &Schema, lease: Lease) -> Result<DataFile> {
    let key = format!("{table}/{}", add.path);
    let tag = |name: &str| add.tags.as_ref()?.get(name)?.as_ref()?.parse::<u64>().ok();
    let stats = add.stats.as_deref().and_then(|text| serde_json::from_str::<Stats>(text).ok());
    let is_plain = !add.path.contains(['/', '\\']);
    let (true, Some(checksum), Some(weight), Some(stats)) = (is_plain, tag(CHECKSUM), tag(WEIGHT), stats) else {
        return Err(store.damaged(&key, FOREIGN));
    };
    let bounds = stats.min_values.iter().filter_map(|(column, least)| {
        let kind = schema.field_with_name(column).ok()?.data_type();
        Some((column.clone(), (from_json(least, kind)?, from_json(stats.max_values.get(column)?, kind)?)))
    });
    Ok(DataFile {
        path: store.storage.object_path(&key),
        size: add.size as u64,
        rows: stats.num_records,
        bounds: bounds.collect(),
        key,
        checksum: checksum as u32,
        weight,
        sealed: false,
        add: Arc::new(add),
        _lease: lease,
    })
}

/// Times keep their microseconds, so that a bound is exact. Other readers know only years of four digits.
fn to_json(value: &Value) -> Option<Json> {
    match value {
        Value::Text(text) => Some(text.as_str().into()),
        Value::Float(number) => Some((*number).into()),
        Value::Int(number) => Some((*number).into()),
        Value::Time(_) | Value::Date(_) => {
            Some(value.to_string()).filter(|text| text.find('-') == Some(4)).map(Into::into)
        }
        _ => None,
    }
}

fn from_json(json: &Json, kind: &DataType) -> Option<Value> {
    Some(match kind {
        DataType::Utf8 => Value::Text(json.as_str()?.into()),
        DataType::Float64 => Value::Float(json.as_f64()?),
        DataType::Int64 => Value::Int(json.as_i64()?),
        DataType::Date32 => Value::Date(days_from_date(json.as_str()?.parse().ok()?)),
        DataType::Timestamp(..) => Value::Time(DateTime::parse_from_rfc3339(json.as_str()?).ok()?.timestamp_micros()),
        _ => return None,
    })
}
