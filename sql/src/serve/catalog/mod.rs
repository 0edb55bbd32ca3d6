//! `pg_catalog` and `information_schema`, from which tools learn the tables.

mod functions;
mod information;
mod objects;
pub(super) mod statements;
mod system;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use arrow::datatypes::{FieldRef, SchemaRef};
use async_trait::async_trait;
use datafusion::error::DataFusionError;
use datafusion::execution::{FunctionRegistry, SessionState, SessionStateBuilder};
use datafusion::logical_expr::planner::TypePlanner;
use datafusion::logical_expr::{ScalarUDF, TableType};
use datafusion::prelude::SessionContext;
use datafusion::sql::sqlparser::ast::{DataType, Statement};
use datafusion_postgres::datafusion_pg_catalog::pg_catalog::catalog_info::CatalogInfo;
use datafusion_postgres::datafusion_pg_catalog::pg_catalog::context::EmptyContextProvider;
use datafusion_postgres::datafusion_pg_catalog::pg_catalog::oid_type_planner::PgOidTypePlanner;
use datafusion_postgres::datafusion_pg_catalog::pg_catalog::{
    PgCatalogSchemaProvider, PgCatalogStaticTables, setup_pg_catalog,
};
use groundwatch_engine::Session;
use groundwatch_schemas::Columns;

use self::objects::{DATABASE, Function, Objects, SCHEMA, Table};
use self::system::{Library, System};
use super::variables::Variables;
use crate::error::Result;

pub(super) struct Catalog {
    tables: Tables,
    /// One for the life of the server: a tool finds a table's oid in one query and uses it in the next.
    library: Library,
    /// PostgreSQL's functions that `groundwatch sql` lacks. Those that both have stay as they are there.
    functions: Vec<Arc<ScalarUDF>>,
    state: SessionState,
}

impl Catalog {
    pub(super) fn new(session: &Session) -> Result<Self> {
        let context = SessionContext::new();
        setup_pg_catalog(&context, "datafusion", EmptyContextProvider).map_err(|error| *error)?;
        let (state, ours) = (context.state(), session.context().udfs());
        let is_new = |function: &&Arc<ScalarUDF>| {
            !ours.contains(function.name()) && !function.aliases().iter().any(|alias| ours.contains(alias))
        };
        let functions = state.scalar_functions().values().filter(is_new).cloned().collect();
        let (tables, fixed) = (Tables::default(), Arc::new(PgCatalogStaticTables::try_new()?));
        let provider = PgCatalogSchemaProvider::try_new(tables.clone(), fixed, EmptyContextProvider)?;
        Ok(Self { tables, library: Library { tables: Arc::new(provider), context }, functions, state })
    }

    /// The state in which to plan one client's statement.
    pub(super) async fn state(
        &self,
        session: &Session,
        statement: &Statement,
        variables: Variables,
        memory_bytes: usize,
    ) -> Result<SessionState> {
        let mut state = SessionStateBuilder::new_from_existing(session.context().state())
            .with_type_planner(Arc::new(CatalogTypes))
            .with_table_functions(self.state.table_functions().clone())
            .build();
        state.config_mut().options_mut().catalog.information_schema = false;
        let mut objects = Arc::default();
        if let Some(database) = state.catalog_list().catalog(DATABASE).filter(|_| statements::reads_catalog(statement))
        {
            objects = Arc::new(self.objects(session).await?);
            database.register_schema("information_schema", information::schema(&objects)?)?;
            let system =
                System { library: self.library.clone(), objects: objects.clone(), variables: variables.clone() };
            database.register_schema("pg_catalog", Arc::new(system))?;
            // Its tables are tiny, and its queries have many joins.
            state.config_mut().options_mut().execution.target_partitions = 1;
        }
        for function in &self.functions {
            state.register_udf(function.clone())?;
        }
        functions::register(&mut state, &objects, variables, memory_bytes)?;
        Ok(state)
    }

    async fn objects(&self, session: &Session) -> Result<Objects> {
        let mut objects =
            Objects { tables: Table::all(session).await?, functions: Function::all(session), schema_oid: 0 };
        *self.tables.lock() =
            objects.tables.iter().map(|table| (table.doc.name.clone(), table.schema.clone())).collect();
        let classes = self.library.rows("pg_class").await?;
        let (names, oids, schemas) = (classes.texts("relname")?, classes.ints("oid")?, classes.ints("relnamespace")?);
        for table in &mut objects.tables {
            if let Some(row) = names.iter().position(|name| name == Some(table.doc.name.as_str())) {
                table.oid = oids.value(row) as i32;
                objects.schema_oid = schemas.value(row) as i32;
            }
        }
        Ok(objects)
    }
}

/// The dialect's types, and those of the catalog such as `regclass`.
#[derive(Debug)]
struct CatalogTypes;

impl TypePlanner for CatalogTypes {
    fn plan_type_field(&self, written: &DataType) -> Result<Option<FieldRef>, DataFusionError> {
        match groundwatch_dialect::Types.plan_type_field(written)? {
            None => PgOidTypePlanner.plan_type_field(written),
            found => Ok(found),
        }
    }
}

/// The tables as the latest catalog query found them.
#[derive(Debug, Clone, Default)]
struct Tables(Arc<Mutex<BTreeMap<String, SchemaRef>>>);

impl Tables {
    fn lock(&self) -> MutexGuard<'_, BTreeMap<String, SchemaRef>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[async_trait]
impl CatalogInfo for Tables {
    async fn catalog_names(&self) -> Result<Vec<String>, DataFusionError> {
        Ok(vec![DATABASE.into()])
    }

    async fn schema_names(&self, _: &str) -> Result<Option<Vec<String>>, DataFusionError> {
        Ok(Some(vec![SCHEMA.into(), "pg_catalog".into()]))
    }

    async fn table_names(&self, _: &str, schema: &str) -> Result<Option<Vec<String>>, DataFusionError> {
        Ok(Some(self.lock().keys().filter(|_| schema == SCHEMA).cloned().collect()))
    }

    async fn table_schema(&self, _: &str, _: &str, table: &str) -> Result<Option<SchemaRef>, DataFusionError> {
        Ok(self.lock().get(table).cloned())
    }

    async fn table_type(&self, _: &str, _: &str, _: &str) -> Result<Option<TableType>, DataFusionError> {
        Ok(Some(TableType::Base))
    }
}
