//! Keeps from DataFusion's optimizer the few forms that it rewrites wrongly.

use datafusion::common::tree_node::Transformed;
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::logical_expr::{BinaryExpr, Expr, ExprSchemable, Limit, LogicalPlan, Operator, binary_expr, lit};

use crate::functions::call;

pub(crate) fn is_needed(expr: &Expr) -> bool {
    let Expr::BinaryExpr(BinaryExpr { left, op, right }) = expr else { return false };
    match op {
        // Two lists of one value are merged as sets, into a constant where the answer for NULL is unknown.
        Operator::And | Operator::Or => {
            let is_list = |side: &Expr| !matches!(side, Expr::BinaryExpr(BinaryExpr { op: Operator::Eq, .. }));
            let is_union = *op == Operator::Or && !is_negated(left) && !is_negated(right);
            !is_union
                && is_list(left)
                && is_list(right)
                && listed(left).is_some_and(|value| listed(right) == Some(value))
        }
        // A join on this has NULL equal to NULL. When joins are reordered, all get that rule or none does.
        Operator::IsDistinctFrom | Operator::IsNotDistinctFrom => left.any_column_refs() && right.any_column_refs(),
        _ => false,
    }
}

/// The same test in a form that the optimizer leaves alone. Types must have been coerced.
pub(crate) fn shielded(expr: Expr, schema: &DFSchema) -> Transformed<Expr> {
    let is_needed = is_needed(&expr);
    let (left, op, right) = match expr {
        Expr::BinaryExpr(BinaryExpr { left, op, right }) if is_needed => (*left, op, *right),
        expr => return Transformed::no(expr),
    };
    // Adding zero makes a negative zero the same bytes as zero.
    let key = |value: Expr| match value.get_type(schema).ok().filter(|found| found.is_floating()) {
        Some(found) => {
            call("pg_row_key", vec![value + lit(ScalarValue::new_zero(&found).unwrap_or(ScalarValue::Null))])
        }
        None => call("pg_row_key", vec![value]),
    };
    Transformed::yes(match op {
        Operator::IsDistinctFrom => key(left).not_eq(key(right)),
        Operator::IsNotDistinctFrom => key(left).eq(key(right)),
        _ => binary_expr(left, op, call("pg_opaque", vec![right])),
    })
}

/// A filter with no column, such as `'a' = 'b'` from a label beside a total, would be moved below the aggregate, which
/// then still gives its row. No filter passes a limit.
pub(crate) fn fenced_total(plan: LogicalPlan) -> Transformed<LogicalPlan> {
    let most_rows = match &plan {
        LogicalPlan::Aggregate(node) if node.group_expr.is_empty() => 1,
        LogicalPlan::Aggregate(node) if matches!(node.group_expr[..], [Expr::GroupingSet(_)]) => i64::MAX,
        _ => return Transformed::no(plan),
    };
    Transformed::yes(LogicalPlan::Limit(Limit {
        skip: None,
        fetch: Some(Box::new(lit(most_rows))),
        input: plan.into(),
    }))
}

fn is_negated(test: &Expr) -> bool {
    matches!(test, Expr::Not(_)) || matches!(test, Expr::InList(list) if list.negated)
}

/// The value that a test looks for in a list, however that is written.
fn listed(test: &Expr) -> Option<&Expr> {
    match test {
        Expr::InList(list) => Some(&list.expr),
        Expr::Not(test) => listed(test),
        Expr::BinaryExpr(BinaryExpr { left, op: Operator::Eq, .. }) => Some(left),
        Expr::BinaryExpr(BinaryExpr { left, op: Operator::Or, right }) => {
            listed(right).filter(|value| listed(left) == Some(*value))
        }
        _ => None,
    }
}
