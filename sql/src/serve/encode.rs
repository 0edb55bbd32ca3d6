//! Values on their way to a client, in PostgreSQL's types and forms.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use arrow::datatypes::{
    DataType, Date32Type, Float32Type, Float64Type, IntervalMonthDayNanoType, IntervalUnit, Schema, SchemaRef,
    Time64MicrosecondType, TimeUnit, TimestampMicrosecondType,
};
use chrono_tz::Tz;
use datafusion::prelude::DataFrame;
use datafusion_postgres::arrow_pg::datatypes::{arrow_schema_to_pg_fields, into_pg_type};
use datafusion_postgres::arrow_pg::encoder::{Encoder, encode_value};
use datafusion_postgres::pgwire::api::portal::Format;
use datafusion_postgres::pgwire::api::results::{DataRowEncoder, FieldFormat, FieldInfo};
use datafusion_postgres::pgwire::error::PgWireResult;
use datafusion_postgres::pgwire::messages::data::DataRow;
use datafusion_postgres::pgwire::types::format::FormatOptions;
use groundwatch_dialect::values::{Instant, Interval, double_text};

use super::failure::{Code, failure};
use crate::error::Result;

/// A query's columns in the types that a client gets. Whatever PostgreSQL has no type for is text.
pub(super) fn wire_schema(query: &DataFrame) -> SchemaRef {
    let planned = groundwatch_dialect::result_schema(query.logical_plan());
    let fields = planned.fields().iter().map(|field| {
        let data_type = match field.data_type() {
            DataType::UInt64 => DataType::Int64,
            DataType::Timestamp(_, zone) => {
                DataType::Timestamp(TimeUnit::Microsecond, zone.as_ref().map(|_| "UTC".into()))
            }
            DataType::Time32(_) | DataType::Time64(_) => DataType::Time64(TimeUnit::Microsecond),
            DataType::Duration(_) | DataType::Interval(_) => DataType::Interval(IntervalUnit::MonthDayNano),
            DataType::Null | DataType::Utf8View | DataType::Struct(_) => DataType::Utf8,
            other if into_pg_type(other).is_err() => DataType::Utf8,
            other => other.clone(),
        };
        let mut field = field.as_ref().clone().with_data_type(data_type).with_nullable(true);
        // The mark of an oid outlives a cast to another type.
        if *field.data_type() != DataType::Int32 {
            field.metadata_mut().remove("pg.oid_alias");
        }
        field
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

pub(super) struct RowEncoder {
    fields: Arc<Vec<FieldInfo>>,
    encoder: DataRowEncoder,
    zone: Tz,
}

impl RowEncoder {
    /// The schema comes from [`wire_schema`]. Instants are shown in `zone`.
    pub(super) fn new(schema: &Schema, format: &Format, zone: Tz) -> PgWireResult<Self> {
        let fields = Arc::new(fields(schema, format)?);
        Ok(Self { encoder: DataRowEncoder::new(fields.clone()), fields, zone })
    }

    pub(super) fn row(&mut self, batch: &RecordBatch, row: usize) -> PgWireResult<DataRow> {
        let encoder = &mut self.encoder;
        for ((column, field), described) in batch.columns().iter().zip(batch.schema_ref().fields()).zip(&*self.fields) {
            // The library's encoder would send a NULL interval as zero.
            if column.is_null(row) {
                Encoder::encode_field(encoder, &None::<i8>, described)?;
                continue;
            }
            if described.format() == FieldFormat::Text {
                match own_text(column, row, self.zone)? {
                    Some(text) => Encoder::encode_field(encoder, &text, described)?,
                    None => encode_value(encoder, column, row, field, described)?,
                }
                continue;
            }
            // In binary an infinite date or time is the greatest or the least integer.
            match (instant(column, row)?.and_then(Instant::infinity).map(|text| text == "infinity"), field.data_type())
            {
                (Some(is_late), DataType::Date32) => {
                    Encoder::encode_field(encoder, &if is_late { i32::MAX } else { i32::MIN }, described)?;
                }
                (Some(is_late), _) => {
                    Encoder::encode_field(encoder, &if is_late { i64::MAX } else { i64::MIN }, described)?
                }
                (None, _) => encode_value(encoder, column, row, field, described)?,
            }
        }
        Ok(encoder.take_row())
    }
}

fn instant(column: &ArrayRef, row: usize) -> Result<Option<Instant>> {
    Ok(match column.data_type() {
        DataType::Date32 => Some(Instant::from_days(column.as_primitive::<Date32Type>().value(row))?),
        DataType::Timestamp(..) => {
            Some(Instant::from_micros(column.as_primitive::<TimestampMicrosecondType>().value(row))?)
        }
        _ => None,
    })
}

/// The text of a value that the library writes otherwise than PostgreSQL.
fn own_text(column: &ArrayRef, row: usize, zone: Tz) -> Result<Option<String>> {
    let infinity = |number: f64| (!number.is_finite()).then(|| double_text(number));
    Ok(match (column.data_type(), instant(column, row)?) {
        (DataType::Date32, Some(day)) => Some(day.date_text()),
        (DataType::Timestamp(_, None), Some(time)) => Some(time.text("")),
        (_, Some(Instant(time))) => {
            let time = time.and_utc().with_timezone(&zone);
            Some(Instant(time.naive_local()).text(time.format("%::z").to_string().trim_end_matches(":00")))
        }
        (DataType::Time64(_), _) => {
            let time = Instant::from_micros(column.as_primitive::<Time64MicrosecondType>().value(row))?.text("");
            time.split_once(' ').map(|(_, clock)| clock.into())
        }
        (DataType::Interval(_), _) => {
            Some(Interval::from(column.as_primitive::<IntervalMonthDayNanoType>().value(row)).to_string())
        }
        (DataType::Float64, _) => infinity(column.as_primitive::<Float64Type>().value(row)),
        (DataType::Float32, _) => infinity(column.as_primitive::<Float32Type>().value(row).into()),
        _ => None,
    })
}
