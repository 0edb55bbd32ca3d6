//! Runs a correlated subquery once for all outer rows, as in Neumann and Kemper's "Unnesting Arbitrary Queries".
//!
//! The domain is the distinct values of the outer columns that the subquery reads. It is joined to the subquery's
//! tables, and its columns are carried up through each operator, which then works on each value apart.

use std::cell::Cell;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, DFSchema, JoinType, not_impl_err};
use datafusion::error::Result;
use datafusion::functions::expr_fn::coalesce;
use datafusion::functions_window::expr_fn::row_number;
use datafusion::logical_expr::builder::unnest_with_options;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{
    Aggregate, Distinct, DistinctOn, Expr, ExprFunctionExt, Filter, Join, Limit, LogicalPlan, LogicalPlanBuilder,
    Projection, SortExpr, SubqueryAlias, Union, Window, WindowFrame, cast, lit,
};
use datafusion::prelude::ident;

use crate::functions::call;

/// Makes column names that no query has.
#[derive(Default)]
pub(super) struct Names(Cell<usize>);

impl Names {
    pub(super) fn next(&self) -> String {
        format!("subquery column {}", self.0.replace(self.0.get() + 1))
    }
}

pub(super) fn columns(schema: &DFSchema) -> Vec<Expr> {
    schema.columns().into_iter().map(Expr::Column).collect()
}

pub(super) fn project(rows: LogicalPlan, list: Vec<Expr>) -> Result<LogicalPlan> {
    Projection::try_new(list, rows.into()).map(LogicalPlan::Projection)
}

pub(super) fn grouped(rows: LogicalPlan, groups: Vec<Expr>, aggregates: Vec<Expr>) -> Result<LogicalPlan> {
    Aggregate::try_new(rows.into(), groups, aggregates).map(LogicalPlan::Aggregate)
}

/// A join of the same kind and keys as `like`.
pub(super) fn join(left: LogicalPlan, right: LogicalPlan, like: &Join, test: Option<Expr>) -> Result<LogicalPlan> {
    let joined = Join { left: left.into(), right: right.into(), filter: test, ..like.clone() };
    LogicalPlan::Join(joined).recompute_schema()
}

/// Rows, and the domain's columns among them. The first is a key for all the others, and never NULL.
type Carried = (LogicalPlan, Vec<Expr>);

pub(super) struct Domain<'a> {
    outer: &'a LogicalPlan,
    read: Vec<Column>,
    names: &'a Names,
}

impl<'a> Domain<'a> {
    pub(super) fn new(outer: &'a LogicalPlan, subquery: &LogicalPlan, names: &'a Names) -> Result<Self> {
        let mut read = Vec::new();
        for reference in subquery.all_out_ref_exprs() {
            if let Expr::OuterReferenceColumn(_, column) = reference
                && outer.schema().has_column(&column)
                && !read.contains(&column)
            {
                read.push(column);
            }
        }
        // The outer rows are computed twice, and must come out the same.
        if !read.is_empty() && outer.exists(|node| Ok(node.expressions().iter().any(Expr::is_volatile)))? {
            return not_impl_err!(
                "a correlated subquery of rows chosen by random(). Choose them in the outermost query"
            );
        }
        Ok(Self { outer, read, names })
    }

    /// An outer row's key; `None` if the subquery does not depend on the row.
    pub(super) fn row_key(&self) -> Option<Expr> {
        (!self.read.is_empty()).then(|| call("pg_row_key", self.read.iter().cloned().map(Expr::Column).collect()))
    }

    /// The domain, under new names.
    fn values(&self) -> Result<Carried> {
        let list = self.row_key().into_iter().chain(self.read.iter().cloned().map(Expr::Column));
        let rows = project(self.outer.clone(), list.map(|value| value.alias(self.names.next())).collect())?;
        let keys = columns(rows.schema());
        Ok((grouped(rows, keys.clone(), Vec::new())?, keys))
    }

    fn is_read_by(&self, plan: &LogicalPlan) -> bool {
        let is_ours =
            |outer: &Expr| matches!(outer, Expr::OuterReferenceColumn(_, column) if self.read.contains(column));
        plan.all_out_ref_exprs().iter().any(is_ours)
    }

    /// The expression with the domain's columns in place of the outer ones.
    fn bound(&self, expr: &Expr, keys: &[Expr]) -> Result<Expr> {
        let bound = expr.clone().transform_up(|part| {
            let Expr::OuterReferenceColumn(_, column) = &part else { return Ok(Transformed::no(part)) };
            Ok(match self.read.iter().position(|read| read == column) {
                Some(index) => Transformed::yes(keys[index + 1].clone()),
                None => Transformed::no(part),
            })
        });
        Ok(bound?.data)
    }

    /// As [`Self::bound`], for columns that must keep their names. A window is made to work on each value apart.
    fn bound_list(&self, list: &[Expr], keys: &[Expr]) -> Result<Vec<Expr>> {
        let each = list.iter().map(|expr| {
            let name = NamePreserver::new_for_projection().save(expr);
            let bound = self.bound(expr, keys)?.transform_up(|mut part| {
                let Expr::WindowFunction(window) = &mut part else { return Ok(Transformed::no(part)) };
                window.params.partition_by.insert(0, keys[0].clone());
                Ok(Transformed::yes(part))
            });
            Ok(name.restore(bound?.data))
        });
        each.collect()
    }

    fn bound_order(&self, order: &[SortExpr], keys: &[Expr]) -> Result<Vec<SortExpr>> {
        order.iter().map(|key| Ok(key.with_expr(self.bound(&key.expr, keys)?))).collect()
    }

    /// The plan's rows for every value of the domain.
    pub(super) fn apply(&self, plan: &LogicalPlan) -> Result<Carried> {
        if !self.is_read_by(plan) {
            let (values, keys) = self.values()?;
            return Ok((LogicalPlanBuilder::from(values).cross_join(unwrapped(plan)?)?.build()?, keys));
        }
        let input = match plan {
            LogicalPlan::Subquery(lateral) => return self.apply(&lateral.subquery),
            LogicalPlan::Sort(sort) => return self.apply(&sort.input),
            LogicalPlan::Limit(limit) => return self.limit(limit),
            LogicalPlan::Join(join) => return self.join(join),
            LogicalPlan::Union(union) => {
                let parts = union.inputs.iter().map(|part| {
                    let (rows, keys) = self.apply(part)?;
                    project(rows, [columns(part.schema()), keys].concat())
                });
                return united(parts.collect::<Result<_>>()?, plan.schema());
            }
            LogicalPlan::Values(values) => {
                let parts = values.values.iter().map(|row| {
                    let (rows, keys) = self.values()?;
                    let named =
                        row.iter().zip(plan.schema().fields()).map(|(value, field)| value.clone().alias(field.name()));
                    project(rows, [self.bound_list(&named.collect::<Vec<_>>(), &keys)?, keys].concat())
                });
                return united(parts.collect::<Result<_>>()?, plan.schema());
            }
            _ => match plan.inputs()[..] {
                [input] => input,
                _ => return refused(plan),
            },
        };
        let (rows, keys) = self.apply(input)?;
        let rows = match plan {
            LogicalPlan::Filter(filter) => {
                LogicalPlan::Filter(Filter::try_new(self.bound(&filter.predicate, &keys)?, rows.into())?)
            }
            LogicalPlan::Projection(list) => {
                project(rows, [self.bound_list(&list.expr, &keys)?, keys.clone()].concat())?
            }
            LogicalPlan::Window(window) => {
                LogicalPlan::Window(Window::try_new(self.bound_list(&window.window_expr, &keys)?, rows.into())?)
            }
            LogicalPlan::Aggregate(aggregate) => return self.aggregate(aggregate, (rows, keys)),
            LogicalPlan::SubqueryAlias(alias) => {
                let names = keys.iter().filter_map(Expr::try_as_col);
                let keys = names.map(|key| Expr::Column(key.with_relation(alias.alias.clone()))).collect();
                return Ok((
                    LogicalPlan::SubqueryAlias(SubqueryAlias::try_new(rows.into(), alias.alias.clone())?),
                    keys,
                ));
            }
            LogicalPlan::Distinct(Distinct::All(_)) => LogicalPlan::Distinct(Distinct::All(rows.into())),
            LogicalPlan::Distinct(Distinct::On(distinct)) => {
                let on = [vec![keys[0].clone()], self.bound_list(&distinct.on_expr, &keys)?].concat();
                let list = [self.bound_list(&distinct.select_expr, &keys)?, keys.clone()].concat();
                let order = distinct.sort_expr.as_ref().map(|order| self.bound_order(order, &keys)).transpose()?;
                let order = order.map(|order| [vec![keys[0].clone().sort(true, false)], order].concat());
                LogicalPlan::Distinct(Distinct::On(DistinctOn::try_new(on, list, order, rows.into())?))
            }
            LogicalPlan::Unnest(unnest) => {
                unnest_with_options(rows, unnest.exec_columns.clone(), unnest.options.clone())?
            }
            _ => return refused(plan),
        };
        Ok((rows, keys))
    }

    fn aggregate(&self, aggregate: &Aggregate, (rows, keys): Carried) -> Result<Carried> {
        if aggregate.group_expr.iter().any(|group| matches!(group, Expr::GroupingSet(_))) {
            return not_impl_err!(
                "ROLLUP, CUBE or GROUPING SETS in a correlated subquery. Join to their result instead"
            );
        }
        if aggregate.aggr_expr.iter().any(|call| call.contains_outer() && !call.any_column_refs()) {
            return not_impl_err!("an aggregate of the outer query in a subquery. Compute it in a WITH query first");
        }
        let aggregates = self.bound_list(&aggregate.aggr_expr, &keys)?;
        if !aggregate.group_expr.is_empty() {
            let groups = [self.bound_list(&aggregate.group_expr, &keys)?, keys.clone()].concat();
            return Ok((grouped(rows, groups, aggregates)?, keys));
        }
        // Without GROUP BY there is a row even for a value that has no rows to aggregate.
        let (values, all_keys) = self.values()?;
        let found = grouped(rows, vec![keys[0].clone()], aggregates)?;
        let test = all_keys[0].clone().eq(keys[0].clone());
        let rows = LogicalPlanBuilder::from(values).join_on(found, JoinType::Left, [test])?.build()?;
        let list = aggregate.schema.columns().into_iter().zip(&aggregate.aggr_expr).map(|(column, call)| {
            match call.clone().unalias_nested().data {
                Expr::AggregateFunction(call)
                    if ["count", "regr_count", "approx_distinct"].contains(&call.func.name()) =>
                {
                    coalesce(vec![Expr::Column(column.clone()), lit(0_i64)]).alias(column.name)
                }
                _ => Expr::Column(column),
            }
        });
        Ok((project(rows, list.chain(all_keys.clone()).collect())?, all_keys))
    }

    fn limit(&self, limit: &Limit) -> Result<Carried> {
        let rank = self.names.next();
        let (rows, keys) = self.ranked(&limit.input, &rank)?;
        let count = |given: &Option<Box<Expr>>| {
            given
                .as_ref()
                .map(|count| self.bound(&cast(*count.clone(), arrow::datatypes::DataType::Int64), &keys))
                .transpose()
        };
        let skipped = coalesce(count(&limit.skip)?.into_iter().chain([lit(0_i64)]).collect());
        let place = cast(ident(rank), arrow::datatypes::DataType::Int64) - skipped;
        let mut test = place.clone().gt(lit(0_i64));
        if let Some(fetched) = count(&limit.fetch)? {
            test = test.and(place.gt(fetched).is_not_true());
        }
        let rows = LogicalPlan::Filter(Filter::try_new(test, rows.into())?);
        Ok((project(rows, [columns(limit.input.schema()), keys.clone()].concat())?, keys))
    }

    /// The plan's rows, numbered in its order for each value.
    fn ranked(&self, plan: &LogicalPlan, rank: &str) -> Result<Carried> {
        let (input, order) = match plan {
            LogicalPlan::Sort(sort) => (sort.input.as_ref(), &sort.expr[..]),
            LogicalPlan::SubqueryAlias(alias) if is_sorted(&alias.input) => return refused(plan),
            LogicalPlan::Distinct(Distinct::On(DistinctOn { sort_expr: Some(_), .. })) => return refused(plan),
            LogicalPlan::Projection(list) if is_sorted(&list.input) => {
                let (rows, keys) = self.ranked(&list.input, rank)?;
                let list = [self.bound_list(&list.expr, &keys)?, keys.clone(), vec![ident(rank)]].concat();
                return Ok((project(rows, list)?, keys));
            }
            _ => (plan, &[][..]),
        };
        let (rows, keys) = self.apply(input)?;
        let window = row_number().partition_by(vec![keys[0].clone()]).order_by(self.bound_order(order, &keys)?);
        let window = window.window_frame(WindowFrame::new(None)).build()?.alias(rank);
        Ok((LogicalPlan::Window(Window::try_new(vec![window], rows.into())?), keys))
    }

    fn join(&self, node: &Join) -> Result<Carried> {
        use JoinType::{Full, Inner, Left, LeftAnti, LeftSemi, Right, RightAnti, RightSemi};
        let (left, left_keys) = self.apply(&node.left)?;
        let test = node.filter.as_ref().map(|test| self.bound(test, &left_keys)).transpose()?;
        if !self.is_read_by(&node.right) && matches!(node.join_type, Inner | Left | LeftSemi | LeftAnti) {
            return Ok((join(left, unwrapped(&node.right)?, node, test)?, left_keys));
        }
        let (right, right_keys) = self.apply(&node.right)?;
        let same = left_keys[0].clone().eq(right_keys[0].clone());
        let rows = join(left, right, node, conjunction(test.into_iter().chain([same])))?;
        match node.join_type {
            Right | RightSemi | RightAnti => Ok((rows, right_keys)),
            Full => {
                let names: Vec<String> = left_keys.iter().map(|_| self.names.next()).collect();
                let either = left_keys.into_iter().zip(right_keys).zip(&names);
                let either = either.map(|((left, right), name)| coalesce(vec![left, right]).alias(name));
                let list = columns(&node.schema).into_iter().chain(either).collect();
                Ok((project(rows, list)?, names.iter().map(ident).collect()))
            }
            _ => Ok((rows, left_keys)),
        }
    }
}

fn is_sorted(plan: &LogicalPlan) -> bool {
    match plan {
        LogicalPlan::Projection(list) => is_sorted(&list.input),
        LogicalPlan::SubqueryAlias(alias) => is_sorted(&alias.input),
        plan => matches!(plan, LogicalPlan::Sort(_)),
    }
}

/// A plan without the mark that says it is LATERAL.
fn unwrapped(plan: &LogicalPlan) -> Result<LogicalPlan> {
    let unwrapped = plan.clone().transform_up(|node| match node {
        LogicalPlan::Subquery(lateral) => Ok(Transformed::yes(lateral.subquery.as_ref().clone())),
        node => Ok(Transformed::no(node)),
    });
    Ok(unwrapped?.data)
}

/// All the rows of some parts, each of which has the domain's columns after those of `own`.
fn united(mut parts: Vec<LogicalPlan>, own: &DFSchema) -> Result<Carried> {
    let rows = match parts.len() {
        1 => parts.remove(0),
        _ => LogicalPlan::Union(Union::try_new_with_loose_types(parts.into_iter().map(Into::into).collect())?),
    };
    let keys = columns(rows.schema()).split_off(own.fields().len());
    Ok((rows, keys))
}

fn refused<T>(plan: &LogicalPlan) -> Result<T> {
    not_impl_err!("this form of correlated subquery ({}). Compute it in a WITH query, and join to that", plan.display())
}
