//! A consistent view of a store, to query in SQL.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::compute::concat_batches;
use arrow::datatypes::Schema;
use datafusion::catalog::{CatalogProvider, MemoryCatalogProvider, MemoryCatalogProviderList};
use datafusion::common::plan_datafusion_err;
use datafusion::execution::SessionStateBuilder;
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::prelude::{DataFrame, SQLOptions, SessionConfig, SessionContext};
use groundwatch_dialect::Columns;
use groundwatch_schemas::tables::PARAMETERS;
use groundwatch_store::{DataFile, Pin, Store};
use groundwatch_transform::{Assumptions, scalar_functions};

use crate::catalog::{BuiltInView, Catalog};
use crate::memory::Allowances;
use crate::{Result, Run, RunId, TableDoc, parameters, runs};

/// Enough for the footers of a few billion readings; a run opens each file once per slice of nodes.
const FOOTER_CACHE_BYTES: usize = 256 << 20;

/// What the settings say.
#[derive(Debug, Clone, Default)]
pub struct Options {
    pub assumptions: Assumptions,
    /// Bytes that sorting and grouping may hold before they spill to disk.
    pub memory_limit: Option<usize>,
}

/// A table is loaded when first named and then stays fixed; open a new session to see new data.
#[derive(Clone)]
pub struct Session {
    context: SessionContext,
    catalog: Arc<Catalog>,
    assumptions: Assumptions,
    parameters_version: i64,
    run: Option<Arc<Run>>,
}

impl Session {
    /// With a run, everything is as that run had it. Without one, the inputs are the newest, the
    /// results are the last finished run's, and fitted parameters stand over those of `options`.
    pub async fn open(store: &Store, options: &Options, run: Option<RunId>) -> Result<Self> {
        let pinned = run.is_some();
        let run = runs::find(store, run).await?.map(Arc::new);
        let results = run.as_ref().map(|run| run.pins(&run.results)).unwrap_or_default();
        let (inputs, version, assumptions) = match run.as_deref().filter(|_| pinned) {
            Some(run) => (Some(run.pins(&run.inputs)), run.parameters_version, run.assumptions.clone()),
            None => {
                let (version, parameters) =
                    parameters::active(&options.assumptions.parameters, &store.read(&PARAMETERS).await?)?;
                (None, version, Assumptions { timezone: options.assumptions.timezone, parameters })
            }
        };
        let own = run.as_ref().map(|run| run.own_queries()).unwrap_or_default();
        Ok(Self { run, ..Self::new(store, options, assumptions, version, inputs, results, own)? })
    }

    /// A session for a run in the making: these inputs, and the results that [`Self::add_result`] brings.
    #[doc(hidden)]
    pub async fn for_jobs(
        store: &Store,
        options: &Options,
        inputs: &BTreeMap<String, Pin>,
        own: &BTreeSet<String>,
    ) -> Result<Self> {
        let open = |assumptions, version| {
            Self::new(store, options, assumptions, version, Some(inputs.clone()), BTreeMap::new(), own.clone())
        };
        let mut session = open(options.assumptions.clone(), 0)?;
        if inputs.contains_key(PARAMETERS.name) {
            let fitted = session.batch("SELECT * FROM parameters").await?;
            let (version, parameters) = parameters::active(&options.assumptions.parameters, &fitted)?;
            session = open(Assumptions { timezone: options.assumptions.timezone, parameters }, version)?;
        }
        Ok(Self { run: runs::find(store, None).await?.map(Arc::new), ..session })
    }

    fn new(
        store: &Store,
        options: &Options,
        assumptions: Assumptions,
        parameters_version: i64,
        inputs: Option<BTreeMap<String, Pin>>,
        results: BTreeMap<String, Pin>,
        own: BTreeSet<String>,
    ) -> Result<Self> {
        let mut config = SessionConfig::new()
            .with_default_catalog_and_schema("groundwatch", "public")
            .with_create_default_catalog_and_schema(false)
            .with_information_schema(true);
        let mut runtime = RuntimeEnvBuilder::new().with_metadata_cache_limit(FOOTER_CACHE_BYTES);
        if let Some(limit) = options.memory_limit {
            runtime = runtime.with_memory_pool(Arc::new(Allowances::new(limit, &mut config)));
        }
        let context = SessionContext::new_with_state(groundwatch_dialect::state(config, runtime.build_arc()?));
        for function in scalar_functions(&assumptions) {
            context.register_udf(Arc::unwrap_or_clone(function));
        }

        let (url, objects) = store.object_store();
        context.register_object_store(&url, objects);
        let catalog = Arc::new(Catalog::new(store.clone(), ObjectStoreUrl::parse(&url)?, inputs, results, own));
        let schemas = MemoryCatalogProvider::new();
        schemas.register_schema("public", catalog.clone())?;
        context.register_catalog("groundwatch", Arc::new(schemas));
        Ok(Self { context, catalog, assumptions, parameters_version, run: None })
    }

    /// This session as the product's own queries see it: no query of the user's stands over a built-in table.
    #[doc(hidden)]
    pub fn built_in(&self) -> Self {
        let Some(view) = BuiltInView::of(&self.catalog) else { return self.clone() };
        let schemas = MemoryCatalogProvider::new();
        schemas.register_schema("public", Arc::new(view)).expect("a catalog in memory takes any schema");
        let catalogs = Arc::new(MemoryCatalogProviderList::new());
        let state = SessionStateBuilder::new_from_existing(self.context.state()).with_catalog_list(catalogs).build();
        let context = SessionContext::new_with_state(state);
        context.register_catalog("groundwatch", Arc::new(schemas));
        Self { context, ..self.clone() }
    }

    #[doc(hidden)]
    pub fn add_result(&self, name: &str, schema: &Schema, files: Vec<DataFile>) {
        self.catalog.set(name, schema, files);
    }

    /// The run that was asked for, or else the last finished one.
    pub fn run(&self) -> Option<&Run> {
        self.run.as_deref()
    }

    /// The zone and the parameters that this session's SQL functions use.
    pub fn assumptions(&self) -> &Assumptions {
        &self.assumptions
    }

    /// The version in `parameters` behind [`Self::assumptions`]; 0 for none.
    pub fn parameters_version(&self) -> i64 {
        self.parameters_version
    }

    pub fn context(&self) -> &SessionContext {
        &self.context
    }

    /// Plans one statement, refusing any that would write or change something.
    pub async fn sql(&self, sql: &str) -> Result<DataFrame> {
        let read_only = SQLOptions::new().with_allow_ddl(false).with_allow_dml(false).with_allow_statements(false);
        let [statement] = <[_; 1]>::try_from(groundwatch_dialect::parse(sql)?)
            .map_err(|found| plan_datafusion_err!("one statement is wanted, not {}", found.len()))?;
        let state = self.context.state();
        let plan = Box::pin(groundwatch_dialect::plan(&state, statement, Columns::DataFusion)).await?;
        read_only.verify_plan(&plan)?;
        Ok(DataFrame::new(state, plan))
    }

    /// All rows of a query.
    pub async fn batch(&self, sql: &str) -> Result<RecordBatch> {
        let frame = self.sql(sql).await?;
        let planned = frame.schema().inner().clone();
        let batches = Box::pin(frame.collect()).await?;
        Ok(concat_batches(&batches.first().map_or(planned, RecordBatch::schema), &batches)?)
    }

    /// Inputs, kept tables and results. A result of the user's own has no column docs.
    pub fn tables(&self) -> Vec<TableDoc> {
        self.catalog.docs()
    }
}
