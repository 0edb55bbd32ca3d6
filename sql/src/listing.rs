//! What `SHOW TABLES`, `DESCRIBE` and `SHOW FUNCTIONS` answer.

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, StringArray};
use arrow::datatypes::{DataType, Schema};
use groundwatch_engine::Session;
use groundwatch_schemas::Kind;

use crate::error::Result;

pub(crate) fn tables(session: &Session) -> Result<RecordBatch> {
    let rows = session.tables().into_iter().map(|table| [table.name, table.meaning]);
    texts(["table_name", "meaning"], rows.collect())
}

pub(crate) fn columns(session: &Session, table: &str, schema: &Schema) -> Result<RecordBatch> {
    let docs = session.tables().into_iter().find(|doc| doc.name == table).map(|doc| doc.columns).unwrap_or_default();
    let rows = schema.fields().iter().map(|field| {
        let doc = docs.iter().find(|doc| doc.name == *field.name());
        let (unit, meaning) = doc.map(|doc| (doc.unit.clone(), doc.meaning.clone())).unwrap_or_default();
        [field.name().clone(), type_name(field.data_type()), unit, meaning]
    });
    texts(["column_name", "data_type", "unit", "meaning"], rows.collect())
}

/// The functions that groundwatch adds to DataFusion's.
pub(crate) fn functions(session: &Session) -> Result<RecordBatch> {
    let state = session.context().state();
    let docs = state.scalar_functions().values().filter_map(|function| function.documentation());
    let ours = docs.filter(|doc| doc.doc_section.label == "groundwatch");
    let mut rows: Vec<_> = ours.map(|doc| [doc.syntax_example.clone(), doc.description.clone()]).collect();
    rows.sort();
    texts(["function", "meaning"], rows)
}

fn type_name(data_type: &DataType) -> String {
    let stored = if *data_type == DataType::Utf8View { &DataType::Utf8 } else { data_type };
    let kind = Kind::ALL.into_iter().find(|kind| kind.data_type() == *stored);
    kind.map_or_else(|| data_type.to_string(), |kind| kind.name().into())
}

/// Rows of text, in which an empty cell is NULL.
pub(crate) fn texts<const N: usize>(names: [&str; N], rows: Vec<[String; N]>) -> Result<RecordBatch> {
    let columns = names.into_iter().enumerate().map(|(index, name)| {
        let cells: StringArray = rows.iter().map(|row| Some(&row[index]).filter(|cell| !cell.is_empty())).collect();
        (name, Arc::new(cells) as ArrayRef, true)
    });
    Ok(RecordBatch::try_from_iter_with_nullable(columns)?)
}
