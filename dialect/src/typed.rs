//! Dates, times and intervals, mended while they are planned and the types of their parts are known.
//!
//! DataFusion shows a planner the schema only for binary operators. So `rewrite` puts an expression to the left of an
//! operator of our own, and the planner gives it back mended.

use std::sync::Arc;

use arrow::datatypes::{DataType, Field, FieldRef, TimeUnit};
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::error::Result;
use datafusion::functions_aggregate::count::count_udaf;
use datafusion::functions_aggregate::sum::sum_udaf;
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::planner::{ExprPlanner, PlannerResult, RawBinaryExpr, TypePlanner};
use datafusion::logical_expr::{AggregateUDF, BinaryExpr, Expr, ExprSchemable, Operator, binary_expr, cast};
use datafusion::sql::sqlparser::ast::{self, BinaryOperator, ExactNumberInfo, TimezoneInfo};

use crate::functions::{INTERVAL, call, timestamp};
use crate::values::Moment;

pub(crate) const OPERATOR: &str = "typed";

/// The function that holds a window's sort key until it is planned. A frame cannot range over intervals.
pub(crate) const SORT_KEY: &str = "pg_opaque";

/// The types that DataFusion lacks or makes too narrow.
#[derive(Debug)]
pub struct Types;

impl TypePlanner for Types {
    fn plan_type_field(&self, written: &ast::DataType) -> Result<Option<FieldRef>> {
        use ast::DataType::{CharacterVarying, Decimal, Float, Numeric, Timestamp};
        let data_type = match written {
            Timestamp(None, zone) => timestamp(matches!(zone, TimezoneInfo::Tz | TimezoneInfo::WithTimeZone)),
            Float(ExactNumberInfo::None | ExactNumberInfo::Precision(25..))
            | Numeric(ExactNumberInfo::None)
            | Decimal(ExactNumberInfo::None) => DataType::Float64,
            CharacterVarying(_) => DataType::Utf8View,
            _ => return Ok(None),
        };
        Ok(Some(Arc::new(Field::new("", data_type, true))))
    }
}

#[derive(Debug)]
pub(crate) struct Typed;

impl ExprPlanner for Typed {
    fn plan_binary_op(&self, raw: RawBinaryExpr, schema: &DFSchema) -> Result<PlannerResult<RawBinaryExpr>> {
        Ok(match &raw.op {
            BinaryOperator::Custom(name) if name == OPERATOR => PlannerResult::Planned(mend(raw.left, schema)),
            _ => PlannerResult::Original(raw),
        })
    }
}

/// The type of a parameter is not known yet. What is wrong with any other expression is told later.
fn type_of(expr: &Expr, schema: &DFSchema) -> DataType {
    expr.get_type(schema).unwrap_or(DataType::Null)
}

fn text_of(expr: &Expr) -> Option<&str> {
    if let Expr::Literal(ScalarValue::Utf8(text), _) = expr { text.as_deref() } else { None }
}

fn apply(function: &str, expr: &mut Expr) {
    *expr = call(function, vec![std::mem::take(expr)]);
}

fn mend(mut expr: Expr, schema: &DFSchema) -> Expr {
    match &mut expr {
        Expr::BinaryExpr(BinaryExpr { left, op, right }) if op.is_numerical_operators() => {
            return arithmetic(std::mem::take(left), *op, std::mem::take(right), schema);
        }
        Expr::BinaryExpr(BinaryExpr { left, right, .. }) => compare(vec![left, right], schema),
        Expr::Between(test) => compare(vec![&mut test.expr, &mut test.low, &mut test.high], schema),
        Expr::InList(test) => compare([test.expr.as_mut()].into_iter().chain(&mut test.list).collect(), schema),
        Expr::Case(case) => {
            if let Some(value) = &mut case.expr {
                let listed = case.when_then_expr.iter_mut().map(|(listed, _)| listed.as_mut());
                compare([value.as_mut()].into_iter().chain(listed).collect(), schema);
            }
            let results = case.when_then_expr.iter_mut().map(|(_, result)| result).chain(&mut case.else_expr);
            unify(&mut results.map(AsMut::as_mut).collect::<Vec<_>>(), schema);
        }
        Expr::ScalarFunction(function) => return scalar(function, schema).unwrap_or(expr),
        Expr::AggregateFunction(_) | Expr::WindowFunction(_) => return aggregate(expr, schema),
        _ => {}
    }
    expr
}

fn arithmetic(left: Expr, op: Operator, right: Expr, schema: &DFSchema) -> Expr {
    use DataType::{Date32, Interval, Timestamp};
    use Operator::{Divide, Minus, Multiply, Plus};
    let is_time = |text: Option<&str>| text.is_some_and(|text| text.parse::<Moment>().is_ok());
    let (left_text, right_text) = (text_of(&left), text_of(&right));
    match (type_of(&left, schema), op, type_of(&right, schema)) {
        (Interval(_), Multiply, _) => call("pg_interval_times", vec![left, right]),
        (_, Multiply, Interval(_)) => call("pg_interval_times", vec![right, left]),
        (Interval(_), Divide, divisor) if divisor != INTERVAL => call("pg_interval_over", vec![left, right]),
        (Timestamp(..), Minus, Timestamp(..) | Date32) | (Date32, Minus, Timestamp(..)) => {
            call("pg_difference", vec![left, right])
        }
        (time @ (Timestamp(..) | Date32), Minus, _) if is_time(right_text) => {
            arithmetic(left, op, cast(right, time), schema)
        }
        (_, Minus, time @ (Timestamp(..) | Date32)) if is_time(left_text) => {
            arithmetic(cast(left, time), op, right, schema)
        }
        (Timestamp(..) | Interval(_), Plus | Minus, _) if right_text.is_some() => {
            binary_expr(left, op, cast(right, INTERVAL))
        }
        (Date32, Plus | Minus, Interval(_)) => binary_expr(cast(left, timestamp(false)), op, right),
        (Interval(_), Plus, Date32) => binary_expr(left, op, cast(right, timestamp(false))),
        _ => binary_expr(left, op, right),
    }
}

/// Brings dates, times and quoted constants to one type, and tells whether all are then intervals.
fn unify(values: &mut [&mut Expr], schema: &DFSchema) -> bool {
    let types: Vec<DataType> = values.iter().map(|value| type_of(value, schema)).collect();
    let wanted = [INTERVAL, timestamp(true), timestamp(false), DataType::Date32].into_iter().find(|wanted| {
        types.iter().any(|found| match found {
            DataType::Timestamp(_, zone) => *wanted == timestamp(zone.is_some()),
            found => wanted == found,
        })
    });
    let Some(wanted) = wanted else { return false };
    for (value, found) in values.iter_mut().zip(&types) {
        let is_time = matches!(found, DataType::Timestamp(..) | DataType::Date32);
        if text_of(value).is_some() || (is_time && *found != wanted) {
            **value = cast(std::mem::take(*value), wanted.clone());
        }
    }
    wanted == INTERVAL && !values.iter().any(|value| matches!(value, Expr::Placeholder(_)))
}

/// Arrow compares intervals by months, then days, then time. PostgreSQL compares their lengths.
fn compare(mut values: Vec<&mut Expr>, schema: &DFSchema) {
    // Beside a date a quoted constant is a date, whatever else the date is compared with.
    if values.len() > 2 && type_of(values[0], schema) == DataType::Date32 {
        for value in values.iter_mut().filter(|value| text_of(value).is_some()) {
            **value = cast(std::mem::take(*value), DataType::Date32);
        }
    }
    if unify(&mut values, schema) {
        values.into_iter().for_each(|value| apply("pg_micros", value));
    }
}

fn scalar(function: &mut ScalarFunction, schema: &DFSchema) -> Option<Expr> {
    let last = type_of(function.args.last()?, schema);
    match function.func.name() {
        SORT_KEY if last == INTERVAL => Some(call("pg_micros", function.args.clone())),
        SORT_KEY => function.args.pop(),
        "date_part" if last == INTERVAL => Some(cast(call("pg_extract", function.args.clone()), DataType::Int32)),
        "date_trunc" if last == INTERVAL => Some(call("pg_interval_trunc", function.args.clone())),
        "date_trunc" if last == DataType::Date32 => {
            let day = function.args.pop()?;
            function.args.push(cast(day, timestamp(true)));
            None
        }
        "date_part" | "date_trunc" => None,
        name => {
            let is_extreme = name == "greatest" || name == "least";
            let are_intervals = unify(&mut function.args.iter_mut().collect::<Vec<_>>(), schema);
            (are_intervals && is_extreme).then(|| {
                function.args.iter_mut().for_each(|argument| apply("pg_sortable", argument));
                call("pg_from_sortable", vec![Expr::ScalarFunction(function.clone())])
            })
        }
    }
}

/// Aggregates of intervals, by way of those that DataFusion has.
fn aggregate(mut expr: Expr, schema: &DFSchema) -> Expr {
    let (name, value, keys) = match &mut expr {
        Expr::AggregateFunction(call) => {
            (call.func.name(), call.params.args.first_mut(), &mut call.params.order_by[..])
        }
        Expr::WindowFunction(call) => (call.fun.name(), call.params.args.first_mut(), &mut [][..]),
        _ => return expr,
    };
    let Some(value) = value.filter(|value| type_of(value, schema) == INTERVAL) else { return expr };
    match name {
        "avg" => call("pg_interval_over", vec![instead(&expr, sum_udaf()), instead(&expr, count_udaf())]),
        "min" | "max" => {
            apply("pg_sortable", value);
            call("pg_from_sortable", vec![expr])
        }
        _ => {
            for value in keys.iter_mut().map(|key| &mut key.expr).chain([value]) {
                *value = cast(call("pg_micros", vec![std::mem::take(value)]), DataType::Float64);
            }
            let start = Expr::Literal(ScalarValue::TimestampMicrosecond(Some(0), None), None);
            let end = cast(cast(expr, DataType::Int64), DataType::Duration(TimeUnit::Microsecond));
            call("pg_difference", vec![start.clone() + end, start])
        }
    }
}

/// The same call of another aggregate.
fn instead(call: &Expr, function: Arc<AggregateUDF>) -> Expr {
    let mut call = call.clone();
    match &mut call {
        Expr::AggregateFunction(call) => call.func = function,
        Expr::WindowFunction(call) => call.fun = function.into(),
        _ => {}
    }
    call
}
