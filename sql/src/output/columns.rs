//! Brings columns to the names and types that an output can carry.

use std::collections::HashSet;
use std::fmt::Write;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch, RecordBatchOptions, StringArray};
use arrow::compute::{CastOptions, cast, cast_with_options};
use arrow::datatypes::{DataType, Date32Type, Field, Schema, SchemaRef, TimeUnit, TimestampMicrosecondType};
use arrow::util::display::{ArrayFormatter, FormatOptions};
use groundwatch_dialect::values::Instant;

use crate::error::Result;

/// The schema with each type replaced. A join can repeat a name, which an object's keys cannot: repeats are numbered.
pub(super) fn schema(planned: &Schema, data_type: impl Fn(&DataType) -> DataType) -> SchemaRef {
    let mut taken: HashSet<String> = planned.fields().iter().map(|field| field.name().clone()).collect();
    let fields = planned.fields().iter().enumerate().map(|(index, field)| {
        let repeated = planned.fields()[..index].iter().any(|earlier| earlier.name() == field.name());
        let numbered = (2..).take_while(|_| repeated).map(|number| format!("{}_{number}", field.name()));
        let name = numbered.into_iter().find(|name| taken.insert(name.clone()));
        Field::new(name.as_ref().unwrap_or(field.name()), data_type(field.data_type()), true)
    });
    Arc::new(Schema::new(fields.collect::<Vec<_>>()))
}

/// Casts each column to its type in `schema`. Anything can become text.
pub(crate) fn convert(batch: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch> {
    let columns = batch.columns().iter().zip(schema.fields()).map(|(array, field)| column(array, field.data_type()));
    let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
    Ok(RecordBatch::try_new_with_options(schema.clone(), columns.collect::<Result<_>>()?, &options)?)
}

fn column(array: &ArrayRef, wanted: &DataType) -> Result<ArrayRef> {
    match (array.data_type(), wanted) {
        (DataType::Binary | DataType::LargeBinary | DataType::BinaryView, DataType::Utf8) => {
            let bytes = cast(array, &DataType::LargeBinary)?;
            Ok(Arc::new(bytes.as_binary::<i64>().iter().map(|cell| cell.map(readable)).collect::<StringArray>()))
        }
        (nested, DataType::Utf8) if nested.is_nested() => {
            let formatter = ArrayFormatter::try_new(array, &FormatOptions::new().with_null("NULL"))?;
            let cell = |row| array.is_valid(row).then(|| formatter.value(row).try_to_string()).transpose();
            Ok(Arc::new((0..array.len()).map(cell).collect::<Result<StringArray, _>>()?))
        }
        _ => Ok(cast_with_options(array, wanted, &CastOptions { safe: false, ..CastOptions::default() })?),
    }
}

/// The batch with each column that has an infinite date or time as text, since Arrow would show a far year.
pub(super) fn with_infinities(batch: &RecordBatch) -> Result<RecordBatch> {
    let mut columns = Vec::new();
    for (field, array) in batch.schema_ref().fields().iter().zip(batch.columns()) {
        let instants: Vec<Option<Instant>> = match array.data_type() {
            DataType::Date32 => {
                array.as_primitive::<Date32Type>().iter().map(|day| Instant::from_days(day?).ok()).collect()
            }
            DataType::Timestamp(TimeUnit::Microsecond, _) => array
                .as_primitive::<TimestampMicrosecondType>()
                .iter()
                .map(|time| Instant::from_micros(time?).ok())
                .collect(),
            _ => Vec::new(),
        };
        let infinities = instants.iter().map(|instant| instant.and_then(Instant::infinity));
        let mut array = array.clone();
        if infinities.clone().any(|infinity| infinity.is_some()) {
            let texts = cast(&array, &DataType::Utf8)?;
            let texts = infinities.zip(texts.as_string::<i32>()).map(|(infinity, text)| infinity.or(text));
            array = Arc::new(texts.collect::<StringArray>());
        }
        columns.push((field.name(), array, true));
    }
    Ok(if columns.is_empty() { batch.clone() } else { RecordBatch::try_from_iter_with_nullable(columns)? })
}

/// The bytes as text, with `\xNN` for each one that is not UTF-8.
fn readable(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        for byte in chunk.invalid() {
            let _ = write!(text, r"\x{byte:02x}");
        }
    }
    text
}
