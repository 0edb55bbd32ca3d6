//! `information_schema`. DataFusion's own names the types as Arrow does, which no PostgreSQL tool understands.

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::{DataType, Schema};
use datafusion::catalog::{MemTable, MemorySchemaProvider, SchemaProvider};

use super::objects::{DATABASE, Objects, SCHEMA, pg_type, sql_name};
use crate::error::Result;
use crate::listing::texts;
use crate::output;

const NUMBERS: [&str; 4] = ["ordinal_position", "character_maximum_length", "numeric_precision", "numeric_scale"];

pub(super) fn schema(objects: &Objects) -> Result<Arc<dyn SchemaProvider>> {
    let (mut tables, mut columns, mut keys, mut key_columns) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for table in &objects.tables {
        let (name, key) = (table.doc.name.as_str(), &table.key_name());
        tables.push([DATABASE, SCHEMA, name, "BASE TABLE"].map(String::from));
        if table.key_length > 0 {
            keys.push([DATABASE, SCHEMA, key, DATABASE, SCHEMA, name, "PRIMARY KEY"].map(String::from));
        }
        for (index, field) in table.schema.fields().iter().enumerate() {
            let (column, position, kind) = (field.name(), &(index + 1).to_string(), pg_type(field.data_type()));
            let nullable = if field.is_nullable() { "YES" } else { "NO" };
            let row =
                [DATABASE, SCHEMA, name, column, position, "", nullable, sql_name(&kind), kind.name(), "", "", ""];
            columns.push(row.map(String::from));
            if index < table.key_length {
                key_columns.push([DATABASE, SCHEMA, key, DATABASE, SCHEMA, name, column, position].map(String::from));
            }
        }
    }
    let provider = MemorySchemaProvider::new();
    for (name, rows) in [
        ("schemata", view("catalog_name schema_name", vec![[DATABASE, SCHEMA].map(String::from)])),
        ("character_sets", view("character_set_name", vec![["UTF8".into()]])),
        ("tables", view("table_catalog table_schema table_name table_type", tables)),
        ("views", view::<4>("table_catalog table_schema table_name view_definition", Vec::new())),
        (
            "columns",
            view(
                "table_catalog table_schema table_name column_name ordinal_position column_default is_nullable \
                 data_type udt_name character_maximum_length numeric_precision numeric_scale",
                columns,
            ),
        ),
        (
            "table_constraints",
            view(
                "constraint_catalog constraint_schema constraint_name table_catalog table_schema table_name \
                 constraint_type",
                keys,
            ),
        ),
        (
            "key_column_usage",
            view(
                "constraint_catalog constraint_schema constraint_name table_catalog table_schema table_name \
                 column_name ordinal_position",
                key_columns,
            ),
        ),
        (
            "referential_constraints",
            view::<6>(
                "constraint_catalog constraint_schema constraint_name unique_constraint_catalog \
                 unique_constraint_schema unique_constraint_name",
                Vec::new(),
            ),
        ),
    ] {
        let rows = rows?;
        provider.register_table(name.into(), Arc::new(MemTable::try_new(rows.schema(), vec![vec![rows]])?))?;
    }
    Ok(Arc::new(provider))
}

fn view<const N: usize>(names: &str, rows: Vec<[String; N]>) -> Result<RecordBatch> {
    let mut names = names.split(' ');
    let rows = texts([(); N].map(|()| names.next().unwrap_or_default()), rows)?;
    let fields = rows.schema_ref().fields().iter().map(|field| {
        let is_number = NUMBERS.contains(&field.name().as_str());
        field.as_ref().clone().with_data_type(if is_number { DataType::Int32 } else { DataType::Utf8 })
    });
    output::convert(&rows, &Arc::new(Schema::new(fields.collect::<Vec<_>>())))
}
