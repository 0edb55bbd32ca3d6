//! A result on its way to a client, row by row.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{Array, AsArray, RecordBatch};
use arrow::datatypes::{DataType, Schema, SchemaRef, TimestampMicrosecondType};
use chrono::DateTime;
use chrono_tz::Tz;
use datafusion_postgres::arrow_pg::datatypes::{arrow_schema_to_pg_fields, into_pg_type};
use datafusion_postgres::arrow_pg::encoder::{Encoder, encode_value};
use datafusion_postgres::pgwire::api::Type;
use datafusion_postgres::pgwire::api::portal::Format;
use datafusion_postgres::pgwire::api::results::{DataRowEncoder, FieldFormat, FieldInfo};
use datafusion_postgres::pgwire::error::PgWireResult;
use datafusion_postgres::pgwire::messages::PgWireBackendMessage;
use datafusion_postgres::pgwire::types::format::FormatOptions;
use futures::stream::BoxStream;
use futures::{SinkExt, StreamExt, TryStreamExt};
use groundwatch_schemas::Kind;

use super::failure::{Code, failure};
use super::wire::Socket;
use crate::output;

pub(super) struct Rows {
    schema: SchemaRef,
    batches: BoxStream<'static, PgWireResult<RecordBatch>>,
    batch: RecordBatch,
    next_row: usize,
}

impl Rows {
    /// The batches are cast to `schema`, which comes from [`wire_schema`].
    pub(super) fn new(schema: SchemaRef, batches: BoxStream<'static, PgWireResult<RecordBatch>>) -> Self {
        Self { batch: RecordBatch::new_empty(schema.clone()), schema, batches: batches.fuse().boxed(), next_row: 0 }
    }

    pub(super) fn of(batch: RecordBatch) -> Self {
        Self::new(batch.schema(), futures::stream::iter([Ok(batch)]).boxed())
    }

    pub(super) fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    /// Sends up to `most` rows, and counts them.
    pub(super) async fn send(
        &mut self,
        socket: &mut Socket,
        format: &Format,
        zone: Tz,
        most: usize,
    ) -> PgWireResult<usize> {
        let fields = Arc::new(fields(&self.schema, format)?);
        let mut encoder = DataRowEncoder::new(fields.clone());
        for sent in 0..most {
            while self.next_row == self.batch.num_rows() {
                let Some(batch) = self.batches.try_next().await? else { return Ok(sent) };
                (self.batch, self.next_row) = (output::convert(&batch, &self.schema)?, 0);
            }
            for ((column, field), described) in self.batch.columns().iter().zip(self.schema.fields()).zip(&*fields) {
                // The library's encoder would send a NULL interval as zero, and drop the minutes of a zone's offset.
                if column.is_null(self.next_row) {
                    Encoder::encode_field(&mut encoder, &None::<i8>, described)?;
                } else if *described.datatype() == Type::TIMESTAMPTZ && described.format() == FieldFormat::Text {
                    let micros = column.as_primitive::<TimestampMicrosecondType>().value(self.next_row);
                    Encoder::encode_field(&mut encoder, &time_text(micros, zone)?, described)?;
                } else {
                    encode_value(&mut encoder, column, self.next_row, field, described)?;
                }
            }
            self.next_row += 1;
            socket.feed(PgWireBackendMessage::DataRow(encoder.take_row())).await?;
        }
        Ok(most)
    }
}

fn time_text(micros: i64, zone: Tz) -> PgWireResult<String> {
    let time =
        DateTime::from_timestamp_micros(micros).ok_or_else(|| failure(Code::BadData, "a time is out of range"))?;
    let time = time.with_timezone(&zone);
    let offset = time.format("%::z").to_string();
    Ok(format!("{}{}", time.format("%Y-%m-%d %H:%M:%S%.f"), offset.trim_end_matches(":00")))
}

/// Planned columns under the names and types that a client gets. Whatever PostgreSQL has no type for is text.
pub(super) fn wire_schema(planned: &Schema) -> SchemaRef {
    let fields = planned.fields().iter().map(|field| {
        let data_type = match field.data_type() {
            DataType::UInt64 => DataType::Int64,
            DataType::Timestamp(_, Some(_)) => Kind::Time.data_type(),
            DataType::Null | DataType::Utf8View | DataType::Struct(_) => DataType::Utf8,
            other if into_pg_type(other).is_err() => DataType::Utf8,
            other => other.clone(),
        };
        field.as_ref().clone().with_data_type(data_type).with_nullable(true)
    });
    Arc::new(Schema::new(fields.collect::<Vec<_>>()))
}

pub(super) fn fields(schema: &Schema, format: &Format) -> PgWireResult<Vec<FieldInfo>> {
    if matches!(format, Format::Individual(formats) if formats.len() != schema.fields().len()) {
        return Err(failure(Code::Protocol, "the number of result formats is not that of the columns"));
    }
    // Enough digits to read each number back exactly.
    let options = FormatOptions::from_client_metadata(&HashMap::from([("extra_float_digits".into(), "3".into())]));
    arrow_schema_to_pg_fields(schema, format, Some(Arc::new(options)))
}
