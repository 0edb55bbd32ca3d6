//! A table's columns and the rules that hold across them.

use std::sync::Arc;

use arrow::datatypes::{Schema, SchemaRef};

use crate::{Column, Role, Value};

/// Why a row cannot be stored.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{column}: {reason}")]
pub struct Invalid {
    pub column: &'static str,
    pub reason: String,
}

/// A rule over two columns of a row.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Rule {
    /// The first column is required unless the second, a flag, is true.
    RequiredUnless(&'static str, &'static str),
    /// The first column may not come before the second.
    NotBefore(&'static str, &'static str),
}

/// A table with a key. The key's columns come first, in the order that the store sorts by.
#[derive(Debug)]
pub struct Table {
    pub name: &'static str,
    pub meaning: &'static str,
    pub columns: &'static [Column],
    pub(crate) rules: &'static [Rule],
}

impl Table {
    pub fn schema(&self) -> SchemaRef {
        Arc::new(Schema::new(self.columns.iter().map(Column::field).collect::<Vec<_>>()))
    }

    /// The key's columns.
    pub fn key(&self) -> &'static [Column] {
        &self.columns[..self.columns.iter().take_while(|column| column.role == Role::Key).count()]
    }

    pub fn position(&self, column: &str) -> Option<usize> {
        self.columns.iter().position(|candidate| candidate.name == column)
    }

    /// Checks a row that has one value for each column, in order.
    pub fn check(&self, row: &[Value]) -> Result<(), Invalid> {
        let cell = |index: usize| row.get(index).unwrap_or(&Value::Null);
        for (index, column) in self.columns.iter().enumerate() {
            column.check(cell(index)).map_err(|reason| Invalid { column: column.name, reason })?;
        }
        let named = |name: &str| self.position(name).map_or(&Value::Null, cell);
        for rule in self.rules {
            match *rule {
                Rule::RequiredUnless(column, flag) if named(column).is_null() && *named(flag) != Value::Flag(true) => {
                    return Err(Invalid { column, reason: format!("a value is required unless {flag} is true") });
                }
                Rule::NotBefore(column, start) if !named(column).is_null() && named(column) < named(start) => {
                    return Err(Invalid {
                        column,
                        reason: format!("{} is before {start}, {}", named(column), named(start)),
                    });
                }
                _ => {}
            }
        }
        Ok(())
    }
}
