//! Schemas between Arrow and Delta.

use std::sync::Arc;

use arrow::datatypes::{Field, Schema, SchemaRef};
use deltalake::kernel::{DataType, Metadata, StructField, StructType};
use groundwatch_schemas::Kind;

use crate::{Error, Result};

fn types() -> [(Kind, DataType); 7] {
    [
        (Kind::Text, DataType::STRING),
        (Kind::Float, DataType::DOUBLE),
        (Kind::Int, DataType::LONG),
        (Kind::Flag, DataType::BOOLEAN),
        (Kind::Time, DataType::TIMESTAMP),
        (Kind::Date, DataType::DATE),
        (Kind::Bytes, DataType::BINARY),
    ]
}

pub(crate) fn to_delta(table: &str, schema: &Schema) -> Result<StructType> {
    let mut fields = Vec::new();
    for field in schema.fields() {
        let (_, delta) =
            types().into_iter().find(|(kind, _)| kind.data_type() == *field.data_type()).ok_or_else(|| {
                Error::invalid(
                    table,
                    format!("column {} is of type {}, which is not stored", field.name(), field.data_type()),
                )
            })?;
        fields.push(StructField::new(field.name(), delta, field.is_nullable()));
    }
    StructType::try_new(fields).map_err(|error| Error::invalid(table, error.to_string()))
}

pub(super) fn from_delta(metadata: &Metadata) -> Option<SchemaRef> {
    let field = |field: &StructField| {
        let (kind, _) = types().into_iter().find(|(_, delta)| delta == field.data_type())?;
        Some(Field::new(field.name(), kind.data_type(), field.is_nullable()))
    };
    let fields: Option<Vec<_>> = metadata.parse_schema().ok()?.fields().map(field).collect();
    Some(Arc::new(Schema::new(fields?)))
}
