//! The parameters of a prepared statement.
//!
//! Each becomes a constant in the statement's syntax tree, never in its text, so no value can be read as SQL.
//! Planning with the constants in place lets files be pruned by them.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use arrow::datatypes::DataType;
use arrow::util::display::array_value_to_string;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::common::{ParamValues, ScalarValue};
use datafusion::logical_expr::{self, ExprSchemable, LogicalPlan, TypeSignature, utils::merge_schema};
use datafusion::sql::sqlparser::ast::{self, Expr, Statement, Value, visit_expressions, visit_expressions_mut};
use datafusion_postgres::arrow_pg::datatypes::df::deserialize_parameters;
use datafusion_postgres::arrow_pg::datatypes::into_pg_type;
use datafusion_postgres::pgwire::api::Type;
use datafusion_postgres::pgwire::api::portal::Portal;
use datafusion_postgres::pgwire::api::stmt::StoredStatement;
use datafusion_postgres::pgwire::error::PgWireResult;
use datafusion_postgres::pgwire::messages::extendedquery::Bind;
use groundwatch_dialect::values::{Instant, array_elements};

use super::failure::{Code, failure};
use super::syntax::{around, text};
use crate::error::Result;

/// Each type that is not taken as text, with that of its arrays and the SQL type that it is held in.
const TYPES: [(Type, Type, &str); 14] = [
    (Type::BOOL, Type::BOOL_ARRAY, "boolean"),
    (Type::INT2, Type::INT2_ARRAY, "bigint"),
    (Type::INT4, Type::INT4_ARRAY, "bigint"),
    (Type::INT8, Type::INT8_ARRAY, "bigint"),
    (Type::OID, Type::OID_ARRAY, "bigint"),
    (Type::FLOAT4, Type::FLOAT4_ARRAY, "float8"),
    (Type::FLOAT8, Type::FLOAT8_ARRAY, "float8"),
    (Type::NUMERIC, Type::NUMERIC_ARRAY, "numeric"),
    (Type::DATE, Type::DATE_ARRAY, "date"),
    (Type::TIME, Type::TIME_ARRAY, "time"),
    (Type::TIMESTAMP, Type::TIMESTAMP_ARRAY, "timestamp"),
    (Type::TIMESTAMPTZ, Type::TIMESTAMPTZ_ARRAY, "timestamptz"),
    (Type::INTERVAL, Type::INTERVAL_ARRAY, "interval"),
    (Type::BYTEA, Type::BYTEA_ARRAY, "bytea"),
];

/// In binary, dates and times count from the year 2000.
const EPOCH_DAYS: i32 = 10_957;

/// `None` for text, and for whatever is treated as text.
fn sql_type(kind: &Type) -> Option<&'static str> {
    TYPES.into_iter().find(|(known, ..)| known == kind).map(|(.., name)| name)
}

fn element_type(array: &Type) -> Option<Type> {
    let of_text = [Type::TEXT_ARRAY, Type::VARCHAR_ARRAY, Type::NAME_ARRAY].contains(array).then_some(Type::TEXT);
    TYPES.into_iter().find(|(_, known, _)| known == array).map(|(element, ..)| element).or(of_text)
}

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

/// Finds the types of the parameters whose client stated none.
pub(super) struct Inference {
    /// Those that stood in `x = ANY($1)`, which is planned as `x = $1` to learn the type of their elements.
    arrays: Vec<usize>,
}

impl Inference {
    /// Readies a statement to be planned before it is bound.
    pub(super) fn new(statement: &mut Statement, types: &mut [Option<Type>]) -> Result<Self> {
        // In a plan an oid is an integer, but a client knows the two apart.
        let _ = visit_expressions(statement, |expr| {
            if let Expr::Cast { expr, data_type, .. } = expr
                && let Some(kind @ None) = index(expr).and_then(|index| types.get_mut(index))
            {
                let name = data_type.to_string().to_lowercase();
                *kind = [("oid", Type::OID), ("oid[]", Type::OID_ARRAY)]
                    .into_iter()
                    .find(|(known, _)| *known == name)
                    .map(|(_, kind)| kind);
            }
            ControlFlow::<()>::Continue(())
        });
        let stand_ins = types.iter().map(|kind| kind.as_ref().map(stand_in).transpose());
        *statement = substitute(statement, &stand_ins.collect::<Result<Vec<_>>>()?);
        let mut arrays = Vec::new();
        let _ = visit_expressions_mut(statement, |expr| {
            if let Expr::AnyOp { left, compare_op, right, .. } | Expr::AllOp { left, compare_op, right } = expr
                && let Some(index) = index(right)
            {
                arrays.push(index);
                *expr = Expr::BinaryOp { left: left.clone(), op: compare_op.clone(), right: right.clone() };
            }
            ControlFlow::<()>::Continue(())
        });
        Ok(Self { arrays })
    }

    pub(super) fn fill(&self, types: &mut [Option<Type>], plan: &LogicalPlan) -> Result<()> {
        let implied = implied(plan)?;
        for (index, kind) in types.iter_mut().enumerate().filter(|(_, kind)| kind.is_none()) {
            let found = implied.get(&format!("${}", index + 1)).and_then(|found| into_pg_type(found).ok());
            *kind = found.filter(|found| *found != Type::UNKNOWN);
            if self.arrays.contains(&index) {
                let array = TYPES.into_iter().find(|(element, ..)| kind.as_ref() == Some(element));
                *kind = Some(array.map_or(Type::TEXT_ARRAY, |(_, array, _)| array));
            }
        }
        Ok(())
    }
}

/// The type that each parameter's place in a plan implies, by names such as `$1`.
fn implied(plan: &LogicalPlan) -> Result<HashMap<String, DataType>> {
    use logical_expr::Expr::{Cast, Placeholder, ScalarFunction};
    let mut types = HashMap::new();
    // The first to be found stands, and a cast is found before what it holds.
    let mut note = |expr: &logical_expr::Expr, found: &DataType| {
        if let (Placeholder(parameter), false) = (expr, found.is_null()) {
            types.entry(parameter.id.clone()).or_insert_with(|| found.clone());
        }
    };
    plan.apply_with_subqueries(|node| {
        if let LogicalPlan::Limit(limit) = node {
            limit.skip.iter().chain(&limit.fetch).for_each(|count| note(count, &DataType::Int64));
        }
        let schema = merge_schema(&node.inputs());
        let type_of = |expr: &logical_expr::Expr| expr.get_type(&schema).unwrap_or(DataType::Null);
        node.apply_expressions(|expr| {
            expr.apply(|expr| {
                match expr {
                    Cast(cast) => note(&cast.expr, cast.field.data_type()),
                    Placeholder(_) => note(expr, &type_of(expr)),
                    ScalarFunction(call) if call.func.signature().type_signature == TypeSignature::UserDefined => {
                        let takes = call.func.coerce_types(&call.args.iter().map(type_of).collect::<Vec<_>>());
                        call.args.iter().zip(takes.unwrap_or_default()).for_each(|(given, takes)| note(given, &takes));
                    }
                    _ => {}
                }
                Ok(TreeNodeRecursion::Continue)
            })
        })
    })?;
    Ok(types)
}

/// Stands for any value of a type.
fn stand_in(kind: &Type) -> Result<Expr> {
    match element_type(kind) {
        Some(element) => Ok(array(vec![stand_in(&element)?])),
        None => cast(&Expr::value(Value::Null), sql_type(kind).unwrap_or("text")),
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
        match &bind.parameters[index] {
            None => Ok(typed(None, &kind)?),
            Some(bytes) if format == 0 && kind != Type::BYTEA => Ok(typed(Some(utf8(bytes)?), &kind)?),
            Some(bytes) => decoded(bytes, format, &kind),
        }
    };
    (0..given).map(|index| constant(index).map(Some)).collect()
}

fn utf8(bytes: &[u8]) -> PgWireResult<&str> {
    std::str::from_utf8(bytes).map_err(|_| failure(Code::BadData, "a parameter is not UTF-8"))
}

/// The constant for a value in binary, or for bytes in either format.
fn decoded(bytes: &[u8], format: i16, kind: &Type) -> PgWireResult<Expr> {
    let unreadable = || failure(Code::BadData, format!("a parameter of type {kind} cannot be read"));
    if let Some(element) = element_type(kind) {
        let each = binary_elements(bytes).ok_or_else(unreadable)?.into_iter().map(|bytes| match bytes {
            Some(bytes) => decoded(bytes, format, &element),
            None => Ok(typed(None, &element)?),
        });
        return Ok(array(each.collect::<PgWireResult<_>>()?));
    }
    let value = match *kind {
        Type::UNKNOWN | Type::NAME => utf8(bytes)?.into(),
        // The library knows no infinities.
        Type::DATE => match i32::from_be_bytes(bytes.try_into().map_err(|_| unreadable())?) {
            i32::MAX => "infinity".into(),
            i32::MIN => "-infinity".into(),
            days => Instant::from_days(days.saturating_add(EPOCH_DAYS)).map_err(|_| unreadable())?.date_text(),
        },
        Type::TIMESTAMP | Type::TIMESTAMPTZ => match i64::from_be_bytes(bytes.try_into().map_err(|_| unreadable())?) {
            i64::MAX => "infinity".into(),
            i64::MIN => "-infinity".into(),
            micros => {
                let micros = micros.saturating_add(i64::from(EPOCH_DAYS) * 86_400_000_000);
                Instant::from_micros(micros).map_err(|_| unreadable())?.text("")
            }
        },
        _ => {
            let one = Bind::new(None, None, vec![format], vec![Some(bytes.to_vec().into())], Vec::new());
            let statement = StoredStatement::new(String::new(), (), vec![Some(kind.clone())]);
            let ParamValues::List(values) = deserialize_parameters(&Portal::try_new(&one, Arc::new(statement))?, &[])?
            else {
                return Err(unreadable());
            };
            return Ok(of_scalar(&values.first().ok_or_else(unreadable)?.value, kind)?);
        }
    };
    Ok(typed(Some(&value), kind)?)
}

/// The elements of an array of at most one dimension.
fn binary_elements(mut rest: &[u8]) -> Option<Vec<Option<&[u8]>>> {
    let word = |rest: &mut &[u8]| Some(i32::from_be_bytes(rest.split_off(..4)?.try_into().ok()?));
    let [dimensions, _has_nulls, _element_type] = [(); 3].map(|()| word(&mut rest));
    let count = match dimensions? {
        0 => 0,
        1 => word(&mut rest).zip(word(&mut rest)).map(|(count, _first_index)| count)?,
        _ => return None,
    };
    let element = |_| match usize::try_from(word(&mut rest)?) {
        Ok(length) => rest.split_off(..length).map(Some),
        Err(_) => Some(None),
    };
    (0..count).map(element).collect()
}

fn of_scalar(value: &ScalarValue, kind: &Type) -> Result<Expr> {
    match value {
        ScalarValue::Binary(Some(bytes)) => {
            Ok(Expr::value(Value::HexStringLiteral(bytes.iter().map(|byte| format!("{byte:02x}")).collect())))
        }
        _ if value.is_null() => typed(None, kind),
        ScalarValue::IntervalMonthDayNano(Some(span)) => {
            typed(Some(&groundwatch_dialect::values::Interval::from(*span).to_string()), kind)
        }
        ScalarValue::Decimal128(Some(digits), _, scale) => typed(Some(&format!("{digits}e{}", -scale)), kind),
        _ => typed(Some(&array_value_to_string(&value.to_array()?, 0)?), kind),
    }
}

/// The constant for a value in PostgreSQL's text form. Text of no stated type takes the type that its place needs.
fn typed(value: Option<&str>, kind: &Type) -> Result<Expr> {
    let Some(value) = value else {
        return if sql_type(kind).is_some() { stand_in(kind) } else { Ok(Expr::value(Value::Null)) };
    };
    if let Some((element, values)) = element_type(kind).zip(array_elements(value)) {
        return Ok(array(values.iter().map(|value| typed(value.as_deref(), &element)).collect::<Result<_>>()?));
    }
    match sql_type(kind) {
        Some("bigint") if value.parse::<i64>().is_ok() => Ok(Expr::value(Value::Number(value.into(), false))),
        Some(name) => cast(&text(value), name),
        None => Ok(text(value)),
    }
}

fn array(elem: Vec<Expr>) -> Expr {
    Expr::Array(ast::Array { elem, named: true })
}

fn cast(value: &Expr, sql_type: &str) -> Result<Expr> {
    around(&format!("CAST($1 AS {sql_type})"), value)
}
