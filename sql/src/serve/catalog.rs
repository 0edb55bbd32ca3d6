//! `pg_catalog` and `information_schema`, from which tools learn the tables.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use arrow::array::RecordBatch;
use arrow::datatypes::{DataType, FieldRef, Schema, SchemaRef};
use async_trait::async_trait;
use datafusion::catalog::{MemTable, MemorySchemaProvider, SchemaProvider};
use datafusion::error::DataFusionError;
use datafusion::execution::{FunctionRegistry, SessionState, SessionStateBuilder};
use datafusion::logical_expr::planner::TypePlanner;
use datafusion::logical_expr::{ScalarUDF, TableType};
use datafusion::prelude::SessionContext;
use datafusion::sql::sqlparser::ast::{self, Statement};
use datafusion_postgres::arrow_pg::datatypes::into_pg_type;
use datafusion_postgres::datafusion_pg_catalog::pg_catalog::catalog_info::CatalogInfo;
use datafusion_postgres::datafusion_pg_catalog::pg_catalog::context::EmptyContextProvider;
use datafusion_postgres::datafusion_pg_catalog::pg_catalog::oid_type_planner::PgOidTypePlanner;
use datafusion_postgres::datafusion_pg_catalog::pg_catalog::{
    PgCatalogSchemaProvider, PgCatalogStaticTables, setup_pg_catalog,
};
use datafusion_postgres::pgwire::api::Type;
use groundwatch_engine::Session;

use super::variables::Variables;
use super::{dialect, functions};
use crate::error::Result;
use crate::listing::texts;
use crate::output;

const DATABASE: &str = "groundwatch";
const SCHEMA: &str = "public";

pub(super) struct Catalog {
    tables: Tables,
    /// One for the life of the server: a tool finds a table's oid in one query and uses it in the next.
    pg_catalog: Arc<dyn SchemaProvider>,
    /// PostgreSQL's functions that `groundwatch sql` lacks. Those that both have stay as they are there.
    functions: Vec<Arc<ScalarUDF>>,
    library: SessionState,
}

impl Catalog {
    pub(super) fn new(session: &Session) -> Result<Self> {
        let library = SessionContext::new();
        setup_pg_catalog(&library, "datafusion", EmptyContextProvider).map_err(|error| *error)?;
        let (library, ours) = (library.state(), session.context().udfs());
        let is_new = |function: &&Arc<ScalarUDF>| {
            !ours.contains(function.name()) && !function.aliases().iter().any(|alias| ours.contains(alias))
        };
        let functions = library.scalar_functions().values().filter(is_new).cloned().collect();
        let (tables, fixed) = (Tables::default(), Arc::new(PgCatalogStaticTables::try_new()?));
        let pg_catalog = Arc::new(PgCatalogSchemaProvider::try_new(tables.clone(), fixed, EmptyContextProvider)?);
        Ok(Self { tables, pg_catalog, functions, library })
    }

    /// The state in which to plan one client's statement.
    pub(super) async fn state(
        &self,
        session: &Session,
        statement: &Statement,
        variables: Variables,
        memory_bytes: usize,
    ) -> Result<SessionState> {
        let mut state = (SessionStateBuilder::new_from_existing(session.context().state())
            .with_type_planner(Arc::new(CatalogTypes)))
        .with_table_functions(self.library.table_functions().clone())
        .build();
        // DataFusion's own names the types as Arrow does, which no PostgreSQL tool understands.
        state.config_mut().options_mut().catalog.information_schema = false;
        for function in &self.functions {
            state.register_udf(function.clone())?;
        }
        functions::register(&mut state, DATABASE, variables, memory_bytes)?;

        let wanted = matches!(statement, Statement::ShowColumns { .. })
            || dialect::reads(statement, |name| name == "information_schema" || dialect::is_pg_table(name));
        if let Some(database) = state.catalog_list().catalog(DATABASE).filter(|_| wanted) {
            let tables = schemas(session).await?;
            database.register_schema("information_schema", information_schema(&tables)?)?;
            database.register_schema("pg_catalog", self.pg_catalog.clone())?;
            *self.tables.lock() = tables;
        }
        Ok(state)
    }
}

/// The dialect's types, and those of the catalog such as `regclass`.
#[derive(Debug)]
struct CatalogTypes;

impl TypePlanner for CatalogTypes {
    fn plan_type_field(&self, written: &ast::DataType) -> Result<Option<FieldRef>, DataFusionError> {
        match groundwatch_dialect::Types.plan_type_field(written)? {
            None => PgOidTypePlanner.plan_type_field(written),
            found => Ok(found),
        }
    }
}

async fn schemas(session: &Session) -> Result<BTreeMap<String, SchemaRef>> {
    let mut schemas = BTreeMap::new();
    for table in session.tables() {
        // Only a result of the user's own has to be opened to learn its columns.
        let schema = match table.columns.is_empty() {
            true => session.context().table_provider(table.name.as_str()).await?.schema(),
            false => table.schema(),
        };
        schemas.insert(table.name, schema);
    }
    Ok(schemas)
}

fn information_schema(tables: &BTreeMap<String, SchemaRef>) -> Result<Arc<dyn SchemaProvider>> {
    let table_rows = tables.keys().map(|table| [DATABASE, SCHEMA, table.as_str(), "BASE TABLE"].map(String::from));
    let column_rows = tables.iter().flat_map(|(table, schema)| {
        schema.fields().iter().zip(1_u32..).map(move |(field, position)| {
            let kind = into_pg_type(field.data_type()).unwrap_or(Type::TEXT);
            let (position, nullable) = (position.to_string(), if field.is_nullable() { "YES" } else { "NO" });
            [DATABASE, SCHEMA, table, field.name(), &position, "", nullable, sql_name(&kind), kind.name(), "", "", ""]
                .map(String::from)
        })
    });
    let column_names = [
        "table_catalog",
        "table_schema",
        "table_name",
        "column_name",
        "ordinal_position",
        "column_default",
        "is_nullable",
        "data_type",
        "udt_name",
        "character_maximum_length",
        "numeric_precision",
        "numeric_scale",
    ];
    let provider = MemorySchemaProvider::new();
    for (name, rows) in [
        ("schemata", texts(["catalog_name", "schema_name"], vec![[DATABASE, SCHEMA].map(String::from)])?),
        ("tables", texts(["table_catalog", "table_schema", "table_name", "table_type"], table_rows.collect())?),
        ("columns", with_numbers(&texts(column_names, column_rows.collect())?, &[4, 9, 10, 11])?),
    ] {
        provider.register_table(name.into(), Arc::new(MemTable::try_new(rows.schema(), vec![vec![rows]])?))?;
    }
    Ok(Arc::new(provider))
}

fn with_numbers(rows: &RecordBatch, columns: &[usize]) -> Result<RecordBatch> {
    let fields = rows.schema_ref().fields().iter().enumerate().map(|(index, field)| {
        field.as_ref().clone().with_data_type(if columns.contains(&index) { DataType::Int32 } else { DataType::Utf8 })
    });
    output::convert(rows, &Arc::new(Schema::new(fields.collect::<Vec<_>>())))
}

fn sql_name(kind: &Type) -> &str {
    match *kind {
        Type::BOOL => "boolean",
        Type::INT8 => "bigint",
        Type::FLOAT8 => "double precision",
        Type::TIMESTAMPTZ => "timestamp with time zone",
        _ => kind.name(),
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
