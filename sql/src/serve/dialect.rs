//! PostgreSQL's SQL, brought to what DataFusion plans.

use std::ops::ControlFlow;
use std::sync::LazyLock;

use datafusion::sql::sqlparser::ast::{
    Expr, ObjectName, Statement, Visit, Visitor, visit_expressions_mut, visit_relations,
};
use datafusion::sql::sqlparser::parser::Parser;
use datafusion_postgres::datafusion_pg_catalog::pg_catalog::PG_CATALOG_TABLES;
use datafusion_postgres::datafusion_pg_catalog::sql::PostgresCompatibilityParser;
use datafusion_postgres::datafusion_pg_catalog::sql::rules::{self, SqlStatementRewriteRule};
use datafusion_postgres::pgwire::error::PgWireResult;
use groundwatch_dialect::{Syntax, folded};

use super::failure::{Code, failure};
use super::parameters::text;
use crate::Error;

/// A statement is walked by recursion, so these two bound the stack that it takes.
const MOST_BYTES: usize = 1 << 20;
const MOST_DEPTH: usize = 500;

static CATALOG_PARSER: LazyLock<PostgresCompatibilityParser> = LazyLock::new(PostgresCompatibilityParser::new);

pub(super) fn parse(sql: &str) -> PgWireResult<Vec<Statement>> {
    if sql.len() > MOST_BYTES {
        return Err(failure(Code::TooComplex, "the statement is longer than 1 MiB"));
    }
    let statements = Parser::parse_sql(&Syntax, sql).map_err(Error::from)?;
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
        if matches!(expr, Expr::Function(call) if call.name.to_string().ends_with("array_to_string"))
            && expr.to_string().contains("array(SELECT")
        {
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

/// The last change before planning, made once the parameters are in place.
pub(super) fn lower(statement: &mut Statement) {
    let _ = visit_expressions_mut(statement, |test| {
        // Grafana splits the search path with a lateral join that DataFusion lacks. There is only one schema.
        if let Expr::InSubquery { expr, subquery, negated } = test
            && subquery.to_string().contains("string_to_array(current_setting('search_path')")
        {
            *test = Expr::InList { expr: expr.clone(), list: vec![text("public")], negated: *negated };
        }
        ControlFlow::<()>::Continue(())
    });
}
