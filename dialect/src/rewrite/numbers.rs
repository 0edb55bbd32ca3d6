//! Division, rounding and casts of numbers, by the class that PostgreSQL gives them.

use datafusion::sql::sqlparser::ast::{BinaryOperator, DataType, ExactNumberInfo, Expr, Function};

use super::build::{
    arguments, bare, call, cast, contains, is_call, is_literal, last_name, number, take, template, text,
    whole_number_of, wrap,
};
use super::class::Class;

/// The most digits that a decimal of DataFusion's holds.
const MOST_DIGITS: u64 = 38;

/// `parts` has the classes of the expression's direct parts.
pub(super) fn mend(expr: &mut Expr, parts: &[Class]) {
    use BinaryOperator::{Divide, Eq, Gt, GtEq, Lt, LtEq, NotEq, StringConcat};
    match expr {
        Expr::BinaryOp { left, op, right } => {
            for (side, class) in [left, right].into_iter().zip(parts) {
                match op {
                    Divide if matches!(class, Class::Numeric | Class::WholeDouble) => as_double(side),
                    Eq | NotEq | Lt | LtEq | Gt | GtEq if parts[0].common(parts[1]) == Class::Numeric => {
                        exact(side, *class)
                    }
                    Eq | NotEq if *class == Class::Untyped && parts.contains(&Class::Boolean) => {
                        **side = cast(take(side), DataType::Boolean);
                    }
                    StringConcat => for_text(side, *class),
                    _ => {}
                }
            }
        }
        Expr::Floor { expr, .. } | Expr::Ceil { expr, .. } => exact(expr, parts[0]),
        Expr::Cast { .. } => mend_cast(expr, parts[0]),
        Expr::Function(function) => {
            if let Some(mended) = mend_call(function, parts) {
                *expr = mended;
            }
        }
        _ => {}
    }
}

fn as_double(expr: &mut Expr) {
    if !is_literal(expr) {
        *expr = cast(take(expr), DataType::DoublePrecision);
    }
}

/// Rids a computed `numeric` of the error that doubles put in its last digits, so that 0.1 + 0.2 is 0.3.
fn exact(expr: &mut Expr, class: Class) {
    if class == Class::Numeric && !is_literal(expr) {
        wrap(expr, "pg_numeric");
    }
}

/// A `numeric` that was rounded to some places shows them all as text.
fn for_text(expr: &mut Expr, class: Class) {
    if let (Class::Numeric, Expr::Function(rounding)) = (class, bare(expr))
        && is_call(expr, "pg_round_half_up")
        && let Some(places) = arguments(&mut rounding.clone()).get(1).and_then(|places| whole_number_of(places))
    {
        *expr = call("pg_fixed", [take(expr), number(places)]);
    } else {
        exact(expr, class);
    }
}

/// A tie goes away from zero for `numeric`, and to the even number for a double.
fn round(expr: &mut Expr, class: Class) {
    match class {
        Class::Numeric => *expr = call("pg_round_half_up", [take(expr), number(0)]),
        Class::Double | Class::WholeDouble | Class::Other => wrap(expr, "pg_round_half_even"),
        _ => {}
    }
}

fn mend_cast(whole: &mut Expr, from: Class) {
    let Expr::Cast { expr, data_type, .. } = whole else { return };
    let is_constant = is_literal(expr);
    let label = data_type.to_string();
    let to = Class::of_type(data_type);
    let is_standard = to != Class::Other
        || matches!(data_type, DataType::Timestamp(..) | DataType::Time(..) | DataType::Interval { .. });
    match data_type {
        _ if to.is_integer() => round(expr, from),
        _ if to == Class::Text => for_text(expr, from),
        DataType::Numeric(digits) | DataType::Decimal(digits) => match *digits {
            ExactNumberInfo::None if from == Class::Double || from == Class::Other => {
                wrap(expr, "pg_numeric");
            }
            ExactNumberInfo::PrecisionAndScale(_, places) if from != Class::Untyped => {
                **expr = call("pg_round_half_up", [take(expr), number(places)]);
            }
            _ => {}
        },
        _ => {}
    }
    // DataFusion leaves casts out of names, and then takes `sum(x)` and `sum(x::int)` for one column.
    if is_standard && !is_constant {
        *whole = call("pg_labelled", [take(whole), text(&label)]);
    }
}

fn mend_call(function: &mut Function, parts: &[Class]) -> Option<Expr> {
    let name = last_name(&function.name);
    let first = parts.first().copied().unwrap_or(Class::Other);
    match (name.as_str(), &mut arguments(function)[..]) {
        ("round", [value]) => round(value, first),
        ("round", [value, places]) if first == Class::Numeric => {
            let is_numeric =
                |part: &Expr| matches!(part, Expr::Cast { data_type, .. } if Class::of_type(data_type) == first);
            let scale = whole_number_of(places).filter(|places| *places < 20 && contains(value, is_numeric));
            let rounded = call("pg_round_half_up", [take(value), take(places)]);
            return Some(match scale {
                Some(scale) => {
                    cast(rounded, DataType::Numeric(ExactNumberInfo::PrecisionAndScale(MOST_DIGITS, scale as i64)))
                }
                None => rounded,
            });
        }
        ("trunc", [value, places]) if first == Class::Numeric => {
            let sql = "trunc(pg_numeric(CAST($1 AS float8) * power(10, $2))) / power(10, $2)";
            return Some(template(sql, &[take(value), take(places)]));
        }
        ("trunc" | "ceiling", [value]) => exact(value, first),
        // The mean of a decimal would keep only four more places.
        ("avg", [value]) if first == Class::Numeric => as_double(value),
        ("concat" | "concat_ws", values) => {
            for (value, class) in values.iter_mut().zip(parts) {
                match class {
                    Class::Boolean => **value = template("left(CAST($1 AS text), 1)", &[take(value)]),
                    _ => for_text(value, *class),
                }
            }
        }
        ("array_length", [_, _]) => {
            return Some(template("nullif(CAST($1 AS bigint), 0)", &[Expr::Function(function.clone())]));
        }
        // These are unsigned in DataFusion, so a difference would wrap round and a quotient be a decimal.
        ("row_number" | "rank" | "dense_rank" | "ntile" | "cardinality" | "array_position" | "regr_count", _) => {
            return Some(cast(Expr::Function(function.clone()), DataType::BigInt(None)));
        }
        _ => {}
    }
    None
}
