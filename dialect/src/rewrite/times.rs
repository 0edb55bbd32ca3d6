//! Expressions of dates, times and intervals. Most are only marked, for `typed` to mend once their types are known.

use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{BinaryOperator, DataType, Expr, Function, TimezoneInfo, WindowType};

use super::build::{
    arguments, call, cast, is_literal, last_name, mark_typed, take, template, text, text_of, value_of, wrap,
};
use super::class::Class;
use crate::typed;
use crate::values::Interval;

/// The fields that DataFusion takes rightly from a date or a time, as integers.
const PLAIN_FIELDS: [&str; 10] = ["year", "quarter", "month", "week", "day", "hour", "minute", "dow", "isodow", "doy"];

/// Tells whether the expression was one of times. `parts` has the classes of its direct parts.
pub(super) fn mend(expr: &mut Expr, parts: &[Class], class: Class) -> Result<bool> {
    use BinaryOperator::{Divide, Eq, Gt, GtEq, Lt, LtEq, Minus, Multiply, NotEq, Plus};
    let all_may_be = parts.iter().all(|part| part.may_be_temporal());
    let is_marked = match expr {
        Expr::Interval(written) if written.last_field.is_none() => {
            let value = text_of(&written.value).map(str::to_owned);
            if let Some(value) = value.or_else(|| value_of(&written.value).map(ToString::to_string)) {
                let unit = written.leading_field.take().filter(|_| value.trim().parse::<f64>().is_ok());
                let interval: Interval = unit.map_or(value.clone(), |unit| format!("{value} {unit}")).parse()?;
                let Interval { months, days, micros } = interval;
                *written.value = text(&format!("{months} months {days} days {micros} microseconds"));
            }
            return Ok(true);
        }
        Expr::Extract { field, expr: time, .. } => {
            *expr = extract(field.to_string().trim_matches('\''), take(time));
            return Ok(true);
        }
        // A cast to fewer digits of a second rounds.
        Expr::Cast { expr, data_type: DataType::Timestamp(Some(digits @ (0 | 3)), zone), .. } => {
            let half = if *digits == 0 { "500 milliseconds" } else { "500 microseconds" };
            **expr =
                template(&format!("$1 + INTERVAL '{half}'"), &[cast(take(expr), DataType::Timestamp(None, *zone))]);
            false
        }
        Expr::Function(function) => match mend_call(function, parts, class) {
            Call::Replaced(mended) => {
                *expr = *mended;
                return Ok(true);
            }
            outcome => matches!(outcome, Call::Marked),
        },
        Expr::BinaryOp { op: Plus | Minus | Eq | NotEq | Lt | LtEq | Gt | GtEq, .. } => all_may_be,
        Expr::BinaryOp { op: Multiply | Divide, .. } => {
            // The other side may still be a number to mend.
            if class == Class::Other {
                super::numbers::mend(expr, parts);
            }
            class == Class::Other
        }
        Expr::IsDistinctFrom(..) | Expr::IsNotDistinctFrom(..) | Expr::Between { .. } | Expr::InList { .. } => {
            all_may_be
        }
        Expr::Case { operand, .. } => {
            matches!(class, Class::Date | Class::Other) || (operand.is_some() && parts[0].may_be_temporal())
        }
        // DataFusion would put the sign on the interval's first part alone.
        Expr::UnaryOp { expr: value, .. } if matches!(**value, Expr::Interval(_)) => {
            **value = Expr::Nested(take(value).into());
            false
        }
        _ => false,
    };
    if is_marked {
        mark_typed(expr);
    }
    Ok(is_marked)
}

enum Call {
    Untouched,
    Marked,
    Replaced(Box<Expr>),
}

fn mend_call(function: &mut Function, parts: &[Class], class: Class) -> Call {
    if let Some(WindowType::WindowSpec(window)) = &mut function.over {
        for key in window.order_by.iter_mut().filter(|key| !is_literal(&key.expr)) {
            wrap(&mut key.expr, typed::SORT_KEY);
            mark_typed(&mut key.expr);
        }
    }
    let name = last_name(&function.name);
    let first = parts.first().copied().unwrap_or(Class::Other);
    Call::Replaced(Box::new(match (name.as_str(), &mut arguments(function)[..]) {
        // Stored times count microseconds, and nanoseconds would end in the year 2262.
        ("now" | "current_timestamp", []) | ("to_timestamp", _) => {
            cast(Expr::Function(function.clone()), DataType::Timestamp(None, TimezoneInfo::Tz))
        }
        ("date_part", [field, time]) => match text_of(field) {
            Some(field) => extract(field, take(time)),
            None => call("pg_extract", [take(field), take(time)]),
        },
        ("to_char", [value, format])
            if first.is_number() || !text_of(format).is_some_and(|format| format.contains('%')) =>
        {
            call("pg_to_char", [take(value), take(format)])
        }
        ("date_trunc" | "percentile_cont", _) => return Call::Marked,
        ("min" | "max" | "avg" | "median", _) if first == Class::Other => return Call::Marked,
        ("coalesce" | "nullif" | "greatest" | "least", _) if matches!(class, Class::Date | Class::Other) => {
            return Call::Marked;
        }
        _ => return Call::Untouched,
    }))
}

fn extract(field: &str, time: Expr) -> Expr {
    let field = field.to_lowercase();
    let field = field.strip_suffix('s').filter(|stem| stem.len() > 2).unwrap_or(&field);
    if !PLAIN_FIELDS.contains(&field) {
        let value = call("pg_extract", [text(field), time]);
        let is_whole = ["isoyear", "decade", "century", "millennium", "microsecond"].contains(&field);
        return if is_whole { cast(value, DataType::Int(None)) } else { value };
    }
    let mut value = call("date_part", [text(field), time]);
    mark_typed(&mut value);
    value
}
