//! PostgreSQL's functions that DataFusion lacks or means otherwise, in plainer SQL.

use datafusion::common::{not_impl_err, plan_err};
use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{
    BinaryOperator, DataType, Expr, Function, FunctionArg, FunctionArgExpr, FunctionArgumentClause, FunctionArguments,
    Ident, ObjectName, OrderByExpr, Value,
};

use super::build::{arguments, binary, call, cast, last_name, take, template, template_over, text, text_of, value_of};
use crate::syntax::folded;

const INTERVAL_PARTS: [&str; 7] = ["years", "months", "weeks", "days", "hours", "mins", "secs"];

/// What to put in a call's place, if anything.
pub(super) fn plainer(function: &mut Function) -> Result<Option<Expr>> {
    if function.name.0.len() == 2 && function.name.0[0].as_ident().is_some_and(|schema| folded(schema) == "pg_catalog")
    {
        function.name.0.remove(0);
    }
    let name = last_name(&function.name);
    if let ("array", FunctionArguments::Subquery(query)) = (name.as_str(), &function.args) {
        let sql = r#"coalesce((SELECT array_agg("the element") FROM q1 AS "the rows"("the element")), [])"#;
        return Ok(Some(template_over(sql, &[], std::slice::from_ref(query))));
    }
    let mut given = arguments(function);
    // A format with % is DataFusion's.
    let is_strftime = given.get(1).and_then(|format| text_of(format)).is_some_and(|format| format.contains('%'));
    let sql = match (name.as_str(), given.len()) {
        ("date", 1) => return Ok(given.into_iter().next().map(|time| cast(take(time), DataType::Date))),
        ("sign", 1) => "signum($1)",
        ("regexp_replace", 3 | 4) => {
            // In PostgreSQL a dollar is plain, and `\&` is the whole match. `${1}` stays DataFusion's group.
            if let Some(replacement) = text_of(given[2]) {
                *given[2] = text(&replacement.replace('$', "$$").replace("$${", "${").replace(r"\&", "${0}"));
            }
            return Ok(None);
        }
        // DataFusion casts the default to the value's type, so that 0.5 may become 0.
        ("lag" | "lead", 3) if value_of(given[2]).is_none_or(is_fraction) => {
            let parts = [take(given[0]), given[2].clone()];
            *given[0] = template("CASE WHEN true THEN $1 ELSE $2 END", &parts);
            return Ok(None);
        }
        ("timezone", 2) => "pg_timezone($1, $2)",
        ("date_trunc", 3) => "pg_timezone($3, date_trunc($1, pg_timezone($3, CAST($2 AS timestamptz))))",
        ("to_date", 2) if !is_strftime => "CAST(pg_to_local_time($1, $2) AS date)",
        ("to_timestamp", 2) if !is_strftime => "pg_to_timestamp($1, $2)",
        ("localtimestamp", 0) => "CAST(now() AS timestamp)",
        ("localtime", 0) => "CAST(now() AS time)",
        ("clock_timestamp" | "statement_timestamp" | "transaction_timestamp", 0) => "now()",
        ("make_timestamp", 6) => "make_date($1, $2, $3) + make_interval(hours => $4, mins => $5, secs => $6)",
        ("make_timestamptz", 6) => "CAST(make_timestamp($1, $2, $3, $4, $5, $6) AS timestamptz)",
        ("make_timestamptz", 7) => "pg_timezone($7, make_timestamp($1, $2, $3, $4, $5, $6))",
        ("make_interval", _) => return make_interval(function).map(Some),
        ("percentile_cont" | "percentile_disc", 1) if matches!(&*given[0], Expr::Array(_)) => {
            return not_impl_err!("{name} of an array of fractions. Write one call for each");
        }
        ("format", _) => return not_impl_err!("format. Join the parts with concat(…) instead"),
        ("percentile_disc", 1) | ("mode", 0) => return of_sorted(&name, function).map(Some),
        ("every" | "variance", 1) => {
            function.name = ObjectName::from(vec![Ident::new(if name == "every" { "bool_and" } else { "var_samp" })]);
            return Ok(None);
        }
        ("to_number", _) => return not_impl_err!("to_number. Write CAST(replace(text, ',', '') AS numeric) instead"),
        ("tstzrange" | "tsrange" | "daterange" | "numrange" | "int4range" | "int8range", _) => {
            return not_impl_err!("{name}. Compare the ends, or write (start, end) OVERLAPS (start, end)");
        }
        ("num_nulls" | "num_nonnulls", _) => return not_impl_err!("{name}. Add up (x IS NULL)::int instead"),
        ("regexp_matches", _) => return not_impl_err!("regexp_matches. regexp_match gives the first match"),
        ("regexp_split_to_table", _) => return not_impl_err!("{name}. Write unnest(regexp_split_to_array(…))"),
        _ if name.starts_with("json") || name.ends_with("_json") || name.ends_with("_jsonb") => {
            return not_impl_err!("JSON functions. Select plain columns; `groundwatch sql --format json` writes JSON");
        }
        _ => return Ok(None),
    };
    Ok(Some(template(sql, &given.into_iter().map(take).collect::<Vec<_>>())))
}

fn is_fraction(value: &Value) -> bool {
    matches!(value, Value::Number(digits, _) if digits.parse::<i64>().is_err())
}

fn make_interval(function: &Function) -> Result<Expr> {
    let given = if let FunctionArguments::List(list) = &function.args { &list.args[..] } else { &[] };
    let mut sum = template("INTERVAL '0 secs'", &[]);
    for (index, argument) in given.iter().enumerate() {
        let part = match argument {
            FunctionArg::Unnamed(FunctionArgExpr::Expr(count)) => INTERVAL_PARTS.get(index).zip(Some(count)),
            FunctionArg::Named { name, arg: FunctionArgExpr::Expr(count), .. } => {
                INTERVAL_PARTS.iter().find(|unit| **unit == folded(name)).zip(Some(count))
            }
            _ => None,
        };
        let Some((unit, count)) = part else { return plan_err!("make_interval takes {}", INTERVAL_PARTS.join(", ")) };
        let part = template(&format!("pg_interval_times(INTERVAL '1 {unit}', $1)"), std::slice::from_ref(count));
        sum = binary(sum, BinaryOperator::Plus, part);
    }
    Ok(sum)
}

/// An aggregate WITHIN GROUP, as a function of the sorted values.
fn of_sorted(name: &str, function: &mut Function) -> Result<Expr> {
    let Ok([key]) = <[OrderByExpr; 1]>::try_from(std::mem::take(&mut function.within_group)) else {
        return plan_err!("{name} needs WITHIN GROUP (ORDER BY value)");
    };
    let mut values = call("array_agg", [key.expr.clone()]);
    if let Expr::Function(Function { args: FunctionArguments::List(list), filter, .. }) = &mut values {
        list.clauses.push(FunctionArgumentClause::OrderBy(vec![key]));
        *filter = function.filter.take();
    }
    Ok(call(&format!("pg_{name}"), [values].into_iter().chain(arguments(function).into_iter().map(take))))
}
