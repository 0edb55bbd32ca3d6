//! Operators and tests that DataFusion lacks or misreads, in plainer SQL of the same meaning.

use datafusion::common::{not_impl_err, plan_err};
use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{
    Array, ArrayElemTypeDef, BinaryOperator, CharacterLength, DataType, Expr, Query, UnaryOperator, Value,
};

use super::build::{
    arguments, bare, binary, call, cast, contains, is_call, last_name, null, number, take, template, template_over,
    text, text_of, value_of,
};
use crate::values::array_elements;

/// What to put in an expression's place, if anything.
pub(super) fn plainer(expr: &mut Expr) -> Result<Option<Expr>> {
    use BinaryOperator::{And, Eq, NotEq, Or};
    Ok(match expr {
        Expr::AtTimeZone { timestamp, time_zone } => Some(call("pg_timezone", [take(time_zone), take(timestamp)])),
        Expr::UnaryOp { op: UnaryOperator::PGAbs, expr } => Some(call("abs", [take(expr)])),
        Expr::UnaryOp { op: UnaryOperator::PGSquareRoot, expr } => Some(call("sqrt", [take(expr)])),
        Expr::Collate { expr, collation } => match last_name(collation).as_str() {
            "C" | "POSIX" | "default" | "ucs_basic" => Some(take(expr)),
            _ => return not_impl_err!("COLLATE {collation}. Text sorts by its bytes; sort by lower(…) to ignore case"),
        },
        Expr::SimilarTo { negated, expr, pattern, escape_char } => {
            let escape = escape_char.take().map_or_else(|| text("\\"), Expr::Value);
            let test = template("$1 ~ pg_similar($2, $3)", &[take(expr), take(pattern), escape]);
            Some(negate(test, *negated))
        }
        Expr::Like { any: true, .. } | Expr::ILike { any: true, .. } => Some(like_any(expr)?),
        Expr::Like { pattern, escape_char, .. } | Expr::ILike { pattern, escape_char, .. } => {
            if let Some(escape) = escape_char.take() {
                **pattern = call("pg_like_escape", [take(pattern), Expr::Value(escape)]);
            }
            None
        }
        Expr::Substring { expr, substring_from: Some(from), substring_for: None, .. }
            if text_of(from).is_some_and(|pattern| pattern.parse::<i64>().is_err()) =>
        {
            Some(template("array_element(regexp_match($1, $2), 1)", &[take(expr), take(from)]))
        }
        Expr::Cast { expr: value, data_type, .. } => match (text_of(value).and_then(array_elements), &*data_type) {
            (Some(elements), DataType::Array(ArrayElemTypeDef::SquareBracket(element, _))) if !elements.is_empty() => {
                let elem = constants(&elements).into_iter().map(|value| cast(value, *element.clone())).collect();
                Some(Expr::Array(Array { elem, named: true }))
            }
            _ => text_length(data_type).map(|length| call("left", [cast(take(value), DataType::Text), number(length)])),
        },
        Expr::AnyOp { left, compare_op, right, .. } => match (bare(right), elements(right)) {
            (Expr::Subquery(query), _) if *compare_op == Eq => Some(in_query(take(left), query, false)),
            (_, Some(list)) if *compare_op == Eq => Some(in_list(take(left), list, false)),
            (_, Some(list)) => Some(joined(each(left, compare_op, list), Or)),
            // DataFusion minds a NULL in an array for ALL, but not for ANY.
            (_, None) if *compare_op == Eq => Some(template("NOT ($1 <> ALL($2))", &[take(left), take(right)])),
            _ => None,
        },
        Expr::AllOp { left, compare_op, right } => match (bare(right), elements(right)) {
            (Expr::Subquery(query), _) if *compare_op == NotEq => Some(in_query(take(left), query, true)),
            (_, Some(list)) if *compare_op == NotEq => Some(in_list(take(left), list, true)),
            (_, list) => list.map(|list| joined(each(left, compare_op, list), And)),
        },
        // DataFusion takes the items of a list for constants that differ.
        Expr::InList { expr, list, negated } if row(expr).is_some() || list.iter().any(varies) => {
            Some(negate(joined(each(expr, &Eq, std::mem::take(list)), Or), *negated))
        }
        // DataFusion merges two lists as sets, and so loses the NULL that makes a miss unknown.
        Expr::InList { expr, list, negated } if list.iter().any(is_null) => {
            let known = list.drain(..).filter(|value| !is_null(value)).collect();
            let test = binary(in_list(take(expr), known, false), Or, cast(null(), DataType::Boolean));
            Some(negate(test, *negated))
        }
        Expr::InSubquery { expr, subquery, negated } => row(expr).map(|fields| {
            let (found, unknown) = (row_exists(&fields, subquery, "$1"), row_exists(&fields, subquery, "($1) IS NULL"));
            negate(template("CASE WHEN $1 THEN true WHEN $2 THEN NULL ELSE false END", &[found, unknown]), *negated)
        }),
        Expr::IsNull(value) => row(value).map(|all| joined(all.into_iter().map(|one| Expr::IsNull(one.into())), And)),
        Expr::IsNotNull(value) => {
            row(value).map(|all| joined(all.into_iter().map(|one| Expr::IsNotNull(one.into())), And))
        }
        Expr::IsDistinctFrom(left, right) => pairs(left, right)?.map(rows_differ),
        Expr::IsNotDistinctFrom(left, right) => pairs(left, right)?.map(|pairs| negate(rows_differ(pairs), true)),
        // DataFusion would make this IS NOT NULL, which is false where it should be unknown.
        Expr::BinaryOp { op: BinaryOperator::PGRegexMatch | BinaryOperator::PGRegexIMatch, right, .. }
            if text_of(right) == Some(".*") =>
        {
            **right = text("(?:.*)");
            None
        }
        Expr::BinaryOp { left, op, right } => pairs(left, right)?.and_then(|pairs| compare_rows(pairs, op)),
        _ => None,
    })
}

/// In a filter, unknown is as good as false, so `(a, b) IN (SELECT …)` needs only its cheap half.
pub(super) fn simplify_filter(filter: &mut Expr) {
    let mut tests = vec![filter];
    while let Some(test) = tests.pop() {
        if let Expr::InSubquery { expr, subquery, negated: false } = test
            && let Some(fields) = row(expr)
        {
            *test = row_exists(&fields, subquery, "$1");
        } else if let Expr::BinaryOp { left, op: BinaryOperator::And, right } = test {
            tests.extend([left.as_mut(), right.as_mut()]);
        }
    }
}

/// In a select list `generate_series` gives rows. As the argument of a function it stays DataFusion's list.
pub(super) fn series_as_rows(item: &mut Expr) {
    let mut parts = vec![item];
    while let Some(part) = parts.pop() {
        if let Expr::Function(series) = part
            && last_name(&series.name) == "generate_series"
        {
            let list = call("pg_series", arguments(series).into_iter().map(take));
            *part = call("unnest", [list]);
            continue;
        }
        match part {
            Expr::Nested(inner) => parts.push(inner),
            Expr::Cast { expr, data_type, .. } if !matches!(data_type, DataType::Array(_)) => parts.push(expr),
            Expr::BinaryOp {
                left,
                op: BinaryOperator::Plus | BinaryOperator::Minus | BinaryOperator::Multiply,
                right,
            } => {
                parts.extend([left.as_mut(), right.as_mut()]);
            }
            _ => {}
        }
    }
}

fn varies(expr: &Expr) -> bool {
    contains(expr, |part| {
        matches!(part, Expr::Identifier(_) | Expr::CompoundIdentifier(_) | Expr::Subquery(_) | Expr::Function(_))
    })
}

fn is_null(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::Cast { expr, .. } => is_null(expr),
        expr => value_of(expr) == Some(&Value::Null),
    }
}

fn negate(test: Expr, negated: bool) -> Expr {
    if negated { Expr::UnaryOp { op: UnaryOperator::Not, expr: test.into() } } else { test }
}

/// The tests joined by AND or OR, in a balanced tree so that a long list nests only a little.
fn joined(tests: impl IntoIterator<Item = Expr>, op: BinaryOperator) -> Expr {
    let mut tests: Vec<Expr> = tests.into_iter().collect();
    if tests.len() < 2 {
        return tests.pop().unwrap_or(Expr::value(Value::Boolean(op == BinaryOperator::And)));
    }
    let later = tests.split_off(tests.len() / 2);
    binary(joined(tests, op.clone()), op.clone(), joined(later, op))
}

fn each(left: &Expr, op: &BinaryOperator, list: Vec<Expr>) -> Vec<Expr> {
    list.into_iter().map(|right| binary(left.clone(), op.clone(), right)).collect()
}

fn in_list(expr: Expr, list: Vec<Expr>, negated: bool) -> Expr {
    if list.is_empty() {
        Expr::value(Value::Boolean(negated))
    } else {
        Expr::InList { expr: expr.into(), list, negated }
    }
}

fn in_query(expr: Expr, query: &Query, negated: bool) -> Expr {
    Expr::InSubquery { expr: expr.into(), subquery: query.clone().into(), negated }
}

fn like_any(like: &mut Expr) -> Result<Expr> {
    let with_pattern = |given: Expr| {
        let mut test = like.clone();
        if let Expr::Like { any, pattern, .. } | Expr::ILike { any, pattern, .. } = &mut test {
            (*any, **pattern) = (false, given);
        }
        test
    };
    if let Expr::Like { pattern, .. } | Expr::ILike { pattern, .. } = &*like
        && let Some(patterns) = elements(pattern)
    {
        return Ok(joined(patterns.into_iter().map(with_pattern), BinaryOperator::Or));
    }
    not_impl_err!("LIKE ANY of a computed array. Write ARRAY['a%', 'b%'], or join the tests with OR")
}

fn constants(elements: &[Option<String>]) -> Vec<Expr> {
    elements.iter().map(|element| element.as_deref().map_or_else(null, text)).collect()
}

/// The elements of an array that is written out.
fn elements(array: &Expr) -> Option<Vec<Expr>> {
    match bare(array) {
        Expr::Array(array) => Some(array.elem.clone()),
        Expr::Cast { expr, data_type: DataType::Array(ArrayElemTypeDef::SquareBracket(element, _)), .. } => {
            Some(elements(expr)?.into_iter().map(|value| cast(value, *element.clone())).collect())
        }
        array => Some(constants(&array_elements(text_of(array)?)?)),
    }
}

/// The length to which a cast cuts text.
fn text_length(data_type: &DataType) -> Option<u64> {
    use DataType::{Char, Character, CharacterVarying, Varchar};
    match data_type {
        Varchar(Some(length)) | CharacterVarying(Some(length)) | Char(Some(length)) | Character(Some(length)) => {
            if let CharacterLength::IntegerLength { length, .. } = length {
                Some(*length)
            } else {
                None
            }
        }
        Char(None) | Character(None) => Some(1),
        _ => None,
    }
}

/// The fields of `(a, b)` or `ROW(a, b)`.
fn row(expr: &Expr) -> Option<Vec<Expr>> {
    match bare(expr) {
        Expr::Tuple(fields) => Some(fields.clone()),
        Expr::Function(row) if is_call(expr, "row") => {
            Some(arguments(&mut row.clone()).into_iter().map(take).collect())
        }
        _ => None,
    }
}

fn pairs(left: &Expr, right: &Expr) -> Result<Option<Vec<(Expr, Expr)>>> {
    match row(left).and_then(|left| Some((left, row(right)?))) {
        Some((left, right)) if left.len() != right.len() => plan_err!("rows of different lengths cannot be compared"),
        rows => Ok(rows.map(|(left, right)| left.into_iter().zip(right).collect())),
    }
}

fn rows_differ(pairs: Vec<(Expr, Expr)>) -> Expr {
    joined(pairs.into_iter().map(|(left, right)| Expr::IsDistinctFrom(left.into(), right.into())), BinaryOperator::Or)
}

fn compare_rows(mut pairs: Vec<(Expr, Expr)>, op: &BinaryOperator) -> Option<Expr> {
    use BinaryOperator::{And, Eq, Gt, GtEq, Lt, LtEq, NotEq, Or, Overlaps};
    let strict = match op {
        Eq | NotEq => {
            let tests = pairs.into_iter().map(|(left, right)| binary(left, op.clone(), right));
            return Some(joined(tests, if *op == Eq { And } else { Or }));
        }
        Overlaps => {
            let [(start, other_start), (end, other_end)] = <[_; 2]>::try_from(pairs).ok()?;
            let test = "CASE WHEN $1 > $3 THEN $1 < $4 OR $2 < $4 WHEN $1 < $3 THEN $3 < $2 OR $4 < $2 \
                WHEN $1 = $3 AND $2 IS NOT NULL AND $4 IS NOT NULL THEN true END";
            return Some(template(test, &[period(start, end), period(other_start, other_end)].concat()));
        }
        Lt | LtEq => Lt,
        Gt | GtEq => Gt,
        _ => return None,
    };
    let (left, right) = pairs.pop()?;
    Some(pairs.into_iter().rfold(binary(left, op.clone(), right), |rest, (left, right)| {
        let tie = binary(binary(left.clone(), Eq, right.clone()), And, rest);
        binary(binary(left, strict.clone(), right), Or, tie)
    }))
}

/// The ends of a period in their order. If one is unknown, that is the later.
fn period(start: Expr, mut end: Expr) -> [Expr; 2] {
    if matches!(bare(&end), Expr::Interval(_) | Expr::Cast { data_type: DataType::Interval { .. }, .. }) {
        end = binary(start.clone(), BinaryOperator::Plus, end);
    }
    let ends = [start, end];
    [template("least($1, $2)", &ends), template("CASE WHEN $1 < $2 THEN $2 WHEN $1 >= $2 THEN $1 END", &ends)]
}

/// Whether a query has a row that passes `test`, in which `$1` is that the row equals `fields`.
fn row_exists(fields: &[Expr], query: &Query, test: &str) -> Expr {
    let names: Vec<String> = (0..fields.len()).map(|index| format!("\"field {index}\"")).collect();
    let equal =
        fields.iter().zip(&names).map(|(field, name)| binary(field.clone(), BinaryOperator::Eq, template(name, &[])));
    let sql = format!("EXISTS (SELECT 1 FROM q1 AS \"the rows\"({}) WHERE {test})", names.join(", "));
    template_over(&sql, &[joined(equal, BinaryOperator::And)], std::slice::from_ref(query))
}
