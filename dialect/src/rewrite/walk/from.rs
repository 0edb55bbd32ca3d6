//! The walk through a FROM clause.
//!
//! DataFusion takes the key of `USING` from whichever side sorts first by name, so an outer join loses it. Here USING
//! and NATURAL become ON, and the bare key stands for the side that always has it.

use datafusion::common::{not_impl_err, plan_err};
use datafusion::error::Result;
use datafusion::sql::planner::object_name_to_table_reference;
use datafusion::sql::sqlparser::ast::{
    BinaryOperator, DataType, Expr, JoinConstraint, JoinOperator, TableAlias, TableFactor, TableWithJoins, Value,
};

use super::Rewriter;
use crate::rewrite::build::{
    alias, binary, call, cast, column_name, contains, last_name, mark_typed, positional, query_template, take, wrap,
};
use crate::rewrite::class::Class;
use crate::rewrite::scope::{Column, Output, Scope, Source, named};
use crate::syntax::folded;

/// The side of a join whose key is never missing.
#[derive(Clone, Copy, PartialEq)]
enum Kept {
    Left,
    Right,
    Either,
}

impl Rewriter<'_> {
    pub(super) fn tables(&mut self, from: &mut [TableWithJoins]) -> Result<Scope> {
        let mut scope: Option<Scope> = None;
        for item in from {
            let next = self.joined(item, scope.as_ref().unwrap_or(&Scope::default()))?;
            scope = Some(match scope {
                Some(scope) => scope.beside(next),
                None => next,
            });
        }
        Ok(scope.unwrap_or_default())
    }

    /// `before` is what LATERAL can see.
    fn joined(&mut self, item: &mut TableWithJoins, before: &Scope) -> Result<Scope> {
        let needs_names = item.joins.iter_mut().any(|join| {
            matches!(parts(&mut join.join_operator), Some((JoinConstraint::Using(_) | JoinConstraint::Natural, _)))
        });
        let mut left = self.table(&mut item.relation, &[before], needs_names)?;
        for join in &mut item.joins {
            let mut right = self.table(&mut join.relation, &[before, &left], needs_names)?;
            let optional = match join.join_operator {
                JoinOperator::Left(_) | JoinOperator::LeftOuter(_) => vec![&mut right],
                JoinOperator::Right(_) | JoinOperator::RightOuter(_) => vec![&mut left],
                JoinOperator::FullOuter(_) => vec![&mut left, &mut right],
                _ => Vec::new(),
            };
            optional.into_iter().flat_map(|side| &mut side.tables).for_each(|table| table.is_optional = true);
            let only = match join.join_operator {
                JoinOperator::LeftSemi(_) | JoinOperator::LeftAnti(_) => Some(left.clone()),
                JoinOperator::RightSemi(_) | JoinOperator::RightAnti(_) => Some(right.clone()),
                _ => None,
            };
            let both = match parts(&mut join.join_operator) {
                Some((JoinConstraint::On(condition), _)) => {
                    self.scopes.push(left.beside(right));
                    self.expr(condition)?;
                    self.scopes.pop().unwrap_or_default()
                }
                Some((JoinConstraint::None, _)) | None => left.beside(right),
                Some((constraint, kept)) => merged(left, right, constraint, kept)?,
            };
            left = only.unwrap_or(both);
        }
        Ok(left)
    }

    fn laterally<T>(&mut self, before: &[&Scope], work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.scopes.push(before.iter().copied().cloned().fold(Scope::default(), Scope::beside));
        let outcome = work(self);
        self.scopes.pop();
        outcome
    }

    fn table(&mut self, table: &mut TableFactor, before: &[&Scope], needs_name: bool) -> Result<Scope> {
        if let Some(subquery) = as_subquery(table)? {
            *table = subquery;
        }
        let (output, alias, own_name) = match table {
            TableFactor::Table { name, alias: given, args: Some(arguments), .. } => {
                let function = last_name(name);
                let mut arguments = positional(&mut arguments.args);
                let classes = arguments.iter_mut().map(|argument| self.expr(&mut **argument));
                let classes = classes.collect::<Result<Vec<_>>>()?;
                let given_name = given.as_ref().map_or_else(|| function.clone(), |given| folded(&given.name));
                let output = series(&function, &given_name, arguments, &classes);
                given.get_or_insert_with(|| alias(&function, &[]));
                (output, given, None)
            }
            TableFactor::Table { name, alias, .. } => {
                let reference = object_name_to_table_reference(name.clone(), true)?;
                let with =
                    self.with.iter().rfind(|(name, _)| reference.schema().is_none() && name == reference.table());
                let output = match (with, self.tables.get(&reference)) {
                    (Some((_, output)), _) => output.clone(),
                    (None, Some(schema)) => {
                        let fields = schema.fields().iter();
                        Output::of(
                            fields
                                .map(|field| Column::new(field.name(), Class::of_column(field.data_type())))
                                .collect(),
                        )
                    }
                    (None, None) => return plan_err!("table '{reference}' not found"),
                };
                (output, alias, Some(reference.table().to_owned()))
            }
            TableFactor::Derived { lateral, subquery, alias: given, .. } => {
                if needs_name && given.is_none() {
                    *given = Some(alias(&self.unique("subquery"), &[]));
                }
                let output =
                    if *lateral { self.laterally(before, |this| this.query(subquery))? } else { self.query(subquery)? };
                (output, given, None)
            }
            TableFactor::NestedJoin { table_with_joins, alias } => {
                let before = before.iter().copied().cloned().fold(Scope::default(), Scope::beside);
                let scope = self.joined(table_with_joins, &before)?;
                if alias.is_none() {
                    return Ok(scope);
                }
                if scope.columns.iter().any(|source| source.is_merged) {
                    return not_impl_err!("an alias for a join with USING. Write (SELECT * FROM the join) AS alias");
                }
                let columns = scope.columns.into_iter().map(|source| source.column).collect();
                (Output { is_open: scope.is_open, ..Output::of(columns) }, alias, None)
            }
            TableFactor::UNNEST { alias: given, array_exprs, .. } => {
                self.laterally(before, |this| this.expr(array_exprs))?;
                if let Some(TableAlias { name, columns, .. }) = given
                    && columns.is_empty()
                    && array_exprs.len() == 1
                {
                    *given = Some(alias(&folded(name), &[&folded(name)]));
                }
                (Output::unknown(), given, None)
            }
            _ => return Ok(Scope::of(None, Output::unknown())),
        };
        Ok(match alias {
            Some(alias) => Scope::of(Some(folded(&alias.name)), output.renamed(alias)),
            None => Scope::of(own_name, output),
        })
    }
}

fn parts(join: &mut JoinOperator) -> Option<(&mut JoinConstraint, Kept)> {
    use JoinOperator::*;
    match join {
        Join(on) | Inner(on) | Left(on) | LeftOuter(on) | LeftSemi(on) | LeftAnti(on) => Some((on, Kept::Left)),
        Right(on) | RightOuter(on) | RightSemi(on) | RightAnti(on) => Some((on, Kept::Right)),
        FullOuter(on) => Some((on, Kept::Either)),
        _ => None,
    }
}

/// Turns USING or NATURAL into ON. The keys come first among the join's columns, once each.
fn merged(mut left: Scope, mut right: Scope, constraint: &mut JoinConstraint, kept: Kept) -> Result<Scope> {
    if left.is_open || right.is_open {
        return not_impl_err!("USING or NATURAL with a table of unknown columns. Write ON a.key = b.key instead");
    }
    let keys: Vec<String> = match &*constraint {
        JoinConstraint::Using(names) => names.iter().map(last_name).collect(),
        _ => {
            let names = left.columns.iter().map(|source| source.column.name.clone());
            names.filter(|name| !named(&right.columns, name).is_empty()).collect()
        }
    };
    let mut columns = Vec::new();
    let mut tests = Vec::new();
    for key in keys {
        let (first, second) = (remove(&mut left, &key, "left")?, remove(&mut right, &key, "right")?);
        let class = first.column.class.common(second.column.class);
        let mut test = binary(first.expr.clone(), BinaryOperator::Eq, second.expr.clone());
        if class == Class::Other {
            mark_typed(&mut test);
        }
        tests.push(test);
        let expr = match kept {
            Kept::Left => first.expr,
            Kept::Right => second.expr,
            Kept::Either => call("coalesce", [first.expr, second.expr]),
        };
        columns.push(Source { column: Column::new(&key, class), expr, is_merged: true });
    }
    let all = tests.into_iter().reduce(|all, test| binary(all, BinaryOperator::And, test));
    *constraint = JoinConstraint::On(all.unwrap_or(Expr::value(Value::Boolean(true))));
    Ok(Scope { columns, ..Scope::default() }.beside(left).beside(right))
}

fn remove(scope: &mut Scope, key: &str, side: &str) -> Result<Source> {
    let source = match named(&scope.columns, key)[..] {
        [source] => source.clone(),
        [] => return plan_err!("the {side} side of the join has no column {key} for USING"),
        _ => return plan_err!("the {side} side of the join has several columns {key}. Write ON a.{key} = b.{key}"),
    };
    scope.columns.retain(|other| other.expr != source.expr);
    Ok(source)
}

/// A subquery for a table that DataFusion cannot read as written. It passes over some clauses in silence.
fn as_subquery(table: &mut TableFactor) -> Result<Option<TableFactor>> {
    let (name, arguments, given) = match table {
        TableFactor::Table { sample: Some(_), .. } | TableFactor::Derived { sample: Some(_), .. } => {
            return not_impl_err!("TABLESAMPLE. Write WHERE random() < 0.1 for a tenth of the rows");
        }
        TableFactor::Table { with_ordinality: true, .. }
        | TableFactor::Function { with_ordinality: true, .. }
        | TableFactor::UNNEST { with_ordinality: true, .. } => {
            return not_impl_err!("WITH ORDINALITY. Select row_number() OVER (ORDER BY …) instead");
        }
        TableFactor::Table { name, args: Some(arguments), alias, .. } => (name, &mut arguments.args, alias),
        TableFactor::Function { name, args, alias, .. } => (name, args, alias),
        _ => return Ok(None),
    };
    let arguments: Vec<Expr> = positional(arguments).into_iter().map(|argument| argument.clone()).collect();
    let varies = |part: &Expr| column_name(part).is_some() || matches!(part, Expr::Subquery(_));
    if last_name(name) != "generate_series" || !arguments.iter().any(|argument| contains(argument, varies)) {
        return Ok(None);
    }
    // The table function takes only constants.
    let mut given = given.take().unwrap_or_else(|| alias("generate_series", &[]));
    if given.columns.is_empty() {
        given = alias(&folded(&given.name), &[&folded(&given.name)]);
    }
    let subquery = query_template("SELECT unnest($1)", &[call("pg_series", arguments)], &[]);
    Ok(Some(TableFactor::Derived { lateral: true, subquery, alias: Some(given), sample: None }))
}

/// The column of a table function, whose arguments are brought to the few types that it takes.
fn series(function: &str, alias: &str, arguments: Vec<&mut Expr>, classes: &[Class]) -> Output {
    if !["generate_series", "range"].contains(&function) {
        return Output::unknown();
    }
    let counts = classes.len() < 3 || classes.iter().any(|class| class.is_number());
    let is_of_days = function == "range" && classes.starts_with(&[Class::Date, Class::Date]);
    for (index, (argument, class)) in arguments.into_iter().zip(classes).enumerate() {
        match class {
            Class::Integer => *argument = cast(take(argument), DataType::BigInt(None)),
            _ if counts || is_of_days => {}
            _ if index < 2 => wrap(argument, "pg_nanoseconds"),
            _ => *argument = cast(take(argument), DataType::Interval { fields: None, precision: None }),
        }
    }
    let class = if counts { Class::of_all(classes.iter().copied()) } else { Class::Other };
    let name = if function == "range" { "value" } else { alias };
    Output::of(vec![Column { planned: "value".into(), is_unnamed: true, ..Column::new(name, class) }])
}
