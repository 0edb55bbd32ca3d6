//! What the catalog tells of: the store's tables, with their keys and meanings, and groundwatch's functions.

use arrow::datatypes::{DataType, SchemaRef};
use datafusion::logical_expr::ScalarUDF;
use datafusion_postgres::arrow_pg::datatypes::into_pg_type;
use datafusion_postgres::pgwire::api::Type;
use groundwatch_engine::{Session, TableDoc};
use groundwatch_schemas::tables;

use crate::error::Result;

pub(super) const DATABASE: &str = "groundwatch";
pub(super) const SCHEMA: &str = "public";

/// The library numbers the tables from 16384. The oids that are made here lie far above theirs.
const OID_BLOCK: i32 = 1_000_000;

#[derive(Debug)]
pub(super) struct Table {
    pub(super) doc: TableDoc,
    pub(super) schema: SchemaRef,
    /// How many of its first columns are its key.
    pub(super) key_length: usize,
    /// Given by the library, once it has been told of the table.
    pub(super) oid: i32,
}

impl Table {
    pub(super) async fn all(session: &Session) -> Result<Vec<Self>> {
        let mut all = Vec::new();
        for doc in session.tables() {
            // Only a result of the user's own has to be opened to learn its columns.
            let (schema, key_length) = match doc.columns.is_empty() {
                true => (session.context().table_provider(doc.name.as_str()).await?.schema(), 0),
                false => (doc.schema(), tables::find(&doc.name).map_or(0, |table| table.key().len())),
            };
            all.push(Self { doc, schema, key_length, oid: 0 });
        }
        all.sort_by(|first, second| first.doc.name.cmp(&second.doc.name));
        Ok(all)
    }

    pub(super) fn key(&self) -> Vec<&str> {
        self.schema.fields()[..self.key_length].iter().map(|field| field.name().as_str()).collect()
    }

    pub(super) fn key_name(&self) -> String {
        format!("{}_pkey", self.doc.name)
    }

    pub(super) fn index_oid(&self) -> i32 {
        OID_BLOCK + self.oid
    }

    pub(super) fn constraint_oid(&self) -> i32 {
        2 * OID_BLOCK + self.oid
    }

    /// The table's meaning under the number 0, and each column's under its own.
    pub(super) fn comments(&self) -> impl Iterator<Item = (i32, String)> {
        let columns = self.doc.columns.iter().map(|column| match column.unit.as_str() {
            "" => column.meaning.clone(),
            unit => format!("{} [{unit}]", column.meaning),
        });
        (0..).zip([self.doc.meaning.clone()].into_iter().chain(columns))
    }
}

#[derive(Debug)]
pub(super) struct Function {
    pub(super) oid: i32,
    pub(super) name: String,
    pub(super) arguments: String,
    pub(super) result: Type,
    pub(super) meaning: String,
}

impl Function {
    pub(super) fn all(session: &Session) -> Vec<Self> {
        let state = session.context().state();
        let mut all: Vec<Self> = state.scalar_functions().values().filter_map(|function| Self::of(function)).collect();
        all.sort_by(|first, second| first.name.cmp(&second.name));
        (3 * OID_BLOCK..).zip(all).map(|(oid, function)| Self { oid, ..function }).collect()
    }

    fn of(function: &ScalarUDF) -> Option<Self> {
        let doc = function.documentation().filter(|doc| doc.doc_section.label == "groundwatch")?;
        let names: Vec<&str> =
            doc.syntax_example.split_once('(')?.1.trim_end_matches(')').split_terminator(", ").collect();
        let takes = function.coerce_types(&vec![DataType::Null; names.len()]).ok()?;
        let arguments = names.iter().zip(&takes).map(|(name, takes)| format!("{name} {}", sql_name(&pg_type(takes))));
        Some(Self {
            oid: 0,
            name: function.name().into(),
            arguments: arguments.collect::<Vec<_>>().join(", "),
            result: pg_type(&function.return_type(&takes).ok()?),
            meaning: doc.description.clone(),
        })
    }
}

#[derive(Debug, Default)]
pub(super) struct Objects {
    pub(super) tables: Vec<Table>,
    pub(super) functions: Vec<Function>,
    pub(super) schema_oid: i32,
}

impl Objects {
    pub(super) fn keyed(&self) -> Vec<&Table> {
        self.tables.iter().filter(|table| table.key_length > 0).collect()
    }
}

pub(super) fn pg_type(data_type: &DataType) -> Type {
    into_pg_type(data_type).unwrap_or(Type::TEXT)
}

pub(super) fn sql_name(kind: &Type) -> &str {
    match *kind {
        Type::BOOL => "boolean",
        Type::INT8 => "bigint",
        Type::FLOAT8 => "double precision",
        Type::TIMESTAMPTZ => "timestamp with time zone",
        _ => kind.name(),
    }
}
