//! Comparing new rows with the stored ones.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray, RecordBatch, UInt32Array};
use arrow::buffer::BooleanBuffer;
use arrow::compute::kernels::cmp::distinct;
use arrow::compute::kernels::zip::zip;
use arrow::compute::{filter_record_batch, is_not_null, take, take_record_batch};
use bytes::Bytes;
use groundwatch_schemas::Table;

use super::Upserted;
use crate::file::leading;
use crate::{DataFile, Result, Store, codec, rows};

/// What some new rows do to a table.
#[derive(Debug, Default)]
pub(super) struct Effect {
    pub(super) counts: Upserted,
    /// Each file that holds one of the keys, by name, with those of its rows that are replaced.
    pub(super) holders: BTreeMap<String, Vec<u32>>,
}

/// The rows, new and stored, that share a key. Only the file's key columns are decoded.
pub(super) fn shared_keys(table: &Table, new: &RecordBatch, file: Bytes) -> Result<(Vec<u32>, Vec<u32>)> {
    let keys = leading(&table.schema(), table.key().len());
    rows::matches(new, &rows::concat(&keys, codec::decode(file, &keys)?)?, table.key().len())
}

/// Gives the rows that must be written: those with a new key, and those that change a stored row, merged with it.
pub(super) fn merge(
    store: &Store,
    table: &Table,
    new: &RecordBatch,
    files: &[&DataFile],
    cleared: &[&str],
) -> Result<(RecordBatch, Effect)> {
    let schema = table.schema();
    let (mut found, mut stored) = (Vec::new(), Vec::new());
    for file in files {
        let bytes = store.fetch(file)?;
        let (new_rows, stored_rows) = shared_keys(table, new, bytes.clone())?;
        if !new_rows.is_empty() {
            let stored_rows = UInt32Array::from(stored_rows);
            stored.push(take_record_batch(&rows::concat(&schema, codec::decode(bytes, &schema)?)?, &stored_rows)?);
            found.push((file.name(), new_rows, stored_rows));
        }
    }
    if found.is_empty() {
        let is_new = BooleanBuffer::new_set(new.num_rows());
        let batch = rows::assemble(&schema, |index, name| {
            Ok(with_default(table.columns[index].default, new.column_by_name(name).cloned(), &is_new))
        })?;
        let counts = Upserted { added: new.num_rows() as u64, ..Upserted::default() };
        return Ok((batch, Effect { counts, holders: BTreeMap::new() }));
    }

    // For each new row, its place among the stored rows that were found.
    let mut places = vec![None; new.num_rows()];
    for (place, &row) in found.iter().flat_map(|(_, new_rows, _)| new_rows).enumerate() {
        places[row as usize] = Some(place as u32);
    }
    let places = UInt32Array::from(places);
    let stored = rows::concat(&schema, stored)?;
    let is_new = !is_not_null(&places)?.values();
    let mut is_written = is_new.clone();
    let merged = rows::assemble(&schema, |index, name| {
        let given = new.column_by_name(name).cloned();
        if index < table.key().len() {
            return Ok(given);
        }
        let before = stored.column_by_name(name).map(|column| take(column, &places, None)).transpose()?;
        let column = match (given, before) {
            (given, Some(before)) if cleared.contains(&name) => {
                let is_changed =
                    given.as_ref().map_or_else(|| is_not_null(&before), |given| distinct(given, &before))?;
                is_written = &is_written | is_changed.values();
                given
            }
            (None, before) => before,
            (Some(given), None) => {
                is_written = &is_written | is_not_null(&given)?.values();
                Some(given)
            }
            (Some(given), Some(before)) => {
                let is_given = is_not_null(&given)?;
                is_written = &is_written | &(is_given.values() & distinct(&given, &before)?.values());
                Some(if given.null_count() == 0 { given } else { zip(&is_given, &given, &before)? })
            }
        };
        Ok(with_default(table.columns[index].default, column, &is_new))
    })?;

    let holders = found.iter().map(|(name, new_rows, stored_rows)| {
        let replaced = new_rows.iter().zip(stored_rows.values()).filter(|(row, _)| is_written.value(**row as usize));
        (name.to_string(), replaced.map(|(_, &row)| row).collect())
    });
    let (added, written) = (is_new.count_set_bits() as u64, is_written.count_set_bits() as u64);
    let counts =
        Upserted { added, replaced: written - added, unchanged: new.num_rows() as u64 - written, version: None };
    let effect = Effect { counts, holders: holders.collect() };
    Ok((filter_record_batch(&merged, &BooleanArray::new(is_written, None))?, effect))
}

fn with_default(default: Option<bool>, column: Option<ArrayRef>, is_new: &BooleanBuffer) -> Option<ArrayRef> {
    let Some(default) = default else { return column };
    let rows = is_new.len();
    let defaults = if default { BooleanBuffer::new_set(rows) } else { BooleanBuffer::new_unset(rows) };
    let (values, is_known) = match column.as_ref().map(|column| column.as_boolean()) {
        None => (defaults, is_new.clone()),
        Some(flags) => {
            let Some(given) = flags.nulls().map(|nulls| nulls.inner()) else { return column };
            (&(flags.values() & given) | &(&defaults & &!given), given | is_new)
        }
    };
    Some(Arc::new(BooleanArray::new(values, Some(is_known.into()))))
}
