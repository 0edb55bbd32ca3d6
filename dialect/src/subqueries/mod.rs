//! Subqueries as joins.
//!
//! DataFusion turns only the plainest subqueries into joins rightly. With others it drops a LIMIT, a HAVING or the
//! NULL of an IN, or gives up. Those are joined here, innermost first, and the plain ones are left to it.

mod domain;
mod outer;

use std::sync::Arc;

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{DFSchema, JoinType, not_impl_err};
use datafusion::error::Result;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::{conjunction, split_conjunction, split_conjunction_owned};
use datafusion::logical_expr::{BinaryExpr, Expr, Filter, Join, LogicalPlan, Operator, Subquery};
use datafusion::optimizer::AnalyzerRule;

use self::domain::{Domain, Names, columns, join, project};
use self::outer::Outer;

#[derive(Debug)]
pub(crate) struct Subqueries;

impl AnalyzerRule for Subqueries {
    fn name(&self) -> &str {
        "postgres_subqueries"
    }

    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        let names = Names::default();
        Ok(plan.transform_up_with_subqueries(|node| mend_node(node, &names))?.data)
    }
}

fn mend_node(node: LogicalPlan, names: &Names) -> Result<Transformed<LogicalPlan>> {
    let is_lateral = match &node {
        LogicalPlan::Join(join) => join.right.exists(|below| Ok(matches!(below, LogicalPlan::Subquery(_))))?,
        _ => false,
    };
    let found = node.apply_expressions(|expr| {
        Ok(if has_subquery(expr) { TreeNodeRecursion::Stop } else { TreeNodeRecursion::Continue })
    })?;
    if found == TreeNodeRecursion::Continue && !is_lateral {
        return Ok(Transformed::no(node));
    }
    let wanted = columns(node.schema());
    let mended = match node {
        LogicalPlan::Filter(Filter { predicate, input, .. }) => filter(predicate, Arc::unwrap_or_clone(input), names)?,
        LogicalPlan::Join(join) => mend_join(join, names)?,
        node => over_one_input(node, names)?,
    };
    Ok(Transformed::yes(if columns(mended.schema()) == wanted { mended } else { project(mended, wanted)? }))
}

fn subquery_of(expr: &Expr) -> Option<&Subquery> {
    match expr {
        Expr::ScalarSubquery(subquery) => Some(subquery),
        Expr::Exists(test) => Some(&test.subquery),
        Expr::InSubquery(test) => Some(&test.subquery),
        Expr::SetComparison(test) => Some(&test.subquery),
        _ => None,
    }
}

fn contains(expr: &Expr, test: impl Fn(&Expr) -> bool) -> bool {
    expr.exists(|part| Ok(test(part))).unwrap_or(false)
}

fn has_subquery(expr: &Expr) -> bool {
    contains(expr, |part| subquery_of(part).is_some())
}

fn is_constant_subquery(expr: &Expr) -> bool {
    matches!(expr, Expr::ScalarSubquery(subquery) if subquery.subquery.all_out_ref_exprs().is_empty())
}

fn needs_join(expr: &Expr) -> bool {
    contains(expr, |part| subquery_of(part).is_some() && !is_constant_subquery(part))
}

/// Whether a test of a filter is one that DataFusion joins rightly, and at less cost.
fn is_plain_test(test: &Expr, rows: &DFSchema) -> bool {
    match test {
        Expr::InSubquery(test) => {
            let value = &test.expr;
            let is_own = value.any_column_refs() && !value.contains_outer() && !has_subquery(value);
            is_own && test.subquery.subquery.all_out_ref_exprs().is_empty()
        }
        Expr::Exists(test) => {
            let LogicalPlan::Projection(list) = test.subquery.subquery.as_ref() else { return false };
            let LogicalPlan::Filter(filter) = list.input.as_ref() else { return false };
            let is_key = |test: &&Expr| match test {
                Expr::BinaryExpr(BinaryExpr { left, op: Operator::Eq, right }) => matches!(
                    (left.as_ref(), right.as_ref()),
                    (Expr::Column(_), Expr::OuterReferenceColumn(..))
                        | (Expr::OuterReferenceColumn(..), Expr::Column(_))
                ),
                _ => false,
            };
            let is_of_rows =
                |outer: &Expr| matches!(outer, Expr::OuterReferenceColumn(_, column) if rows.has_column(column));
            split_conjunction(&filter.predicate).iter().any(is_key)
                && !has_subquery(&filter.predicate)
                && !list.expr.iter().any(|item| item.contains_outer() || has_subquery(item))
                && filter.input.all_out_ref_exprs().is_empty()
                && test.subquery.subquery.all_out_ref_exprs().iter().all(is_of_rows)
        }
        _ => false,
    }
}

fn filtered(rows: LogicalPlan, tests: Vec<Expr>) -> Result<LogicalPlan> {
    match conjunction(tests) {
        Some(all) => Filter::try_new(all, rows.into()).map(LogicalPlan::Filter),
        None => Ok(rows),
    }
}

fn joined_to(outer: &mut Outer, expr: Expr) -> Result<Transformed<Expr>> {
    expr.transform_up(|part| match subquery_of(&part) {
        Some(_) if !is_constant_subquery(&part) => outer.join(part).map(Transformed::yes),
        _ => Ok(Transformed::no(part)),
    })
}

/// The other tests come first, so that a subquery is run only for the rows that pass them.
fn filter(predicate: Expr, rows: LogicalPlan, names: &Names) -> Result<LogicalPlan> {
    let is_ours = |test: &Expr| needs_join(test) && !is_plain_test(test, rows.schema());
    if !split_conjunction(&predicate).into_iter().any(is_ours) {
        return filtered(rows, vec![predicate]);
    }
    let tests = split_conjunction_owned(predicate).into_iter();
    let (later, first): (Vec<Expr>, Vec<Expr>) = tests.partition(|test| is_ours(test) || test.is_volatile());
    let mut outer = Outer::new(filtered(rows, first)?, names);
    let later = later.into_iter().map(|test| Ok(joined_to(&mut outer, test)?.data)).collect::<Result<_>>()?;
    filtered(outer.into_rows(), later)
}

fn over_one_input(node: LogicalPlan, names: &Names) -> Result<LogicalPlan> {
    let [rows] = node.inputs()[..] else { return Ok(node) };
    let (mut outer, preserver) = (Outer::new(rows.clone(), names), NamePreserver::new(&node));
    let is_sort = matches!(node, LogicalPlan::Sort(_));
    let node = node.map_expressions(|expr| {
        let name = preserver.save(&expr);
        Ok(joined_to(&mut outer, expr)?.update_data(|expr| if is_sort { expr } else { name.restore(expr) }))
    })?;
    if !node.transformed {
        return Ok(node.data);
    }
    let rows = outer.into_rows();
    node.data.map_children(|_| Ok(Transformed::yes(rows.clone())))?.data.recompute_schema()
}

fn mend_join(mut node: Join, names: &Names) -> Result<LogicalPlan> {
    let is_inner = node.join_type == JoinType::Inner;
    let tests = node.filter.take().map(split_conjunction_owned).unwrap_or_default();
    let (with_subquery, mut tests): (Vec<Expr>, Vec<Expr>) = tests.into_iter().partition(needs_join);
    let mut left = Arc::unwrap_or_clone(node.left.clone());
    let mut right = Arc::unwrap_or_clone(node.right.clone());

    let domain = Domain::new(&left, &right, names)?;
    if let Some(row_key) = domain.row_key() {
        if !is_inner && node.join_type != JoinType::Left {
            return not_impl_err!("LATERAL in a {} join. Write it as a LEFT JOIN", node.join_type);
        }
        let (rows, keys) = domain.apply(&right)?;
        tests.push(row_key.eq(keys[0].clone()));
        right = rows;
    }
    if is_inner {
        let rows = join(left, right, &node, conjunction(tests))?;
        return match conjunction(with_subquery) {
            Some(test) => filter(test, rows, names),
            None => Ok(rows),
        };
    }
    // In an outer join a subquery must be joined beforehand, to the one side that it reads.
    for test in with_subquery {
        let test = test.transform_up(|part| {
            let Some(subquery) = subquery_of(&part).filter(|_| !is_constant_subquery(&part)) else {
                return Ok(Transformed::no(part));
            };
            let outer = subquery.subquery.all_out_ref_exprs();
            let reads = |side: &LogicalPlan| {
                let has = |expr: &Expr| matches!(expr, Expr::Column(column) | Expr::OuterReferenceColumn(_, column) if side.schema().has_column(column));
                outer.iter().any(has) || contains(&part, has)
            };
            let side = match (reads(&left), reads(&right)) {
                (true, true) => {
                    return not_impl_err!(
                        "a subquery in an outer join's ON that reads both sides. Write LEFT JOIN LATERAL (…) ON true"
                    );
                }
                (true, false) => &mut left,
                (false, _) => &mut right,
            };
            let mut outer = Outer::new(side.clone(), names);
            let value = outer.join(part)?;
            *side = outer.into_rows();
            Ok(Transformed::yes(value))
        });
        tests.push(test?.data);
    }
    join(left, right, &node, conjunction(tests))
}
