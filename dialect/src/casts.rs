//! What can be mended only once DataFusion has put in its own casts: values to and from text, the order of intervals,
//! and integers that would wrap round. No expression changes its type or name.

use arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::error::Result;
use datafusion::functions_aggregate::expr_fn::first_value;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{
    Aggregate, BinaryExpr, Cast, Distinct, Expr, ExprSchemable, LogicalPlan, Operator, Projection, SortExpr, cast, lit,
};
use datafusion::optimizer::AnalyzerRule;
use datafusion::prelude::ident;

use crate::functions::{INTERVAL, call, timestamp};
use crate::{shields, sliding};

#[derive(Debug)]
pub(crate) struct Casts;

impl AnalyzerRule for Casts {
    fn name(&self) -> &str {
        "postgres_casts"
    }

    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        let mended = plan.transform_up_with_subqueries(|node| {
            mend_node(node)?.transform_data(grouped_by_length)?.transform_data(|node| Ok(shields::fenced_total(node)))
        });
        Ok(mended?.data)
    }
}

fn mend_node(mut plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let mut is_changed = false;
    if let LogicalPlan::Sort(sort) = &mut plan {
        is_changed = by_length(&mut sort.expr, sort.input.schema());
    }
    // Finding types is dear, and most nodes have nothing to mend.
    let found = plan.apply_expressions(|expr| {
        Ok(if expr.exists(|part| Ok(is_suspect(part)))? {
            TreeNodeRecursion::Stop
        } else {
            TreeNodeRecursion::Continue
        })
    })?;
    if found == TreeNodeRecursion::Continue {
        return Ok(Transformed::new_transformed(plan, is_changed));
    }
    let (schema, names) = (merge_schema(&plan.inputs()), NamePreserver::new(&plan));
    let mended = plan.map_expressions(|expr| {
        let name = names.save(&expr);
        let mended =
            expr.transform_up(|part| mend(part, &schema).transform_data(|part| Ok(shields::shielded(part, &schema))))?;
        Ok(mended.update_data(|expr| name.restore(expr)))
    })?;
    Ok(Transformed::new_transformed(mended.data, mended.transformed || is_changed))
}

fn is_suspect(expr: &Expr) -> bool {
    match expr {
        Expr::Cast(cast) => !cast.field.data_type().is_floating() || !matches!(*cast.expr, Expr::Literal(..)),
        Expr::BinaryExpr(BinaryExpr { left, op, right }) => may_overflow(left, *op, right) || shields::is_needed(expr),
        Expr::AggregateFunction(call) => call.params.distinct || !call.params.order_by.is_empty(),
        Expr::WindowFunction(_) | Expr::InList(_) => true,
        _ => false,
    }
}

/// No sum of counts or stored numbers comes near the end of a bigint.
fn may_overflow(left: &Expr, op: Operator, right: &Expr) -> bool {
    let is_huge = |side: &Expr| matches!(side, Expr::Literal(ScalarValue::Int64(Some(value)), _) if value.unsigned_abs() > 1 << 60);
    let is_fraction = |side: &Expr| matches!(side, Expr::Literal(ScalarValue::Float64(_), _));
    match op {
        Operator::Multiply => !is_fraction(left) && !is_fraction(right),
        Operator::Plus | Operator::Minus => is_huge(left) || is_huge(right),
        _ => false,
    }
}

fn mend(mut expr: Expr, schema: &DFSchema) -> Transformed<Expr> {
    let is_changed = match &mut expr {
        Expr::Cast(cast) => {
            return mend_cast(cast, schema).map_or(Transformed::no(expr), Transformed::yes);
        }
        Expr::BinaryExpr(BinaryExpr { left, op, right })
            if may_overflow(left, *op, right) && [&left, &right].iter().all(|side| is_integer(side, schema)) =>
        {
            let arguments = vec![std::mem::take(left.as_mut()), std::mem::take(right.as_mut()), lit(op.to_string())];
            return Transformed::yes(call("pg_checked", arguments));
        }
        Expr::AggregateFunction(count) if count.params.distinct && count.func.name() == "count" => {
            let has_lengths =
                count.params.args.iter_mut().map(to_length(schema)).filter(|is_changed| *is_changed).count() > 0;
            with_one_zero(&mut count.params.args, schema) || has_lengths
        }
        Expr::AggregateFunction(call) => by_length(&mut call.params.order_by, schema),
        Expr::WindowFunction(call) => {
            let is_keyed =
                by_length(&mut call.params.order_by, schema) | with_one_zero(&mut call.params.partition_by, schema);
            sliding::mend(call, schema) || is_keyed
        }
        Expr::InList(test) => with_one_zero(std::slice::from_mut(test.expr.as_mut()), schema),
        _ => false,
    };
    Transformed::new_transformed(expr, is_changed)
}

/// Adding zero makes a negative zero the same bytes as zero. Tells whether any value was a double.
fn with_one_zero(values: &mut [Expr], schema: &DFSchema) -> bool {
    let mut is_changed = false;
    for value in values.iter_mut().filter(|value| value.get_type(schema).is_ok_and(|found| found == DataType::Float64))
    {
        *value = std::mem::take(value) + lit(0.0_f64);
        is_changed = true;
    }
    is_changed
}

fn is_integer(expr: &Expr, schema: &DFSchema) -> bool {
    expr.get_type(schema).is_ok_and(|found| found.is_integer())
}

/// Replaces an interval by its length, and tells whether it was one.
fn to_length(schema: &DFSchema) -> impl Fn(&mut Expr) -> bool {
    move |value| {
        let is_interval = value.get_type(schema).is_ok_and(|found| found == INTERVAL);
        if is_interval {
            *value = call("pg_micros", vec![std::mem::take(value)]);
        }
        is_interval
    }
}

fn by_length(keys: &mut [SortExpr], schema: &DFSchema) -> bool {
    keys.iter_mut().map(|key| &mut key.expr).map(to_length(schema)).filter(|is_changed| *is_changed).count() > 0
}

/// Puts `1 day` and `24 hours` in one group, which shows either.
fn grouped_by_length(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let (input, mut groups, mut aggregates) = match &plan {
        _ if !plan.schema().fields().iter().any(|field| *field.data_type() == INTERVAL) => {
            return Ok(Transformed::no(plan));
        }
        LogicalPlan::Aggregate(node) => (node.input.clone(), node.group_expr.clone(), node.aggr_expr.clone()),
        LogicalPlan::Distinct(Distinct::All(input)) => {
            (input.clone(), input.schema().columns().into_iter().map(Expr::Column).collect(), Vec::new())
        }
        _ => return Ok(Transformed::no(plan)),
    };
    let columns = plan.schema().columns();
    let mut list: Vec<Expr> = columns.iter().cloned().map(Expr::Column).collect();
    let given = aggregates.len();
    for (index, group) in groups.iter_mut().enumerate().filter(|(_, group)| !matches!(group, Expr::GroupingSet(_))) {
        let (value, mut length) = (group.clone().unalias(), group.clone().unalias());
        if to_length(input.schema())(&mut length) {
            let name = format!("interval {index}");
            *group = length;
            aggregates.push(first_value(value, Vec::new()).alias(&name));
            list[index] = ident(name).alias_qualified(columns[index].relation.clone(), &columns[index].name);
        }
    }
    if aggregates.len() == given {
        return Ok(Transformed::no(plan));
    }
    let grouped = LogicalPlan::Aggregate(Aggregate::try_new(input, groups, aggregates)?);
    Ok(Transformed::yes(LogicalPlan::Projection(Projection::try_new(list, grouped.into())?)))
}

fn mend_cast(Cast { expr, field }: &Cast, schema: &DFSchema) -> Option<Expr> {
    use DataType::{Date32, Float32, Float64, Int64, Interval, Timestamp, Utf8};
    let (from, to) = (expr.get_type(schema).ok()?, field.data_type());
    let (function, gives) = match (&from, to) {
        (_, Date32) if from.is_string() => ("pg_read_date", Date32),
        (_, Timestamp(_, None)) if from.is_string() => ("pg_read_timestamp", timestamp(false)),
        (_, Timestamp(_, Some(zone))) if from.is_string() && &**zone == "UTC" => {
            ("pg_read_timestamptz", timestamp(true))
        }
        (_, Interval(_)) if from.is_string() => ("pg_read_interval", INTERVAL),
        // PostgreSQL cannot round a double to some places, so DataFusion's text for that stands.
        (Float64, _) if matches!(&**expr, Expr::ScalarFunction(call) if call.name() == "round" && call.args.len() == 2) =>
        {
            return None;
        }
        (Float32 | Float64 | Date32 | Timestamp(..) | Interval(_), _) if to.is_string() => ("pg_text", Utf8),
        // The rest are DataFusion's casts: a difference of times counts microseconds, and a time seconds.
        (Interval(_), _) if to.is_numeric() => ("pg_micros", Int64),
        (Int64, Timestamp(TimeUnit::Microsecond, _)) => {
            return Some(cast(call("pg_checked", vec![*expr.clone(), lit(1_000_000_i64), lit("*")]), to.clone()));
        }
        _ => return None,
    };
    let value = call(function, vec![*expr.clone()]);
    Some(if gives == *to { value } else { cast(value, to.clone()) })
}
