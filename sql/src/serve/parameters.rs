//! The parameters of a prepared statement.
//!
//! Each becomes a constant in the statement's syntax tree, never in its text, so no value can be read as SQL.
//! Planning with the constants in place lets files be pruned by them.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use arrow::array::Array;
use arrow::datatypes::{DataType, IntervalUnit, TimeUnit};
use arrow::util::display::array_value_to_string;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::common::{ParamValues, ScalarValue};
use datafusion::logical_expr::{self, LogicalPlan};
use datafusion::sql::sqlparser::ast::{self, Expr, Statement, Value, visit_expressions, visit_expressions_mut};
use datafusion::sql::sqlparser::dialect::PostgreSqlDialect;
use datafusion::sql::sqlparser::parser::Parser;
use datafusion_postgres::arrow_pg::datatypes::df::deserialize_parameters;
use datafusion_postgres::pgwire::api::Type;
use datafusion_postgres::pgwire::api::portal::Portal;
use datafusion_postgres::pgwire::api::stmt::StoredStatement;
use datafusion_postgres::pgwire::error::PgWireResult;
use datafusion_postgres::pgwire::messages::extendedquery::Bind;
use groundwatch_dialect::values::array_elements;
use groundwatch_schemas::Kind;

use super::failure::{Code, failure};
use crate::error::{Error, Result};

/// The index of `$1`, `$2` and so on. The protocol counts parameters in 16 bits.
fn index(expr: &Expr) -> Option<usize> {
    let Expr::Value(ast::ValueWithSpan { value: Value::Placeholder(name), .. }) = expr else { return None };
    usize::from(name.strip_prefix('$')?.parse::<u16>().ok()?).checked_sub(1)
}

pub(super) fn count(statement: &Statement) -> usize {
    let mut count = 0;
    let _ = visit_expressions(statement, |expr| {
        count = count.max(index(expr).map_or(0, |index| index + 1));
        ControlFlow::<()>::Continue(())
    });
    count
}

/// The statement with each parameter that has a constant replaced by it.
pub(super) fn substitute(statement: &Statement, constants: &[Option<Expr>]) -> Statement {
    let mut statement = statement.clone();
    let _ = visit_expressions_mut(&mut statement, |expr| {
        if let Some(Some(constant)) = index(expr).and_then(|index| constants.get(index)) {
            *expr = constant.clone();
        }
        ControlFlow::<()>::Continue(())
    });
    statement
}

/// The type that each parameter's place in a plan implies, by names such as `$1`.
pub(super) fn inferred(plan: &LogicalPlan) -> Result<HashMap<String, Option<DataType>>> {
    let mut types = plan.get_parameter_types()?;
    plan.apply_with_subqueries(|node| {
        node.apply_expressions(|expr| {
            expr.apply(|expr| {
                if let logical_expr::Expr::Cast(cast) = expr
                    && let logical_expr::Expr::Placeholder(parameter) = cast.expr.as_ref()
                {
                    types.insert(parameter.id.clone(), Some(cast.field.data_type().clone()));
                }
                Ok(TreeNodeRecursion::Continue)
            })
        })
    })?;
    Ok(types)
}

/// Stands for any value of a type, so that a statement can be described before it is bound.
pub(super) fn stand_in(kind: &Type) -> Result<Expr> {
    match element_type(kind) {
        Some(element) => Ok(array(vec![stand_in(&element)?])),
        None => cast(Expr::value(Value::Null), &data_type(kind).unwrap_or(DataType::Utf8)),
    }
}

/// The constants that a message binds to parameters of these types; `None` is a type that nobody stated.
pub(super) fn constants(bind: &Bind, types: &[Option<Type>]) -> PgWireResult<Vec<Option<Expr>>> {
    let (given, formats) = (bind.parameters.len(), &bind.parameter_format_codes);
    if given != types.len() || (formats.len() > 1 && formats.len() != given) {
        return Err(failure(Code::Protocol, format!("the statement takes {} parameters, not {given}", types.len())));
    }
    let constant = |index: usize| {
        let kind = types[index].clone().unwrap_or(Type::UNKNOWN);
        let format = formats.get(index).or(formats.first()).copied().unwrap_or(0);
        let Some(bytes) = &bind.parameters[index] else { return Ok(typed(None, &kind)?) };
        if (format == 0 && ![Type::BYTEA, Type::INTERVAL].contains(&kind)) || kind == Type::UNKNOWN {
            let value = std::str::from_utf8(bytes).map_err(|_| failure(Code::BadData, "a parameter is not UTF-8"))?;
            return Ok(typed(Some(value), &kind)?);
        }
        let one = Bind::new(None, None, vec![format], vec![Some(bytes.clone())], Vec::new());
        let portal =
            Portal::try_new(&one, Arc::new(StoredStatement::new(String::new(), (), vec![Some(kind.clone())])))?;
        match deserialize_parameters(&portal, &[])? {
            ParamValues::List(values) if values.len() == 1 => Ok(decoded(&values[0].value, &kind)?),
            _ => Err(failure(Code::Unsupported, format!("a parameter of type {kind} cannot be read"))),
        }
    };
    (0..given).map(|index| constant(index).map(Some)).collect()
}

fn decoded(value: &ScalarValue, kind: &Type) -> Result<Expr> {
    match value {
        ScalarValue::Binary(Some(bytes)) => {
            Ok(Expr::value(Value::HexStringLiteral(bytes.iter().map(|byte| format!("{byte:02x}")).collect())))
        }
        ScalarValue::List(list) if !value.is_null() => {
            let (values, element) = (list.value(0), element_type(kind).unwrap_or(Type::TEXT));
            let each = (0..values.len()).map(|index| decoded(&ScalarValue::try_from_array(&values, index)?, &element));
            Ok(array(each.collect::<Result<_>>()?))
        }
        _ if value.is_null() => typed(None, kind),
        // Arrow prints an empty interval as nothing.
        ScalarValue::IntervalMonthDayNano(Some(span)) => {
            let (months, days, nanos) = (span.months, span.days, span.nanoseconds);
            typed(Some(&format!("{months} months {days} days {nanos} nanoseconds")), kind)
        }
        ScalarValue::Decimal128(Some(digits), _, scale) => typed(Some(&format!("{digits}e{}", -scale)), kind),
        _ => typed(Some(&array_value_to_string(&value.to_array()?, 0)?), kind),
    }
}

/// The constant for a value in PostgreSQL's text form. Text of no stated type takes the type that its place needs.
fn typed(value: Option<&str>, kind: &Type) -> Result<Expr> {
    let Some(value) = value else {
        return if data_type(kind).is_some() { stand_in(kind) } else { Ok(Expr::value(Value::Null)) };
    };
    if let Some((element, values)) = element_type(kind).zip(array_elements(value)) {
        return Ok(array(values.iter().map(|value| typed(value.as_deref(), &element)).collect::<Result<_>>()?));
    }
    // pgJDBC sends a date as `2025-04-01 +03`, with no type.
    let dated = value.split_once(' ').filter(|(day, offset)| {
        let is_offset = |digits: &str| digits.split(':').all(|part| part.len() == 2 && part.parse::<u8>().is_ok());
        day.parse::<chrono::NaiveDate>().is_ok() && offset.strip_prefix(['+', '-']).is_some_and(is_offset)
    });
    match (data_type(kind), dated) {
        (_, Some((day, _))) if [Type::UNKNOWN, Type::DATE].contains(kind) => cast(text(day), &DataType::Date32),
        (Some(DataType::Int64), _) if value.parse::<i64>().is_ok() => {
            Ok(Expr::value(Value::Number(value.into(), false)))
        }
        (Some(data_type), _) => cast(text(value), &data_type),
        (None, _) => Ok(text(value)),
    }
}

/// `None` for text, and for whatever is treated as text.
fn data_type(kind: &Type) -> Option<DataType> {
    Some(match *kind {
        Type::BOOL => DataType::Boolean,
        Type::INT2 | Type::INT4 | Type::INT8 | Type::OID => DataType::Int64,
        Type::FLOAT4 | Type::FLOAT8 | Type::NUMERIC => DataType::Float64,
        Type::DATE => DataType::Date32,
        Type::TIME => DataType::Time64(TimeUnit::Nanosecond),
        Type::TIMESTAMP => DataType::Timestamp(TimeUnit::Microsecond, None),
        Type::TIMESTAMPTZ => Kind::Time.data_type(),
        Type::INTERVAL => DataType::Interval(IntervalUnit::MonthDayNano),
        Type::BYTEA => DataType::Binary,
        _ => return None,
    })
}

fn element_type(kind: &Type) -> Option<Type> {
    Some(match *kind {
        Type::BOOL_ARRAY => Type::BOOL,
        Type::INT2_ARRAY | Type::INT4_ARRAY | Type::INT8_ARRAY | Type::OID_ARRAY => Type::INT8,
        Type::FLOAT4_ARRAY | Type::FLOAT8_ARRAY | Type::NUMERIC_ARRAY => Type::FLOAT8,
        Type::TEXT_ARRAY | Type::VARCHAR_ARRAY => Type::TEXT,
        Type::DATE_ARRAY => Type::DATE,
        Type::TIMESTAMP_ARRAY => Type::TIMESTAMP,
        Type::TIMESTAMPTZ_ARRAY => Type::TIMESTAMPTZ,
        _ => return None,
    })
}

pub(super) fn text(value: &str) -> Expr {
    Expr::value(Value::SingleQuotedString(value.into()))
}

fn array(elem: Vec<Expr>) -> Expr {
    Expr::Array(ast::Array { elem, named: true })
}

fn cast(value: Expr, data_type: &DataType) -> Result<Expr> {
    let template = format!("arrow_cast($1, '{data_type}')");
    let mut call = Parser::new(&PostgreSqlDialect {}).try_with_sql(&template)?.parse_expr().map_err(Error::from)?;
    let _ = visit_expressions_mut(&mut call, |expr| {
        if index(expr).is_some() {
            *expr = value.clone();
        }
        ControlFlow::<()>::Continue(())
    });
    Ok(call)
}
