//! The walk through a query. Queries, tables and expressions nest in each other, so its parts call each other.

mod expr;
mod from;
mod select;

use std::collections::HashMap;
use std::ops::ControlFlow;

use arrow::datatypes::SchemaRef;
use datafusion::common::{TableReference, not_impl_err};
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::sql::sqlparser::ast::{
    Expr, LimitClause, OrderBy, OrderByExpr, OrderByKind, Query, SelectItem, SetExpr, SetOperator, SetQuantifier, With,
    visit_expressions,
};

use super::build::{bare, column_name, number, query_template, quoted, whole_number_of};
use super::class::Class;
use super::scope::{Column, Output, Scope};
use crate::syntax::folded;

pub(crate) struct Rewriter<'a> {
    state: &'a SessionState,
    tables: &'a HashMap<TableReference, SchemaRef>,
    /// The WITH queries and the FROM clauses in sight, innermost last.
    with: Vec<(String, Output)>,
    scopes: Vec<Scope>,
    /// The query names a column as DataFusion does, such as `"count(*)"`, so columns must keep such names.
    keeps_names: bool,
    names_made: usize,
}

impl<'a> Rewriter<'a> {
    pub(crate) fn rewrite(
        state: &'a SessionState,
        tables: &'a HashMap<TableReference, SchemaRef>,
        query: &mut Query,
    ) -> Result<Output> {
        let found = visit_expressions(query, |expr| match column_name(expr) {
            Some(name) if name.contains('(') => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        });
        let keeps_names = found.is_break();
        Self { state, tables, with: Vec::new(), scopes: Vec::new(), keeps_names, names_made: 0 }.query(query)
    }

    /// A name that no query has.
    fn unique(&mut self, stem: &str) -> String {
        self.names_made += 1;
        format!("{stem} #{}", self.names_made)
    }

    fn query(&mut self, query: &mut Query) -> Result<Output> {
        let outer = self.with.len();
        if let Some(with) = &mut query.with {
            self.with_clause(with)?;
        }
        fetch_as_limit(query)?;
        if let Some(LimitClause::LimitOffset { limit, offset, .. }) = &mut query.limit_clause {
            for count in limit.iter_mut().chain(offset.iter_mut().map(|offset| &mut offset.value)) {
                self.expr(count)?;
            }
        }
        let keys: &mut [OrderByExpr] = match &mut query.order_by {
            Some(OrderBy { kind: OrderByKind::Expressions(keys), .. }) => keys,
            _ => &mut [],
        };
        let mut output = match query.body.as_mut() {
            SetExpr::Select(select) => self.select(select, keys)?,
            body => {
                let output = self.body(body)?;
                for key in keys.iter_mut() {
                    match position(&key.expr, &output) {
                        Some(index) => key.expr = number(index + 1),
                        None => drop(self.expr(&mut key.expr)?),
                    }
                }
                output
            }
        };
        if !keys.is_empty() {
            let index = |key: &OrderByExpr| whole_number_of(&key.expr)?.checked_sub(1);
            output.order = keys.iter().map(|key| (index(key), key.options)).collect();
        }
        self.with.truncate(outer);
        Ok(if query.pipe_operators.is_empty() { output } else { Output::unknown() })
    }

    fn with_clause(&mut self, with: &mut With) -> Result<()> {
        for table in &mut with.cte_tables {
            let name = folded(&table.alias.name);
            if let (true, SetExpr::SetOperation { left, .. }) = (with.recursive, table.query.body.as_ref()) {
                // The copy must get the names that the original will.
                let names_made = self.names_made;
                let first = self.body(&mut left.clone())?.renamed(&mut table.alias);
                self.names_made = names_made;
                self.with.push((name.clone(), first));
            }
            let output = self.query(&mut table.query)?.renamed(&mut table.alias);
            self.with.push((name, output));
        }
        Ok(())
    }

    fn body(&mut self, body: &mut SetExpr) -> Result<Output> {
        match body {
            SetExpr::Select(select) => self.select(select, &mut []),
            SetExpr::Query(query) => self.query(query),
            SetExpr::Values(values) => {
                let mut columns: Vec<Column> = Vec::new();
                for row in &mut values.rows {
                    for (index, value) in row.iter_mut().enumerate() {
                        let class = self.expr(value)?;
                        match columns.get_mut(index) {
                            Some(column) => column.class = column.class.common(class),
                            None => columns.push(Column::new(&format!("column{}", index + 1), class)),
                        }
                    }
                }
                Ok(Output::of(columns))
            }
            SetExpr::SetOperation { left, op, set_quantifier, right } => {
                let mut output = Output { order: Vec::new(), ..self.body(left)? };
                let other = self.body(right)?;
                if !matches!(set_quantifier, SetQuantifier::All | SetQuantifier::Distinct | SetQuantifier::None) {
                    return Ok(Output::unknown());
                }
                for (index, column) in output.columns.iter_mut().enumerate() {
                    column.class =
                        column.class.common(other.columns.get(index).map_or(Class::Other, |other| other.class));
                }
                if *op != SetOperator::Union && *set_quantifier == SetQuantifier::All {
                    *body = counting_repeats(left, *op, right, &output)?;
                }
                Ok(output)
            }
            _ => Ok(Output::unknown()),
        }
    }
}

/// The index of the output column that a sort key names or numbers.
fn position(key: &Expr, output: &Output) -> Option<usize> {
    match bare(key) {
        _ if output.is_open => None,
        Expr::Identifier(name) => output.columns.iter().position(|column| column.name == folded(name)),
        key => whole_number_of(key)?.checked_sub(1).filter(|index| *index < output.columns.len()),
    }
}

fn fetch_as_limit(query: &mut Query) -> Result<()> {
    let Some(fetch) = query.fetch.take() else { return Ok(()) };
    if fetch.with_ties || fetch.percent {
        return not_impl_err!("FETCH with TIES or PERCENT. Filter on rank() OVER (ORDER BY …) in a subquery instead");
    }
    let offset = match query.limit_clause.take() {
        None => None,
        Some(LimitClause::LimitOffset { limit: None, offset, .. }) => offset,
        Some(_) => return not_impl_err!("LIMIT together with FETCH. Write one of them"),
    };
    let limit = fetch.quantity.or_else(|| Some(number(1)));
    query.limit_clause = Some(LimitClause::LimitOffset { limit, offset, limit_by: Vec::new() });
    Ok(())
}

/// EXCEPT ALL or INTERSECT ALL. With the repeats of each row numbered, the plain operation counts them rightly.
fn counting_repeats(left: &SetExpr, op: SetOperator, right: &SetExpr, output: &Output) -> Result<SetExpr> {
    if output.is_open || output.columns.is_empty() {
        return not_impl_err!("{op} ALL of unknown columns. Name each column in place of *");
    }
    let names: Vec<String> = (0..output.columns.len()).map(|index| format!("c{index}")).collect();
    let names = names.join(", ");
    let side =
        |table| format!("SELECT *, row_number() OVER (PARTITION BY {names}) AS n FROM {table} AS {table}({names})");
    let sides = [left, right].map(|body| Query { body: body.clone().into(), ..*query_template("SELECT 1", &[], &[]) });
    let mut query =
        query_template(&format!("SELECT {names} FROM ({} {op} {}) AS t", side("q1"), side("q2")), &[], &sides);
    if let SetExpr::Select(select) = query.body.as_mut() {
        for (item, column) in select.projection.iter_mut().zip(&output.columns) {
            if let SelectItem::UnnamedExpr(expr) = item {
                *item = SelectItem::ExprWithAlias { expr: expr.clone(), alias: quoted(&column.planned) };
            }
        }
    }
    Ok(SetExpr::Query(query))
}
