//! A table as a fixed list of Parquet files.
//!
//! Nothing is listed or cached by path, so a query sees exactly the files that the log names. Each of them is
//! checked against its checksum before its first scan, since Parquet itself would read most damage as other values.

use std::collections::HashSet;
use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray};
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::pruning::PruningStatistics;
use datafusion::common::stats::Precision;
use datafusion::common::{Column, DFSchema, ScalarValue, Statistics};
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::parquet::CachedParquetFileReaderFactory;
use datafusion::datasource::physical_plan::{FileGroup, FileScanConfigBuilder, ParquetSource};
use datafusion::datasource::source::DataSourceExec;
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_optimizer::pruning::PruningPredicateBuilder;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::empty::EmptyExec;
use groundwatch_schemas::Value;
use groundwatch_store::{DataFile, Store};
use object_store::ObjectMeta;
use tokio::sync::Mutex;

#[derive(Debug, Clone)]
pub(crate) struct FileTable {
    store: Store,
    url: ObjectStoreUrl,
    schema: SchemaRef,
    files: Vec<DataFile>,
    /// The paths of the files that were found sound.
    verified: Arc<Mutex<HashSet<String>>>,
}

impl FileTable {
    /// Text is read as views, which spares copying an id for each of its readings.
    pub(crate) fn new(store: Store, url: ObjectStoreUrl, stored: &Schema, files: Vec<DataFile>) -> Self {
        let fields = stored.fields().iter().map(|field| {
            let kind = if *field.data_type() == DataType::Utf8 { &DataType::Utf8View } else { field.data_type() };
            Field::new(field.name(), kind.clone(), field.is_nullable())
        });
        Self { store, url, schema: Arc::new(Schema::new(fields.collect::<Vec<_>>())), files, verified: Arc::default() }
    }

    async fn verify(&self, files: &[&DataFile]) -> Result<()> {
        let mut verified = self.verified.lock().await;
        let new: Vec<DataFile> =
            files.iter().filter(|file| !verified.contains(&file.path)).map(|&file| file.clone()).collect();
        if !new.is_empty() {
            self.store.verify(new).await.map_err(|error| DataFusionError::External(error.into()))?;
            verified.extend(files.iter().map(|file| file.path.clone()));
        }
        Ok(())
    }

    /// The files whose bounds do not rule out the filters.
    fn matching(&self, session: &dyn Session, filters: &[Expr]) -> Vec<&DataFile> {
        let prune = || {
            let schema = DFSchema::try_from(self.schema.clone()).ok()?;
            let filter = session.create_physical_expr(conjunction(filters.iter().cloned())?, &schema).ok()?;
            PruningPredicateBuilder::new()
                .with_file_schema(self.schema.clone())
                .try_build(filter)
                .ok()?
                .prune(self)
                .ok()
        };
        let wanted = if self.files.len() > 1 { prune() } else { None };
        let files = self.files.iter().enumerate();
        files.filter(|(index, _)| wanted.as_ref().is_none_or(|wanted| wanted[*index])).map(|(_, file)| file).collect()
    }

    fn bounds(&self, column: &Column, side: fn(&(Value, Value)) -> &Value) -> Option<ArrayRef> {
        let kind = self.schema.field_with_name(&column.name).ok()?.data_type();
        let unknown = ScalarValue::try_from(kind).ok()?;
        let bound = |file: &DataFile| match file.bounds.get(&column.name).filter(|_| file.is_sealed()).map(side) {
            Some(Value::Text(text)) => ScalarValue::Utf8View(Some(text.clone())),
            Some(Value::Int(number)) => ScalarValue::Int64(Some(*number)),
            Some(Value::Time(micros)) => ScalarValue::TimestampMicrosecond(Some(*micros), Some("UTC".into())),
            Some(Value::Date(days)) => ScalarValue::Date32(Some(*days)),
            _ => unknown.clone(),
        };
        ScalarValue::iter_to_array(self.files.iter().map(bound)).ok()
    }
}

#[async_trait]
impl TableProvider for FileTable {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn supports_filters_pushdown(&self, filters: &[&Expr]) -> Result<Vec<TableProviderFilterPushDown>> {
        Ok(vec![TableProviderFilterPushDown::Inexact; filters.len()])
    }

    async fn scan(
        &self,
        session: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let mut files = self.matching(session, filters);
        if let Some(limit) = limit.filter(|_| filters.is_empty()) {
            let mut rows = 0;
            files.retain(|file| {
                let is_needed = rows < limit as u64;
                rows += if file.is_sealed() { file.rows } else { 0 };
                is_needed
            });
        }
        self.verify(&files).await?;
        if files.is_empty() {
            return Ok(Arc::new(EmptyExec::new(datafusion::common::project_schema(&self.schema, projection)?)));
        }
        // An exact count would let `count(*)` answer from the log, even when a file is lost.
        let rows = Precision::Inexact(files.iter().map(|file| file.rows as usize).sum());
        let located = files.iter().map(|file| {
            Ok(PartitionedFile::new_from_meta(ObjectMeta {
                location: object_store::path::Path::parse(&file.path)?,
                last_modified: chrono::DateTime::UNIX_EPOCH,
                size: file.size,
                e_tag: None,
                version: None,
            }))
        });
        let groups = FileGroup::new(located.collect::<Result<_>>()?).split_files(session.config().target_partitions());

        let runtime = session.runtime_env();
        let footers = runtime.cache_manager.get_file_metadata_cache();
        let reader = CachedParquetFileReaderFactory::new(runtime.object_store(&self.url)?, footers);
        let source = ParquetSource::new(self.schema.clone())
            .with_metadata_size_hint(64 << 10)
            .with_parquet_file_reader_factory(Arc::new(reader));
        let scan = FileScanConfigBuilder::new(self.url.clone(), Arc::new(source))
            .with_file_groups(groups)
            .with_statistics(Statistics::new_unknown(&self.schema).with_num_rows(rows))
            .with_projection_indices(projection.cloned())?
            .with_limit(limit);
        Ok(DataSourceExec::from_data_source(scan.build()))
    }
}

impl PruningStatistics for FileTable {
    fn min_values(&self, column: &Column) -> Option<ArrayRef> {
        self.bounds(column, |bounds| &bounds.0)
    }

    fn max_values(&self, column: &Column) -> Option<ArrayRef> {
        self.bounds(column, |bounds| &bounds.1)
    }

    fn num_containers(&self) -> usize {
        self.files.len()
    }

    fn null_counts(&self, _: &Column) -> Option<ArrayRef> {
        None
    }

    fn row_counts(&self) -> Option<ArrayRef> {
        None
    }

    fn contained(&self, _: &Column, _: &HashSet<ScalarValue>) -> Option<BooleanArray> {
        None
    }
}
