//! Taking rows out of a table. Older versions keep them until cleanup removes those.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::{
    ArrayRef, BooleanArray, Date32Array, Float64Array, Int64Array, RecordBatch, Scalar, StringArray,
    TimestampMicrosecondArray,
};
use arrow::buffer::BooleanBuffer;
use arrow::compute::filter_record_batch;
use arrow::compute::kernels::cmp::{gt_eq, lt_eq};
use groundwatch_schemas::{Role, Table, Value};

use crate::codec::Layout;
use crate::file::Draft;
use crate::log::{Change, State};
use crate::rows::{self, Bounds};
use crate::workers::blocking;
use crate::{DataFile, Error, Result, Store};

impl Store {
    /// Deletes the rows that have these values in these key columns, and gives their number.
    pub async fn delete(&self, table: &'static Table, key: &[(&str, Value)], dry_run: bool) -> Result<u64> {
        if key.is_empty() {
            return Err(Error::invalid(table.name, "no key was given"));
        }
        self.delete_range(table, key, None, dry_run).await
    }

    /// **Deletes** the rows that have these values in these key columns and, if a range is given, whose time or date
    /// in that column lies between its two ends, both included. With neither, it empties the table.
    pub async fn delete_range(
        &self,
        table: &'static Table,
        key: &[(&str, Value)],
        range: Option<(&str, Value, Value)>,
        dry_run: bool,
    ) -> Result<u64> {
        let mut bounds = Bounds::new();
        for (name, value) in key {
            let column = table.key().iter().find(|column| column.name == *name);
            let column = column.ok_or_else(|| Error::invalid(table.name, format!("{name} is not part of its key")))?;
            column.check(value).map_err(|reason| Error::invalid(table.name, format!("{name}: {reason}")))?;
            bounds.insert(column.name.into(), (value.clone(), value.clone()));
        }
        if let Some((name, first, last)) = range {
            let is_filled = table.columns.iter().any(|column| column.name == name && column.role != Role::Optional);
            if !is_filled || bounds.insert(name.into(), (first, last)).is_some() {
                return Err(Error::invalid(
                    table.name,
                    format!("a range must be of a required column not in the given key, unlike {name}"),
                ));
            }
        }
        let store = self.clone();
        blocking(move || store.delete_within(table, &bounds, dry_run)).await
    }

    /// Deletes the rows that lie within all the bounds, which must be of columns that every row has.
    pub(super) fn delete_within(&self, table: &Table, bounds: &Bounds, dry_run: bool) -> Result<u64> {
        let layout = Layout::of(table);
        // For each file looked at: how many rows go, and the file of those that stay.
        let mut seen: BTreeMap<String, (u64, Option<Arc<Draft>>)> = BTreeMap::new();
        let mut deleted = 0;
        let mut plan = |state: Option<&State>| {
            self.check_columns(table, state)?;
            let mut change = Change::new("DELETE", layout.schema.clone());
            deleted = 0;
            for (name, file) in state.iter().flat_map(|state| &state.files) {
                if !seen.contains_key(name) {
                    seen.insert(name.clone(), self.cut_out(table, file, bounds, dry_run)?);
                }
                if let (count @ 1.., rest) = &seen[name] {
                    deleted += count;
                    change.remove.push(file.clone());
                    change.add.extend(rest.clone());
                }
            }
            Ok((deleted > 0).then_some(change))
        };
        let log = self.log(table.name);
        if dry_run { plan(log.load(None)?.as_ref()).map(drop) } else { log.transact(&mut plan).map(drop) }?;
        Ok(deleted)
    }

    fn cut_out(
        &self,
        table: &Table,
        file: &DataFile,
        bounds: &Bounds,
        dry_run: bool,
    ) -> Result<(u64, Option<Arc<Draft>>)> {
        if !rows::may_overlap(bounds, &file.bounds) {
            return Ok((0, None));
        }
        let covers = |(name, (low, high)): (&String, &(Value, Value))| {
            file.bounds.get(name).is_some_and(|(least, greatest)| low <= least && greatest <= high)
        };
        if bounds.iter().all(covers) {
            return Ok((file.rows, None));
        }
        let layout = Layout::of(table);
        let stored = self.read_files(std::slice::from_ref(file), &layout.schema)?;
        let rest = filter_record_batch(&stored, &BooleanArray::new(!&within(&stored, bounds)?, None))?;
        let count = (stored.num_rows() - rest.num_rows()) as u64;
        let is_rewritten = !dry_run && count > 0 && rest.num_rows() > 0;
        Ok((count, is_rewritten.then(|| self.write_file(table.name, &layout, &[rest])).transpose()?))
    }
}

fn within(batch: &RecordBatch, bounds: &Bounds) -> Result<BooleanBuffer> {
    let mut inside = BooleanBuffer::new_set(batch.num_rows());
    for (name, (low, high)) in bounds {
        let (Some(column), Some(low), Some(high)) = (batch.column_by_name(name), scalar(low), scalar(high)) else {
            return Ok(BooleanBuffer::new_unset(batch.num_rows()));
        };
        inside = &inside & &(gt_eq(column, &low)?.values() & lt_eq(column, &high)?.values());
        if let Some(nulls) = column.nulls() {
            inside = &inside & nulls.inner();
        }
    }
    Ok(inside)
}

fn scalar(value: &Value) -> Option<Scalar<ArrayRef>> {
    let array: ArrayRef = match value {
        Value::Text(text) => Arc::new(StringArray::from(vec![text.as_str()])),
        Value::Float(number) => Arc::new(Float64Array::from(vec![number + 0.0])),
        Value::Int(number) => Arc::new(Int64Array::from(vec![*number])),
        Value::Time(micros) => Arc::new(TimestampMicrosecondArray::from(vec![*micros]).with_timezone("UTC")),
        Value::Date(days) => Arc::new(Date32Array::from(vec![*days])),
        _ => return None,
    };
    Some(Scalar::new(array))
}
