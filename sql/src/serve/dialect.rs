//! PostgreSQL's SQL, brought to what DataFusion plans.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::LazyLock;

use datafusion::sql::sqlparser::ast::{
    BinaryOperator, Distinct, Expr, Ident, ObjectName, OrderBy, OrderByKind, Select, SelectItem, SetExpr, Statement,
    Value, Visit, Visitor, visit_expressions_mut, visit_relations,
};
use datafusion::sql::sqlparser::dialect::PostgreSqlDialect;
use datafusion::sql::sqlparser::parser::Parser;
use datafusion_postgres::datafusion_pg_catalog::pg_catalog::PG_CATALOG_TABLES;
use datafusion_postgres::datafusion_pg_catalog::sql::PostgresCompatibilityParser;
use datafusion_postgres::datafusion_pg_catalog::sql::rules::{self, SqlStatementRewriteRule};
use datafusion_postgres::pgwire::error::PgWireResult;

use super::failure::{Code, failure};
use super::parameters::{array_elements, text};
use crate::Error;

/// A statement is walked by recursion, so these two bound the stack that it takes.
const MOST_BYTES: usize = 1 << 20;
const MOST_DEPTH: usize = 500;

/// What follows this in a column's name only keeps it apart from others, and is not shown.
const NAME_END: char = '\u{1f}';

static CATALOG_PARSER: LazyLock<PostgresCompatibilityParser> = LazyLock::new(PostgresCompatibilityParser::new);

pub(super) fn parse(sql: &str) -> PgWireResult<Vec<Statement>> {
    if sql.len() > MOST_BYTES {
        return Err(failure(Code::TooComplex, "the statement is longer than 1 MiB"));
    }
    let statements = Parser::parse_sql(&PostgreSqlDialect {}, sql).map_err(Error::from)?;
    if statements.visit(&mut Depth(0)).is_break() {
        return Err(failure(Code::TooComplex, format!("an expression is more than {MOST_DEPTH} operations deep")));
    }
    // The library's parser gets tools' catalog queries through by turning subqueries into NULL. That would
    // falsify a query of the data, which therefore gets only the rules that keep a statement's meaning.
    let of_catalog = |statement: &Statement| reads(statement, is_pg_table);
    let lenient = if statements.iter().any(of_catalog) { CATALOG_PARSER.parse(sql) } else { Ok(Vec::new()) };
    let mut lenient = lenient.map_err(Error::from)?.into_iter();
    let exact: [&dyn SqlStatementRewriteRule; 4] = [
        &rules::StripCallableQualifier,
        &rules::CurrentUserVariableToSessionUserFunctionCall,
        &rules::StripCollate,
        &rules::RewritePgCatalogOperator,
    ];
    let rewritten = statements.into_iter().map(|statement| match lenient.next() {
        Some(rewritten) if of_catalog(&statement) => without_gathered_lists(rewritten),
        _ => exact.iter().fold(statement, |statement, rule| rule.rewrite(statement)),
    });
    Ok(rewritten.collect())
}

/// psql's `\d+` gathers a table's storage options by `array(SELECT …)`, which DataFusion lacks. There are none.
fn without_gathered_lists(mut statement: Statement) -> Statement {
    let _ = visit_expressions_mut(&mut statement, |expr| {
        if implied_name(expr).as_deref() == Some("array_to_string") && expr.to_string().contains("array(SELECT") {
            *expr = text("");
        }
        ControlFlow::<()>::Continue(())
    });
    statement
}

struct Depth(usize);

impl Visitor for Depth {
    type Break = ();

    fn pre_visit_expr(&mut self, _: &Expr) -> ControlFlow<()> {
        self.0 += 1;
        if self.0 > MOST_DEPTH { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn post_visit_expr(&mut self, _: &Expr) -> ControlFlow<()> {
        self.0 -= 1;
        ControlFlow::Continue(())
    }
}

/// Whether any part of the name of any table that the statement reads passes the test.
pub(super) fn reads(statement: &Statement, test: fn(&str) -> bool) -> bool {
    let passes = |name: &ObjectName| name.0.iter().filter_map(|part| part.as_ident()).any(|part| test(&folded(part)));
    visit_relations(statement, |name| if passes(name) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        .is_break()
}

pub(super) fn is_pg_table(name: &str) -> bool {
    name == "pg_catalog" || PG_CATALOG_TABLES.contains(&name)
}

/// An identifier as PostgreSQL reads it: in lower case unless quoted.
pub(super) fn folded(name: &Ident) -> String {
    if name.quote_style.is_some() { name.value.clone() } else { name.value.to_lowercase() }
}

/// The last changes before planning, made once the parameters are in place.
pub(super) fn lower(statement: &mut Statement) {
    let _ = visit_expressions_mut(statement, |expr| {
        if let Some(simpler) = as_list_test(expr) {
            *expr = simpler;
        }
        ControlFlow::<()>::Continue(())
    });
    if let Statement::Query(query) = statement {
        name_columns(&mut query.body);
        if let (SetExpr::Select(select), Some(OrderBy { kind: OrderByKind::Expressions(keys), .. })) =
            (query.body.as_ref(), &mut query.order_by)
        {
            keys.iter_mut().for_each(|key| follow_renaming(&mut key.expr, select));
        }
    }
}

/// Points a sort key at a renamed column, as in `ORDER BY count` or `SELECT DISTINCT f(x) … ORDER BY f(x)`.
fn follow_renaming(key: &mut Expr, select: &Select) {
    for item in &select.projection {
        let SelectItem::ExprWithAlias { expr, alias } = item else { continue };
        let by_name = matches!((&*key, expr), (Expr::Identifier(name), Expr::Function(_))
            if folded(name) == shown_name(&alias.value));
        if by_name || (key == expr && select.distinct == Some(Distinct::Distinct)) {
            *key = Expr::Identifier(alias.clone());
            return;
        }
    }
}

fn as_list_test(test: &Expr) -> Option<Expr> {
    let (expr, list, negated) = match test {
        Expr::AnyOp { left, compare_op: BinaryOperator::Eq, right, .. } => (left, elements(right)?, false),
        Expr::AllOp { left, compare_op: BinaryOperator::NotEq, right } => (left, elements(right)?, true),
        // Grafana splits the search path with a lateral join that DataFusion lacks. There is only one schema.
        Expr::InSubquery { expr, subquery, negated }
            if subquery.to_string().contains("string_to_array(current_setting('search_path')") =>
        {
            (expr, vec![text("public")], *negated)
        }
        _ => return None,
    };
    if list.is_empty() {
        return Some(Expr::value(Value::Boolean(negated)));
    }
    Some(Expr::InList { expr: expr.clone(), list, negated })
}

fn elements(array: &Expr) -> Option<Vec<Expr>> {
    match array {
        Expr::Nested(inner) => elements(inner),
        Expr::Array(array) => Some(array.elem.clone()),
        Expr::Value(value) => {
            let elements = array_elements(&value.value.clone().into_string()?)?;
            Some(elements.iter().map(|element| element.as_deref().map_or(Expr::value(Value::Null), text)).collect())
        }
        _ => None,
    }
}

/// Names result columns as PostgreSQL does, which unlike DataFusion lets a name repeat.
fn name_columns(body: &mut SetExpr) {
    match body {
        SetExpr::Query(query) => name_columns(&mut query.body),
        SetExpr::SetOperation { left, right, .. } => [left, right].into_iter().for_each(|side| name_columns(side)),
        SetExpr::Select(select) => {
            let mut seen = HashSet::new();
            for (index, item) in select.projection.iter_mut().enumerate() {
                let (expr, name) = match &*item {
                    SelectItem::UnnamedExpr(column @ (Expr::Identifier(_) | Expr::CompoundIdentifier(_)))
                        if seen.insert(column.to_string()) =>
                    {
                        continue;
                    }
                    SelectItem::UnnamedExpr(expr) => (expr, implied_name(expr)),
                    SelectItem::ExprWithAlias { expr, alias } if !seen.insert(folded(alias)) => {
                        (expr, Some(folded(alias)))
                    }
                    _ => continue,
                };
                let alias = format!("{}{NAME_END}{index}", name.as_deref().unwrap_or("?column?"));
                *item = SelectItem::ExprWithAlias { expr: expr.clone(), alias: Ident::with_quote('"', alias) };
            }
        }
        _ => {}
    }
}

fn implied_name(expr: &Expr) -> Option<String> {
    match expr {
        Expr::Identifier(name) => Some(folded(name)),
        Expr::CompoundIdentifier(parts) => parts.last().map(folded),
        Expr::Function(call) => call.name.0.last()?.as_ident().map(folded).filter(|name| name != "arrow_cast"),
        Expr::Nested(expr) | Expr::Cast { expr, .. } => implied_name(expr),
        _ => None,
    }
}

/// A planned column's name, as the client is to see it.
pub(super) fn shown_name(planned: &str) -> &str {
    planned.split([NAME_END, '\0']).next().unwrap_or(planned)
}
