//! The columns that a query gives, and those that a FROM clause offers.

use datafusion::sql::sqlparser::ast::{
    Expr, NamedWindowDefinition, OrderByExpr, OrderByOptions, TableAlias, TableAliasColumnDef,
};

use super::build::quoted;
use super::class::Class;
use crate::syntax::folded;

#[derive(Debug, Clone)]
pub(crate) struct Column {
    /// Its name in PostgreSQL, which may repeat.
    pub(crate) name: String,
    /// The name under which DataFusion knows it.
    pub(crate) planned: String,
    /// The query does not say what to call it.
    pub(crate) is_unnamed: bool,
    pub(super) class: Class,
}

impl Column {
    pub(super) fn new(name: &str, class: Class) -> Self {
        Self { name: name.into(), planned: name.into(), is_unnamed: false, class }
    }
}

/// What a query or a table gives.
#[derive(Debug, Clone, Default)]
pub(crate) struct Output {
    pub(crate) columns: Vec<Column>,
    /// It may have other columns than these.
    pub(super) is_open: bool,
    /// The index of each column that it is sorted by; `None` for a key that is not among its columns.
    pub(super) order: Vec<(Option<usize>, OrderByOptions)>,
}

impl Output {
    pub(super) fn of(columns: Vec<Column>) -> Self {
        Self { columns, ..Self::default() }
    }

    pub(super) fn unknown() -> Self {
        Self { is_open: true, ..Self::default() }
    }

    /// Applies the column names of an alias. PostgreSQL takes fewer names than columns, so the rest are filled in.
    pub(super) fn renamed(mut self, alias: &mut TableAlias) -> Self {
        if alias.columns.is_empty() {
            return self;
        }
        if self.is_open {
            return Self::of(
                alias.columns.iter().map(|given| Column::new(&folded(&given.name), Class::Other)).collect(),
            );
        }
        for (index, column) in self.columns.iter_mut().enumerate() {
            match alias.columns.get(index) {
                Some(given) => *column = Column::new(&folded(&given.name), column.class),
                None => alias.columns.push(TableAliasColumnDef { name: quoted(&column.planned), data_type: None }),
            }
        }
        self
    }
}

/// A column in a FROM clause, and how to refer to it.
#[derive(Debug, Clone)]
pub(super) struct Source {
    pub(super) column: Column,
    pub(super) expr: Expr,
    /// It is the key of a join with USING.
    pub(super) is_merged: bool,
}

#[derive(Debug, Clone)]
pub(super) struct Table {
    pub(super) name: String,
    pub(super) columns: Vec<Source>,
    pub(super) is_open: bool,
    /// An outer join may give rows without it.
    pub(super) is_optional: bool,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Scope {
    /// What `table.column` can name.
    pub(super) tables: Vec<Table>,
    /// What a bare name can name, in the order of `*`.
    pub(super) columns: Vec<Source>,
    pub(super) is_open: bool,
    /// The order in which a lone subquery gives its rows; `None` for a key that cannot be named.
    pub(super) order: Vec<Option<OrderByExpr>>,
    /// The query has no GROUP BY, so its windows see these very rows.
    pub(super) is_ungrouped: bool,
    /// The query's WINDOW clause.
    pub(super) windows: Vec<NamedWindowDefinition>,
}

impl Scope {
    pub(super) fn of(name: Option<String>, output: Output) -> Self {
        let source = |column: Column| {
            let expr = match &name {
                Some(table) => Expr::CompoundIdentifier(vec![quoted(table), quoted(&column.planned)]),
                None => Expr::Identifier(quoted(&column.planned)),
            };
            Source { column, expr, is_merged: false }
        };
        let columns: Vec<Source> = output.columns.into_iter().map(source).collect();
        let key = |(index, options): (Option<usize>, OrderByOptions)| {
            Some(OrderByExpr { expr: columns.get(index?)?.expr.clone(), options, with_fill: None })
        };
        let order = output.order.into_iter().map(key).collect();
        let is_open = output.is_open;
        let tables = name
            .map(|name| Table { name, columns: columns.clone(), is_open, is_optional: false })
            .into_iter()
            .collect();
        Self { tables, columns, is_open, order, ..Self::default() }
    }

    pub(super) fn beside(mut self, other: Self) -> Self {
        self.tables.extend(other.tables);
        self.columns.extend(other.columns);
        Self { is_open: self.is_open || other.is_open, order: Vec::new(), ..self }
    }

    pub(super) fn table(&self, name: &str) -> Option<&Table> {
        self.tables.iter().find(|table| table.name == name)
    }
}

/// The columns that answer to a name. One that DataFusion calls otherwise answers to that name too.
pub(super) fn named<'a>(columns: &'a [Source], name: &str) -> Vec<&'a Source> {
    columns.iter().filter(|source| source.column.name == name || source.column.planned == name).collect()
}
