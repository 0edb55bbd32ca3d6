//! Checked rows, gathered into Arrow batches.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, BinaryBuilder, BooleanBuilder, Date32Builder, Float64Builder, Int64Builder, RecordBatch, StringBuilder,
    TimestampMicrosecondBuilder,
};

use crate::{Invalid, Kind, Table, Value};

/// Builds batches of a table from rows, refusing those that are not valid.
#[derive(Debug)]
pub struct RowBuilder {
    table: &'static Table,
    columns: Vec<Builder>,
    rows: usize,
}

impl RowBuilder {
    pub fn new(table: &'static Table) -> Self {
        Self { table, columns: table.columns.iter().map(|column| Builder::new(column.kind)).collect(), rows: 0 }
    }

    /// Adds a row that has one value for each column, in order. A refused row adds nothing.
    pub fn push(&mut self, row: &[Value]) -> Result<(), Invalid> {
        self.table.check(row)?;
        self.append(row);
        Ok(())
    }

    /// Adds a row that joins new values with stored ones. Each must be valid, but no rule across them has to hold,
    /// as none has to after an update.
    pub fn push_merged(&mut self, row: &[Value]) -> Result<(), Invalid> {
        for (index, column) in self.table.columns.iter().enumerate() {
            let value = row.get(index).unwrap_or(&Value::Null);
            column.check(value).map_err(|reason| Invalid { column: column.name, reason })?;
        }
        self.append(row);
        Ok(())
    }

    fn append(&mut self, row: &[Value]) {
        for (index, builder) in self.columns.iter_mut().enumerate() {
            builder.push(row.get(index).unwrap_or(&Value::Null));
        }
        self.rows += 1;
    }

    /// Adds a row given by column name; the other columns are null.
    pub fn push_named(&mut self, cells: impl IntoIterator<Item = (&'static str, Value)>) -> Result<(), Invalid> {
        let mut row = vec![Value::Null; self.columns.len()];
        for (column, value) in cells {
            let index = self
                .table
                .position(column)
                .ok_or_else(|| Invalid { column, reason: format!("{} has no such column", self.table.name) })?;
            row[index] = value;
        }
        self.push(&row)
    }

    pub fn len(&self) -> usize {
        self.rows
    }

    pub fn is_empty(&self) -> bool {
        self.rows == 0
    }

    /// Takes the rows added so far.
    pub fn finish(&mut self) -> RecordBatch {
        self.rows = 0;
        RecordBatch::try_new(self.table.schema(), self.columns.iter_mut().map(Builder::finish).collect())
            .expect("checked rows fit the table's schema")
    }
}

#[derive(Debug)]
enum Builder {
    Text(StringBuilder),
    Float(Float64Builder),
    Int(Int64Builder),
    Flag(BooleanBuilder),
    Time(TimestampMicrosecondBuilder),
    Date(Date32Builder),
    Bytes(BinaryBuilder),
}

impl Builder {
    fn new(kind: Kind) -> Self {
        match kind {
            Kind::Text => Self::Text(StringBuilder::new()),
            Kind::Float => Self::Float(Float64Builder::new()),
            Kind::Int => Self::Int(Int64Builder::new()),
            Kind::Flag => Self::Flag(BooleanBuilder::new()),
            Kind::Time => Self::Time(TimestampMicrosecondBuilder::new().with_data_type(kind.data_type())),
            Kind::Date => Self::Date(Date32Builder::new()),
            Kind::Bytes => Self::Bytes(BinaryBuilder::new()),
        }
    }

    fn push(&mut self, value: &Value) {
        match (self, value) {
            (Self::Text(builder), Value::Text(text)) => builder.append_value(text),
            (Self::Float(builder), Value::Float(number)) => builder.append_value(*number),
            (Self::Int(builder), Value::Int(number)) => builder.append_value(*number),
            (Self::Flag(builder), Value::Flag(flag)) => builder.append_value(*flag),
            (Self::Time(builder), Value::Time(micros)) => builder.append_value(*micros),
            (Self::Date(builder), Value::Date(days)) => builder.append_value(*days),
            (Self::Bytes(builder), Value::Bytes(bytes)) => builder.append_value(bytes),
            (Self::Text(builder), _) => builder.append_null(),
            (Self::Float(builder), _) => builder.append_null(),
            (Self::Int(builder), _) => builder.append_null(),
            (Self::Flag(builder), _) => builder.append_null(),
            (Self::Time(builder), _) => builder.append_null(),
            (Self::Date(builder), _) => builder.append_null(),
            (Self::Bytes(builder), _) => builder.append_null(),
        }
    }

    fn finish(&mut self) -> ArrayRef {
        match self {
            Self::Text(builder) => Arc::new(builder.finish()),
            Self::Float(builder) => Arc::new(builder.finish()),
            Self::Int(builder) => Arc::new(builder.finish()),
            Self::Flag(builder) => Arc::new(builder.finish()),
            Self::Time(builder) => Arc::new(builder.finish()),
            Self::Date(builder) => Arc::new(builder.finish()),
            Self::Bytes(builder) => Arc::new(builder.finish()),
        }
    }
}
