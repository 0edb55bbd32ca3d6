//! A query's rows as a table, CSV, JSON or Parquet, written as they arrive.

mod columns;
mod table;

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use arrow::array::RecordBatch;
use arrow::datatypes::DataType;
use arrow::json::writer::LineDelimited;
use chrono_tz::Tz;
use datafusion::execution::SendableRecordBatchStream;
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};
use parquet::arrow::ArrowWriter;
use parquet::basic::{Compression, ZstdLevel};
use parquet::file::properties::WriterProperties;

pub(crate) use self::columns::convert;
use crate::error::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// For people: aligned columns, with times in the configured zone.
    Table,
    Csv,
    /// An array of objects.
    Json,
    Parquet,
}

/// Never empty: a result without rows is one batch without rows.
type Batches = BoxStream<'static, Result<RecordBatch>>;

/// Writes all rows and counts them. Nothing is written if the query fails before its first row.
pub(crate) async fn write(
    mut rows: SendableRecordBatchStream,
    format: Format,
    zone: Tz,
    out: &mut (dyn Write + Send),
) -> Result<usize> {
    let schema = columns::schema(&rows.schema(), |data_type| match (format, data_type) {
        // Not every reader of Parquet knows views.
        (_, DataType::Utf8View) => DataType::Utf8,
        (Format::Parquet, DataType::BinaryView) => DataType::Binary,
        (Format::Parquet, _) => data_type.clone(),
        (Format::Table, DataType::Timestamp(unit, Some(_))) => DataType::Timestamp(*unit, Some(zone.name().into())),
        (_, DataType::Binary | DataType::LargeBinary | DataType::BinaryView) => DataType::Utf8,
        (Format::Csv, nested) if nested.is_nested() => DataType::Utf8,
        _ => data_type.clone(),
    });
    let first = rows.try_next().await?.unwrap_or_else(|| RecordBatch::new_empty(rows.schema()));
    let target = schema.clone();
    let batches = futures::stream::iter([Ok(first)]).chain(rows).map(move |batch| convert(&batch?, &target));
    let batches = match format {
        Format::Parquet => batches.boxed(),
        _ => batches.map(|batch| columns::with_infinities(&batch?)).boxed(),
    };
    let count = match format {
        Format::Table => table::write(&schema, batches, out).await?,
        Format::Csv => csv(batches, out).await?,
        Format::Json => json(batches, out).await?,
        Format::Parquet => parquet(schema, batches, out).await?,
    };
    out.flush()?;
    Ok(count)
}

/// As [`write`], to a file that takes the name `path` only once it is whole.
pub(crate) async fn write_file(
    rows: SendableRecordBatchStream,
    format: Format,
    zone: Tz,
    path: &Path,
) -> Result<usize> {
    let writing = async {
        // A pipe or a device must be written to, never replaced.
        if path.exists() && !path.is_file() {
            return write(rows, format, zone, &mut File::create(path)?).await;
        }
        let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let mut draft = tempfile::Builder::new()
            .prefix(".groundwatch-")
            .make_in(target.parent().unwrap_or(&target), |draft| File::create_new(draft))?;
        let count = write(rows, format, zone, draft.as_file_mut()).await?;
        draft.persist(&target).map_err(|failure| failure.error)?;
        Ok(count)
    };
    writing.await.map_err(|error| match error {
        Error::Io(source) => Error::Unwritable { path: path.into(), source },
        error => error,
    })
}

async fn csv(mut batches: Batches, out: &mut (dyn Write + Send)) -> Result<usize> {
    let (mut count, mut header) = (0, true);
    while let Some(batch) = batches.try_next().await? {
        let mut text = Vec::new();
        arrow::csv::WriterBuilder::new().with_header(std::mem::take(&mut header)).build(&mut text).write(&batch)?;
        out.write_all(&text)?;
        count += batch.num_rows();
    }
    Ok(count)
}

/// One object to a line. A query that fails midway leaves the array open, so that no reader takes it for whole.
async fn json(mut batches: Batches, out: &mut (dyn Write + Send)) -> Result<usize> {
    let mut count = 0;
    while let Some(batch) = batches.try_next().await? {
        let mut objects = Vec::new();
        let builder = arrow::json::WriterBuilder::new().with_explicit_nulls(true);
        builder.build::<_, LineDelimited>(&mut objects).write(&batch)?;
        let mut text = Vec::with_capacity(objects.len() + batch.num_rows());
        for object in objects.split(|byte| *byte == b'\n').filter(|object| !object.is_empty()) {
            text.extend_from_slice(if count == 0 { b"[\n" } else { b",\n" });
            text.extend_from_slice(object);
            count += 1;
        }
        out.write_all(&text)?;
    }
    out.write_all(if count == 0 { b"[]\n" } else { b"\n]\n" })?;
    Ok(count)
}

async fn parquet(
    schema: arrow::datatypes::SchemaRef,
    mut batches: Batches,
    out: &mut (dyn Write + Send),
) -> Result<usize> {
    let properties = WriterProperties::builder().set_compression(Compression::ZSTD(ZstdLevel::default())).build();
    let mut writer = ArrowWriter::try_new(out, schema, Some(properties)).map_err(io::Error::other)?;
    let mut count = 0;
    while let Some(batch) = batches.try_next().await? {
        writer.write(&batch).map_err(io::Error::other)?;
        count += batch.num_rows();
    }
    writer.close().map_err(io::Error::other)?;
    Ok(count)
}
