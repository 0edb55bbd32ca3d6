//! `pg_catalog`: the library's tables, with the keys, comments, functions, role and settings that it knows nothing of.

use std::sync::Arc;

use arrow::array::{ArrayRef, Int32Array, ListArray, RecordBatch, StringArray, UInt32Array, new_null_array};
use arrow::compute::{cast, concat_batches, take};
use arrow::datatypes::{DataType, Field, Int32Type, Schema};
use async_trait::async_trait;
use datafusion::catalog::{MemTable, SchemaProvider, TableProvider};
use datafusion::error::Result;
use datafusion::prelude::SessionContext;

use super::objects::{Objects, Table};
use super::statements::{CLASS_OID, PROC_OID};
use crate::serve::variables::Variables;

const BTREE_OID: i32 = 403;
const OWNER_OID: i32 = 10;

#[derive(Debug)]
pub(super) struct System {
    pub(super) library: Library,
    pub(super) objects: Arc<Objects>,
    pub(super) variables: Variables,
}

#[derive(Clone)]
pub(super) struct Library {
    pub(super) tables: Arc<dyn SchemaProvider>,
    pub(super) context: SessionContext,
}

impl std::fmt::Debug for Library {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.tables.fmt(out)
    }
}

impl Library {
    pub(super) async fn rows(&self, name: &str) -> Result<RecordBatch> {
        let Some(table) = self.tables.table(name).await? else {
            return Ok(RecordBatch::new_empty(Schema::empty().into()));
        };
        let schema = table.schema();
        Ok(concat_batches(&schema, &Box::pin(self.context.read_table(table)?.collect()).await?)?)
    }
}

/// Some columns of a table's new rows. One with a single value has it in every row.
type Given = Vec<(&'static str, ArrayRef)>;

fn numbers<T>(rows: &[T], value: impl Fn(&T) -> i32) -> ArrayRef {
    Arc::new(rows.iter().map(value).collect::<Int32Array>())
}

fn texts<T>(rows: &[T], value: impl Fn(&T) -> String) -> ArrayRef {
    Arc::new(StringArray::from_iter_values(rows.iter().map(value)))
}

/// A list for each table, with an element for each column of its key.
fn per_key_column(tables: &[&Table], value: fn(i32) -> i32) -> ArrayRef {
    let lists = tables.iter().map(|table| Some((1..=table.key_length as i32).map(|number| Some(value(number)))));
    Arc::new(ListArray::from_iter_primitive::<Int32Type, _, _>(lists))
}

fn always(value: &str) -> ArrayRef {
    Arc::new(StringArray::from(vec![value]))
}

impl System {
    /// A table's new rows, the first column having one value for each, and whether the library's rows stay.
    fn additions(&self, name: &str) -> Option<(Given, bool)> {
        let (keyed, functions) = (self.objects.keyed(), &self.objects.functions);
        let schema = always(&self.objects.schema_oid.to_string());
        let key_length = numbers(&keyed, |table| table.key_length as i32);
        Some(match name {
            "pg_class" => {
                let given = vec![
                    ("oid", numbers(&keyed, |table| table.index_oid())),
                    ("relname", texts(&keyed, |table| table.key_name())),
                    ("relnamespace", schema),
                    ("relkind", always("i")),
                    ("relpersistence", always("p")),
                    ("relam", always(&BTREE_OID.to_string())),
                ];
                (given, true)
            }
            "pg_index" => {
                let mut given = vec![
                    ("indexrelid", numbers(&keyed, |table| table.index_oid())),
                    ("indrelid", numbers(&keyed, |table| table.oid)),
                    ("indnatts", key_length.clone()),
                    ("indnkeyatts", key_length),
                    ("indkey", per_key_column(&keyed, |number| number)),
                ];
                given.extend(
                    ["indcollation", "indclass", "indoption"].map(|name| (name, per_key_column(&keyed, |_| 0))),
                );
                let flags = ["indisunique", "indisprimary", "indimmediate", "indisvalid", "indisready", "indislive"];
                given.extend(flags.map(|name| (name, always("true"))));
                (given, false)
            }
            "pg_constraint" => {
                let given = vec![
                    ("oid", numbers(&keyed, |table| table.constraint_oid())),
                    ("conname", texts(&keyed, |table| table.key_name())),
                    ("connamespace", schema),
                    ("contype", always("p")),
                    ("convalidated", always("true")),
                    ("conrelid", numbers(&keyed, |table| table.oid)),
                    ("conindid", numbers(&keyed, |table| table.index_oid())),
                    ("conkey", per_key_column(&keyed, |number| number)),
                    ("confkey", new_null_array(&DataType::new_list(DataType::Int32, true), 1)),
                ];
                (given, false)
            }
            "pg_proc" => {
                let given = vec![
                    ("oid", numbers(functions, |function| function.oid)),
                    ("proname", texts(functions, |function| function.name.clone())),
                    ("pronamespace", schema),
                    ("proowner", always(&OWNER_OID.to_string())),
                    ("prokind", always("f")),
                    ("provolatile", always("s")),
                    ("prorettype", numbers(functions, |function| function.result.oid() as i32)),
                ];
                (given, true)
            }
            "pg_description" => {
                let of_tables = self.objects.tables.iter().flat_map(|table| {
                    table.comments().map(|(column, comment)| (table.oid, CLASS_OID, column, comment))
                });
                let of_functions =
                    functions.iter().map(|function| (function.oid, PROC_OID, 0, function.meaning.clone()));
                let rows: Vec<_> = of_tables.chain(of_functions).collect();
                let given = vec![
                    ("objoid", numbers(&rows, |(oid, ..)| *oid)),
                    ("classoid", numbers(&rows, |(_, class, ..)| *class)),
                    ("objsubid", numbers(&rows, |(.., column, _)| *column)),
                    ("description", texts(&rows, |(.., comment)| comment.clone())),
                ];
                (given, false)
            }
            "pg_roles" => {
                let given = vec![
                    ("oid", always(&OWNER_OID.to_string())),
                    ("rolname", always(self.variables.get("session_authorization").unwrap_or_default())),
                    ("rolinherit", always("true")),
                    ("rolcanlogin", always("true")),
                    ("rolconnlimit", always("-1")),
                ];
                (given, false)
            }
            "pg_settings" => {
                let rows: Vec<_> = self.variables.all().collect();
                let names = texts(&rows, |(name, _)| name.to_string());
                (vec![("name", names), ("setting", texts(&rows, |(_, value)| value.to_string()))], false)
            }
            _ => return None,
        })
    }
}

/// Rows with the columns of `like`. A column that is not given is 0, false or NULL. One given as a list stays a list,
/// where the library has its text.
fn filled(like: &Schema, given: &Given) -> Result<RecordBatch> {
    let count = given[0].1.len();
    let mut fields = Vec::new();
    let mut columns = Vec::new();
    for field in like.fields() {
        let wanted = field.data_type();
        let column = match given.iter().find(|(name, _)| name == field.name()) {
            Some((_, list)) if list.data_type().is_nested() => list.clone(),
            Some((_, values)) => cast(values, wanted)?,
            None if wanted.is_numeric() || *wanted == DataType::Boolean => cast(&always("0"), wanted)?,
            None => new_null_array(wanted, 1),
        };
        fields.push(field.as_ref().clone().with_data_type(column.data_type().clone()).with_nullable(true));
        columns.push(if column.len() == count {
            column
        } else {
            take(&column, &UInt32Array::from(vec![0; count]), None)?
        });
    }
    Ok(RecordBatch::try_new(Arc::new(Schema::new(fields)), columns)?)
}

/// The rows with those of some columns that they lack, each a list that is NULL.
fn with_empty_lists(rows: &RecordBatch, names: &[&str]) -> Result<RecordBatch> {
    let (mut fields, mut columns) = (rows.schema_ref().fields().to_vec(), rows.columns().to_vec());
    let list = DataType::new_list(DataType::Utf8, true);
    for name in names.iter().filter(|name| rows.column_by_name(name).is_none()) {
        fields.push(Arc::new(Field::new(*name, list.clone(), true)));
        columns.push(new_null_array(&list, rows.num_rows()));
    }
    Ok(RecordBatch::try_new(Arc::new(Schema::new(fields)), columns)?)
}

#[async_trait]
impl SchemaProvider for System {
    fn table_names(&self) -> Vec<String> {
        self.library.tables.table_names()
    }

    async fn table(&self, name: &str) -> Result<Option<Arc<dyn TableProvider>>> {
        let Some((given, extends)) = self.additions(name) else { return self.library.tables.table(name).await };
        let mut theirs = self.library.rows(name).await?;
        if name == "pg_class" {
            theirs = with_empty_lists(&theirs, &["relacl", "reloptions"])?;
        }
        let mut rows = vec![filled(theirs.schema_ref(), &given)?];
        let schema = rows[0].schema();
        if extends {
            rows.push(RecordBatch::try_new(schema.clone(), theirs.columns().into())?);
        }
        Ok(Some(Arc::new(MemTable::try_new(schema, vec![rows])?)))
    }

    fn table_exist(&self, name: &str) -> bool {
        self.library.tables.table_exist(name)
    }
}
