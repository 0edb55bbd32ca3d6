//! A job's rows on their way into its table.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, RecordBatch};
use arrow::compute::{CastOptions, cast_with_options, filter_record_batch};
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use chrono::{Days, NaiveDate};
use groundwatch_schemas::{Columns, Kind, days_from_date};
use groundwatch_store::{DataFile, Staged, Staging};

use crate::change::{Digest, month_start};
use crate::error::{Error, Result};
use crate::plan::is_plain_name;

/// The stored form of the columns of a query that declares none.
pub(crate) fn stored_schema(given: &Schema) -> Result<SchemaRef> {
    let field = |field: &Arc<Field>| {
        if !is_plain_name(field.name()) {
            return Err(Error::Invalid(format!("give the column `{}` a plain name with AS", field.name())));
        }
        if given.fields().iter().filter(|other| other.name().eq_ignore_ascii_case(field.name())).count() > 1 {
            return Err(Error::Invalid(format!("two columns are called `{}`; rename one with AS", field.name())));
        }
        let kind = match field.data_type() {
            DataType::Boolean => Kind::Flag,
            DataType::Timestamp(..) => Kind::Time,
            DataType::Date32 | DataType::Date64 => Kind::Date,
            DataType::Binary | DataType::LargeBinary | DataType::BinaryView => Kind::Bytes,
            number if number.is_integer() => Kind::Int,
            number if number.is_numeric() => Kind::Float,
            _ => Kind::Text,
        };
        Ok(Field::new(field.name(), kind.data_type(), true))
    };
    Ok(Arc::new(Schema::new(given.fields().iter().map(field).collect::<Result<Vec<_>>>()?)))
}

/// Picks a table's columns by name and gives them their stored types.
pub(crate) fn conform(batch: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch> {
    let column = |field: &Arc<Field>| -> Result<ArrayRef> {
        let given = (batch.column_by_name(field.name()))
            .ok_or_else(|| Error::Invalid(format!("the query gives no column `{}`", field.name())))?;
        Ok(cast_with_options(given, field.data_type(), &CastOptions { safe: false, ..Default::default() })?)
    };
    Ok(RecordBatch::try_new(schema.clone(), schema.fields().iter().map(column).collect::<Result<_>>()?)?)
}

/// The rows whose date lies in `days`.
pub(crate) fn within(batch: &RecordBatch, column: &str, days: &Range<NaiveDate>) -> Result<RecordBatch> {
    let days = days_from_date(days.start)..days_from_date(days.end);
    Ok(filter_record_batch(batch, &BooleanArray::from_unary(&batch.dates(column)?, |day| days.contains(&day)))?)
}

/// Writes a table's next content, and keeps what the next run needs to tell whether it changed.
pub(crate) struct Output {
    staging: Staging,
    dated: Option<String>,
    tracking: Tracking,
}

enum Tracking {
    ByDigest(Digest),
    /// The last weeks of an incremental table get a file of their own, which is all that the next night rewrites.
    ByFile {
        recent_from: NaiveDate,
        recent: Vec<RecordBatch>,
    },
}

impl Output {
    pub(crate) fn whole(staging: Staging, dated: Option<String>) -> Self {
        Self { staging, dated, tracking: Tracking::ByDigest(Digest::default()) }
    }

    pub(crate) fn incremental(staging: Staging, column: String, as_of: NaiveDate) -> Self {
        let recent_from = month_start(as_of - Days::new(62));
        Self { staging, dated: Some(column), tracking: Tracking::ByFile { recent_from, recent: Vec::new() } }
    }

    pub(crate) fn keep(&mut self, file: &DataFile) {
        self.staging.keep(file);
    }

    pub(crate) async fn write(&mut self, mut batch: RecordBatch) -> Result<()> {
        match (&mut self.tracking, self.dated.as_deref()) {
            (Tracking::ByDigest(digest), dated) => digest.add(&batch, dated)?,
            (Tracking::ByFile { recent_from, recent }, column) => {
                let column = column.unwrap_or_default();
                recent.push(within(&batch, column, &(*recent_from..NaiveDate::MAX))?);
                batch = within(&batch, column, &(NaiveDate::MIN..*recent_from))?;
            }
        }
        if batch.num_rows() > 0 {
            self.staging.write(batch).await?;
        }
        Ok(())
    }

    pub(crate) async fn finish(mut self) -> Result<(Staged, Digest)> {
        let digest = match self.tracking {
            Tracking::ByDigest(digest) => digest,
            Tracking::ByFile { recent, .. } => {
                self.staging.cut().await?;
                for batch in recent.into_iter().filter(|batch| batch.num_rows() > 0) {
                    self.staging.write(batch).await?;
                }
                Digest::default()
            }
        };
        Ok((self.staging.finish().await?, digest))
    }
}
