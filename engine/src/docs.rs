//! What each table and column means.

use std::sync::Arc;

use arrow::datatypes::{Field, Schema, SchemaRef};
use groundwatch_schemas::{Kind, Table};

#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct TableDoc {
    pub name: String,
    pub meaning: String,
    pub columns: Vec<ColumnDoc>,
}

#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ColumnDoc {
    pub name: String,
    pub kind: Kind,
    /// Empty where there is none.
    pub unit: String,
    pub meaning: String,
}

impl TableDoc {
    pub(crate) fn of(table: &Table) -> Self {
        let columns = table.columns.iter().map(|column| ColumnDoc {
            name: column.name.into(),
            kind: column.kind,
            unit: column.unit.symbol().into(),
            meaning: column.meaning.into(),
        });
        Self { name: table.name.into(), meaning: table.meaning.into(), columns: columns.collect() }
    }

    /// The columns as they are stored in a result table.
    pub fn schema(&self) -> SchemaRef {
        let fields = self.columns.iter().map(|column| Field::new(&column.name, column.kind.data_type(), true));
        Arc::new(Schema::new(fields.collect::<Vec<_>>()))
    }
}
