//! Making and taking apart pieces of a syntax tree.

use std::ops::ControlFlow;

use datafusion::sql::sqlparser::ast::{
    BinaryOperator, CastKind, DataType, Expr, Function, FunctionArg, FunctionArgExpr, FunctionArgumentList,
    FunctionArguments, Ident, ObjectName, Query, TableAlias, TableAliasColumnDef, TableFactor, UnaryOperator, Value,
    VisitMut, VisitorMut, visit_expressions,
};
use datafusion::sql::sqlparser::parser::Parser;

use crate::syntax::{Syntax, folded};
use crate::typed;

pub(super) fn quoted(name: &str) -> Ident {
    Ident::with_quote('"', name)
}

pub(super) fn text(value: &str) -> Expr {
    Expr::value(Value::SingleQuotedString(value.into()))
}

pub(super) fn number(value: impl ToString) -> Expr {
    Expr::value(Value::Number(value.to_string(), false))
}

pub(super) fn null() -> Expr {
    Expr::value(Value::Null)
}

pub(super) fn take(expr: &mut Expr) -> Expr {
    std::mem::replace(expr, null())
}

pub(super) fn binary(left: Expr, op: BinaryOperator, right: Expr) -> Expr {
    Expr::BinaryOp { left: left.into(), op, right: right.into() }
}

pub(super) fn cast(expr: Expr, data_type: DataType) -> Expr {
    Expr::Cast { kind: CastKind::Cast, expr: expr.into(), data_type, array: false, format: None }
}

pub(super) fn call(name: &str, arguments: impl IntoIterator<Item = Expr>) -> Expr {
    let args = arguments.into_iter().map(|argument| FunctionArg::Unnamed(FunctionArgExpr::Expr(argument))).collect();
    Expr::Function(Function {
        name: ObjectName::from(vec![Ident::new(name)]),
        uses_odbc_syntax: false,
        parameters: FunctionArguments::None,
        args: FunctionArguments::List(FunctionArgumentList { duplicate_treatment: None, args, clauses: Vec::new() }),
        filter: None,
        null_treatment: None,
        over: None,
        within_group: Vec::new(),
    })
}

/// Makes an expression the first argument of a function.
pub(super) fn wrap(expr: &mut Expr, function: &str) {
    *expr = call(function, [take(expr)]);
}

/// Asks for an expression to be looked at again, once the types of its parts are known.
pub(super) fn mark_typed(expr: &mut Expr) {
    *expr = binary(take(expr), BinaryOperator::Custom(typed::OPERATOR.into()), null());
}

pub(super) fn alias(name: &str, columns: &[&str]) -> TableAlias {
    let columns = columns.iter().map(|name| TableAliasColumnDef { name: quoted(name), data_type: None }).collect();
    TableAlias { explicit: true, name: quoted(name), columns, at: None }
}

/// An expression of ours, with `$1`, `$2`… replaced by `parts`.
pub(super) fn template(sql: &str, parts: &[Expr]) -> Expr {
    template_over(sql, parts, &[])
}

/// As [`template`], with the tables `q1`, `q2`… replaced by `queries`.
pub(super) fn template_over(sql: &str, parts: &[Expr], queries: &[Query]) -> Expr {
    let parsed = Parser::new(&Syntax).try_with_sql(sql).and_then(|mut parser| parser.parse_expr());
    let mut expr = parsed.expect("a template holds none of the user's text");
    let _ = VisitMut::visit(&mut expr, &mut Fill { parts, queries });
    expr
}

pub(super) fn query_template(sql: &str, parts: &[Expr], queries: &[Query]) -> Box<Query> {
    match template_over(&format!("({sql})"), parts, queries) {
        Expr::Subquery(query) => query,
        _ => unreachable!("{sql} is a query"),
    }
}

struct Fill<'a> {
    parts: &'a [Expr],
    queries: &'a [Query],
}

fn numbered<'a, T>(name: &str, prefix: char, all: &'a [T]) -> Option<&'a T> {
    all.get(name.strip_prefix(prefix)?.parse::<usize>().ok()? - 1)
}

impl VisitorMut for Fill<'_> {
    type Break = ();

    fn post_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<()> {
        if let Some(Value::Placeholder(name)) = value_of(expr)
            && !matches!(expr, Expr::Nested(_))
            && let Some(part) = numbered(name, '$', self.parts)
        {
            *expr = part.clone();
        }
        ControlFlow::Continue(())
    }

    fn post_visit_table_factor(&mut self, table: &mut TableFactor) -> ControlFlow<()> {
        if let TableFactor::Table { name, alias, .. } = table
            && let Some(query) = numbered(&name.to_string(), 'q', self.queries)
        {
            let subquery = query.clone().into();
            *table = TableFactor::Derived { lateral: false, subquery, alias: alias.take(), sample: None };
        }
        ControlFlow::Continue(())
    }
}

/// The expression without the brackets around it.
pub(super) fn bare(mut expr: &Expr) -> &Expr {
    while let Expr::Nested(inner) = expr {
        expr = inner;
    }
    expr
}

pub(super) fn value_of(expr: &Expr) -> Option<&Value> {
    if let Expr::Value(value) = bare(expr) { Some(&value.value) } else { None }
}

pub(super) fn text_of(expr: &Expr) -> Option<&str> {
    match value_of(expr)? {
        Value::SingleQuotedString(text) | Value::EscapedStringLiteral(text) => Some(text),
        Value::DollarQuotedString(text) => Some(&text.value),
        _ => None,
    }
}

pub(super) fn whole_number_of(expr: &Expr) -> Option<usize> {
    if let Value::Number(digits, _) = value_of(expr)? { digits.parse().ok() } else { None }
}

pub(super) fn is_literal(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::UnaryOp { op: UnaryOperator::Minus, expr } => is_literal(expr),
        expr => matches!(expr, Expr::Value(_)),
    }
}

/// The name of the column that an expression is, with or without its table.
pub(super) fn column_name(expr: &Expr) -> Option<String> {
    match bare(expr) {
        Expr::Identifier(name) => Some(folded(name)),
        Expr::CompoundIdentifier(parts) => parts.last().map(folded),
        _ => None,
    }
}

pub(super) fn last_name(name: &ObjectName) -> String {
    name.0.last().and_then(|part| part.as_ident()).map(folded).unwrap_or_default()
}

pub(super) fn is_call(expr: &Expr, name: &str) -> bool {
    matches!(bare(expr), Expr::Function(call) if last_name(&call.name) == name)
}

/// The arguments that are expressions and have no name.
pub(super) fn positional(arguments: &mut [FunctionArg]) -> Vec<&mut Expr> {
    let each = arguments.iter_mut().filter_map(|argument| match argument {
        FunctionArg::Unnamed(FunctionArgExpr::Expr(expr)) => Some(expr),
        _ => None,
    });
    each.collect()
}

pub(super) fn arguments(call: &mut Function) -> Vec<&mut Expr> {
    if let FunctionArguments::List(list) = &mut call.args { positional(&mut list.args) } else { Vec::new() }
}

/// Whether any part of an expression passes a test.
pub(super) fn contains(expr: &Expr, test: impl Fn(&Expr) -> bool) -> bool {
    visit_expressions(expr, |part| if test(part) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        .is_break()
}
