//! The least and greatest value of a column.

use std::collections::BTreeMap;

use arrow::array::{Array, AsArray, RecordBatch};
use arrow::compute::{max, max_string, min, min_string};
use arrow::datatypes::{
    ArrowNumericType, DataType, Date32Type, Field, Float64Type, Int64Type, TimestampMicrosecondType,
};
use groundwatch_schemas::Value;

pub(crate) type Bounds = BTreeMap<String, (Value, Value)>;

/// A cell of a key column.
pub(crate) fn cell(column: &dyn Array, row: usize) -> Value {
    extremes(&column.slice(row, 1)).map_or(Value::Null, |(value, _)| value)
}

/// Leaves out a column that holds no value.
pub(crate) fn bounds<'a>(batches: &[RecordBatch], fields: impl Iterator<Item = &'a Field>) -> Bounds {
    let of_column = |name: &str| {
        let parts = batches.iter().filter_map(|batch| extremes(batch.column_by_name(name)?));
        parts.reduce(|all, part| {
            (if part.0 < all.0 { part.0 } else { all.0 }, if part.1 > all.1 { part.1 } else { all.1 })
        })
    };
    fields.filter_map(|field| Some((field.name().clone(), of_column(field.name())?))).collect()
}

/// False only if a column that both bound keeps them apart.
pub(crate) fn may_overlap(left: &Bounds, right: &Bounds) -> bool {
    left.iter()
        .all(|(name, (least, greatest))| right.get(name).is_none_or(|other| *least <= other.1 && other.0 <= *greatest))
}

fn extremes(column: &dyn Array) -> Option<(Value, Value)> {
    fn numeric<T: ArrowNumericType>(column: &dyn Array, value: fn(T::Native) -> Value) -> Option<(Value, Value)> {
        let column = column.as_primitive::<T>();
        Some((value(min(column)?), value(max(column)?)))
    }
    match column.data_type() {
        DataType::Utf8 => {
            let texts = column.as_string::<i32>();
            Some((Value::Text(min_string(texts)?.into()), Value::Text(max_string(texts)?.into())))
        }
        DataType::Float64 => numeric::<Float64Type>(column, Value::Float),
        DataType::Int64 => numeric::<Int64Type>(column, Value::Int),
        DataType::Date32 => numeric::<Date32Type>(column, Value::Date),
        DataType::Timestamp(..) => numeric::<TimestampMicrosecondType>(column, Value::Time),
        _ => None,
    }
}
