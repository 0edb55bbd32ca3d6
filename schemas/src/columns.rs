//! Typed access to a batch's columns by name.

use arrow::array::{
    ArrayRef, AsArray, BinaryArray, BooleanArray, Date32Array, Float64Array, Int64Array, RecordBatch, StringArray,
    TimestampMicrosecondArray,
};
use arrow::compute::cast;
use arrow::error::ArrowError;

use crate::Kind;

/// Reads a column as one of the [`Kind`]s, whichever near type a query gave it.
pub trait Columns {
    fn texts(&self, name: &str) -> Result<StringArray, ArrowError>;
    fn floats(&self, name: &str) -> Result<Float64Array, ArrowError>;
    fn ints(&self, name: &str) -> Result<Int64Array, ArrowError>;
    fn flags(&self, name: &str) -> Result<BooleanArray, ArrowError>;
    fn times(&self, name: &str) -> Result<TimestampMicrosecondArray, ArrowError>;
    fn dates(&self, name: &str) -> Result<Date32Array, ArrowError>;
    fn bytes(&self, name: &str) -> Result<BinaryArray, ArrowError>;
}

fn column(batch: &RecordBatch, name: &str, kind: Kind) -> Result<ArrayRef, ArrowError> {
    let array = batch.column_by_name(name).ok_or_else(|| ArrowError::SchemaError(format!("no column {name}")))?;
    cast(array, &kind.data_type())
}

impl Columns for RecordBatch {
    fn texts(&self, name: &str) -> Result<StringArray, ArrowError> {
        Ok(column(self, name, Kind::Text)?.as_string().clone())
    }

    fn floats(&self, name: &str) -> Result<Float64Array, ArrowError> {
        Ok(column(self, name, Kind::Float)?.as_primitive().clone())
    }

    fn ints(&self, name: &str) -> Result<Int64Array, ArrowError> {
        Ok(column(self, name, Kind::Int)?.as_primitive().clone())
    }

    fn flags(&self, name: &str) -> Result<BooleanArray, ArrowError> {
        Ok(column(self, name, Kind::Flag)?.as_boolean().clone())
    }

    fn times(&self, name: &str) -> Result<TimestampMicrosecondArray, ArrowError> {
        Ok(column(self, name, Kind::Time)?.as_primitive().clone())
    }

    fn dates(&self, name: &str) -> Result<Date32Array, ArrowError> {
        Ok(column(self, name, Kind::Date)?.as_primitive().clone())
    }

    fn bytes(&self, name: &str) -> Result<BinaryArray, ArrowError> {
        Ok(column(self, name, Kind::Bytes)?.as_binary().clone())
    }
}
