//! Rows to Parquet and back.

use arrow::array::RecordBatch;
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use bytes::Bytes;
use groundwatch_schemas::Table;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::arrow::{ArrowWriter, ProjectionMask};
use parquet::basic::{Compression, Encoding, ZstdLevel};
use parquet::file::metadata::SortingColumn;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::schema::types::ColumnPath;

use crate::{Result, rows};

/// A group holds few nodes, which keeps its dictionaries short and lets a query for one node skip the rest.
const GROUP_ROWS: usize = 65_536;
const PAGE_ROWS: usize = 16_384;

/// How a table's files are written.
#[derive(Debug, Clone)]
pub(crate) struct Layout {
    pub(crate) schema: SchemaRef,
    /// The number of key columns; 0 for a result table.
    pub(crate) keys: usize,
}

impl Layout {
    pub(crate) fn of(table: &Table) -> Self {
        Self { schema: table.schema(), keys: table.key().len() }
    }

    /// The columns that queries prune by.
    pub(crate) fn bounded(&self) -> impl Iterator<Item = &Field> {
        let is_bounded = |(index, field): &(usize, &Field)| match field.data_type() {
            DataType::Date32 | DataType::Timestamp(..) => true,
            DataType::Utf8 if self.keys == 0 => field.name().ends_with("_id"),
            _ => *index < self.keys,
        };
        self.schema.fields().iter().map(AsRef::as_ref).enumerate().filter(is_bounded).map(|(_, field)| field)
    }

    fn properties(&self) -> Result<WriterProperties> {
        // Results are written anew each night, so they are encoded for speed, and inputs for size.
        let is_input = self.keys > 0;
        let order =
            (0..self.keys as i32).map(|column_idx| SortingColumn { column_idx, descending: false, nulls_first: false });
        let mut builder = WriterProperties::builder()
            .set_compression(Compression::ZSTD(ZstdLevel::try_new(if is_input { 3 } else { 1 })?))
            .set_max_row_group_row_count(Some(GROUP_ROWS))
            .set_data_page_row_count_limit(PAGE_ROWS)
            .set_write_batch_size(PAGE_ROWS / 4)
            .set_statistics_enabled(if is_input { EnabledStatistics::Chunk } else { EnabledStatistics::None })
            .set_sorting_columns(is_input.then(|| order.collect()));
        for field in self.schema.fields() {
            let column = ColumnPath::from(field.name().as_str());
            builder = match field.data_type() {
                DataType::Timestamp(..) | DataType::Date32 => builder
                    .set_column_dictionary_enabled(column.clone(), false)
                    .set_column_encoding(column, Encoding::DELTA_BINARY_PACKED),
                DataType::Float64 | DataType::Int64 => builder.set_column_dictionary_enabled(column, is_input),
                _ => builder,
            };
        }
        for field in self.bounded() {
            builder = builder.set_column_statistics_enabled(field.name().as_str().into(), EnabledStatistics::Page);
        }
        Ok(builder.build())
    }
}

/// A column that a batch lacks is written as nulls.
pub(crate) fn encode(layout: &Layout, batches: &[RecordBatch]) -> Result<Bytes> {
    let options = ArrowWriterOptions::new().with_properties(layout.properties()?).with_skip_arrow_metadata(true);
    let mut writer = ArrowWriter::try_new_with_options(Vec::new(), layout.schema.clone(), options)?;
    for part in batches.iter().flat_map(|batch| rows::slices(batch, GROUP_ROWS)) {
        writer.write(&rows::widen(&part, &layout.schema)?)?;
    }
    Ok(writer.into_inner()?.into())
}

/// Reads those columns of the schema that the file has a value in.
pub(crate) fn decode(bytes: Bytes, schema: &Schema) -> Result<Vec<RecordBatch>> {
    let builder = ParquetRecordBatchReaderBuilder::try_new(bytes)?;
    let has_values = |column: usize| {
        builder.metadata().row_groups().iter().any(|group| {
            group.column(column).statistics().and_then(|found| found.null_count_opt()) != Some(group.num_rows() as u64)
        })
    };
    let wanted = schema.fields().iter().filter_map(|field| builder.schema().index_of(field.name()).ok());
    let columns = ProjectionMask::roots(builder.parquet_schema(), wanted.filter(|&column| has_values(column)));
    Ok(builder.with_projection(columns).with_batch_size(GROUP_ROWS).build()?.collect::<Result<_, _>>()?)
}
