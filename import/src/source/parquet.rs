//! Parquet, cell by cell as text, so that it is mapped and checked as every other format is.

use std::collections::VecDeque;
use std::fmt::Write;
use std::fs::File;

use arrow::array::RecordBatch;
use arrow::error::ArrowError;
use arrow::util::display::{ArrayFormatter, FormatOptions};
use parquet::arrow::arrow_reader::{ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder};

use super::{Record, Records};
use crate::error::{Refusal, Result};
use crate::limits;

pub(super) struct Parquet {
    batches: ParquetRecordBatchReader,
    ready: VecDeque<Record>,
    rows: u64,
}

fn damaged(cause: impl std::fmt::Display) -> Refusal {
    Refusal::damaged("Parquet", cause)
}

impl Parquet {
    pub(super) fn open(file: File) -> Result<Self> {
        let builder = ParquetRecordBatchReaderBuilder::try_new(file).map_err(damaged)?;
        let header = Record::of(0, builder.schema().fields().iter().map(|field| field.name()));
        limits::check_count("columns", header.width(), limits::COLUMNS)?;
        for group in builder.metadata().row_groups() {
            let mean_row_bytes = group.total_byte_size() / group.num_rows().max(1);
            limits::check_bytes("a row", mean_row_bytes.try_into().unwrap_or(0), limits::ROW_BYTES)?;
        }
        Ok(Self { batches: builder.with_batch_size(256).build().map_err(damaged)?, ready: [header].into(), rows: 0 })
    }

    fn take(&mut self, batch: &RecordBatch) -> Result<()> {
        let options = FormatOptions::default().with_display_error(false);
        let formatters = batch.columns().iter().map(|column| ArrayFormatter::try_new(column.as_ref(), &options));
        let formatters = formatters.collect::<Result<Vec<_>, ArrowError>>().map_err(damaged)?;
        let mut cell = String::new();
        for index in 0..batch.num_rows() {
            self.rows += 1;
            let mut record = Record { row: self.rows, ..Record::default() };
            for formatter in &formatters {
                cell.clear();
                if write!(cell, "{}", formatter.value(index)).is_err() {
                    record.fault = Some("has a value that its column's type cannot hold".into());
                }
                record.push(&cell);
            }
            limits::check_bytes("the row", record.text.len(), limits::ROW_BYTES).map_err(|e| e.at(self.rows))?;
            self.ready.push_back(record);
        }
        Ok(())
    }
}

impl Records for Parquet {
    fn next(&mut self, record: &mut Record) -> Result<bool> {
        loop {
            if let Some(ready) = self.ready.pop_front() {
                *record = ready;
                return Ok(true);
            }
            let Some(batch) = self.batches.next() else { return Ok(false) };
            self.take(&batch.map_err(damaged)?)?;
        }
    }
}
