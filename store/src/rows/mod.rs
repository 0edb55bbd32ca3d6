//! Batches as the store handles them.
//!
//! Most columns of a series are null throughout, so a batch may be *narrow*: it leaves such columns out, and the
//! others are found by name. The key's columns always come first.

mod bounds;
mod order;
mod window;

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, RecordBatch, new_null_array};
use arrow::compute;
use arrow::datatypes::{Schema, SchemaRef};
pub(crate) use bounds::{Bounds, bounds, cell, may_overlap};
pub(crate) use order::{matches, sort, sort_by_window};
pub(crate) use window::{SMALL_WINDOW, series_column, window_of};

use crate::Result;

/// The weight of a full file.
pub(crate) const FILE_WEIGHT: u64 = 1 << 20;

/// A weight is a number of rows, in which a long row counts for several, so it bounds both rows and memory.
pub(crate) fn weight(batch: &RecordBatch) -> u64 {
    const ROW_BYTES: usize = 96;
    batch.num_rows().max(memory(batch) / ROW_BYTES) as u64
}

pub(crate) fn memory(batch: &RecordBatch) -> usize {
    let size = |column: &ArrayRef| column.to_data().get_slice_memory_size().unwrap_or(column.get_array_memory_size());
    batch.columns().iter().map(size).sum()
}

pub(crate) fn slices(batch: &RecordBatch, rows: usize) -> impl Iterator<Item = RecordBatch> {
    (0..batch.num_rows()).step_by(rows).map(move |start| batch.slice(start, rows.min(batch.num_rows() - start)))
}

/// A narrow batch of the schema's columns, from a function that gives each one or `None`.
pub(crate) fn assemble(
    schema: &Schema,
    mut column: impl FnMut(usize, &str) -> Result<Option<ArrayRef>>,
) -> Result<RecordBatch> {
    let (mut fields, mut columns) = (Vec::new(), Vec::new());
    for (index, field) in schema.fields().iter().enumerate() {
        if let Some(array) = column(index, field.name())?.filter(|array| array.null_count() < array.len()) {
            fields.push(field.clone());
            columns.push(array);
        }
    }
    Ok(RecordBatch::try_new(Arc::new(Schema::new(fields)), columns)?)
}

/// The batch with exactly the schema's columns.
pub(crate) fn widen(batch: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch> {
    let columns = schema.fields().iter().map(|field| match batch.column_by_name(field.name()) {
        Some(column) => compute::cast(column, field.data_type()),
        None => Ok(new_null_array(field.data_type(), batch.num_rows())),
    });
    Ok(RecordBatch::try_new(schema.clone(), columns.collect::<Result<_, _>>()?)?)
}

/// Joins narrow batches, which must hold a row between them. Each column is freed as soon as it is copied.
pub(crate) fn concat(schema: &Schema, batches: Vec<RecordBatch>) -> Result<RecordBatch> {
    let lengths: Vec<_> = batches.iter().map(RecordBatch::num_rows).collect();
    let parts_of = |name: &str| batches.iter().map(|batch| batch.column_by_name(name).cloned()).collect::<Vec<_>>();
    let mut columns: Vec<_> = schema.fields().iter().map(|field| parts_of(field.name())).collect();
    drop(batches);
    assemble(schema, |index, _| {
        let parts = std::mem::take(&mut columns[index]);
        if parts.iter().all(Option::is_none) {
            return Ok(None);
        }
        let nulls = |rows| new_null_array(schema.field(index).data_type(), rows);
        let parts: Vec<_> =
            parts.into_iter().zip(&lengths).map(|(part, &rows)| part.unwrap_or_else(|| nulls(rows))).collect();
        Ok(Some(compute::concat(&parts.iter().map(AsRef::as_ref).collect::<Vec<_>>())?))
    })
}
