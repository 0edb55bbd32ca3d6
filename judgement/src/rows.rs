//! Structs from and to Arrow batches, matched by the names of their fields.

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use arrow::error::ArrowError;
use arrow::json::{ArrayWriter, ReaderBuilder};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// One struct for each row. A NULL is a missing field.
pub fn read<T: DeserializeOwned>(batch: &RecordBatch) -> Result<Vec<T>, ArrowError> {
    let mut writer = ArrayWriter::new(Vec::new());
    writer.write(batch)?;
    writer.finish()?;
    serde_json::from_slice(&writer.into_inner()).map_err(|error| ArrowError::JsonError(error.to_string()))
}

/// One row for each struct. Fields that the schema lacks are left out.
pub fn write<T: Serialize>(rows: &[T], schema: &SchemaRef) -> Result<RecordBatch, ArrowError> {
    let mut decoder = ReaderBuilder::new(schema.clone()).build_decoder()?;
    decoder.serialize(rows)?;
    Ok(decoder.flush()?.unwrap_or_else(|| RecordBatch::new_empty(schema.clone())))
}

pub(crate) fn wrong_inputs(query: &str) -> ArrowError {
    ArrowError::InvalidArgumentError(format!("{query}.sql has the wrong number of statements, which is a bug"))
}
