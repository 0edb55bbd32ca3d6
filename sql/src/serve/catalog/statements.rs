//! The statements by which tools read the catalog, brought to what this catalog can answer.

use std::ops::ControlFlow;
use std::sync::LazyLock;

use datafusion::sql::sqlparser::ast::{
    AccessExpr, BinaryOperator, DataType, Expr, FunctionArg, FunctionArgExpr, FunctionArguments, Ident, ObjectName,
    Statement, Value, visit_expressions_mut, visit_relations,
};
use datafusion::sql::sqlparser::dialect::PostgreSqlDialect;
use datafusion::sql::sqlparser::parser::Parser;
use datafusion_postgres::datafusion_pg_catalog::pg_catalog::PG_CATALOG_TABLES;
use datafusion_postgres::datafusion_pg_catalog::sql::PostgresCompatibilityParser;
use datafusion_postgres::datafusion_pg_catalog::sql::rules::{self, SqlStatementRewriteRule};
use groundwatch_dialect::{Syntax, folded};

use crate::error::Result;
use crate::serve::syntax::{around, text, text_of};

static LIBRARY: LazyLock<PostgresCompatibilityParser> = LazyLock::new(PostgresCompatibilityParser::new);

/// The oids that PostgreSQL fixes for the catalog tables in which comments are filed.
pub(super) const CLASS_OID: i32 = 1259;
pub(super) const PROC_OID: i32 = 1255;

/// The columns of `pg_type` that are oids of functions in PostgreSQL, and their names here.
const FUNCTION_COLUMNS: [&str; 4] = ["typinput", "typoutput", "typreceive", "typsend"];

/// What asyncpg needs to know of a type. It asks by a recursive query, but only arrays of plain types reach it here.
const ARRAY_TYPES: &str = "SELECT t.oid, 'pg_catalog' AS ns, t.typname AS name, CAST(t.typtype AS bytea) AS kind,
        CAST(NULL AS int) AS basetype, t.typelem AS elemtype, CAST(e.typdelim AS bytea) AS elemdelim,
        CAST(NULL AS int) AS range_subtype, NULL AS attrtypoids, NULL AS attrnames, e.typname AS elemtype_name
    FROM pg_type AS t LEFT JOIN pg_type AS e ON e.oid = t.typelem WHERE t.oid = ANY($1::oid[])";

/// Whether any part of the name of any table that the statement reads passes the test.
fn reads(statement: &Statement, test: fn(&str) -> bool) -> bool {
    let passes = |name: &ObjectName| name.0.iter().filter_map(|part| part.as_ident()).any(|part| test(&folded(part)));
    visit_relations(statement, |name| if passes(name) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        .is_break()
}

fn reads_pg_catalog(statement: &Statement) -> bool {
    reads(statement, |name| name == "pg_catalog" || PG_CATALOG_TABLES.contains(&name))
}

pub(super) fn reads_catalog(statement: &Statement) -> bool {
    matches!(statement, Statement::ShowColumns { .. })
        || reads_pg_catalog(statement)
        || reads(statement, |name| name == "information_schema")
}

/// The statement, or a plainer one if it is a tool's that cannot be planned as it stands.
pub(in crate::serve) fn recognised(sql: &str, statement: Statement) -> Result<Statement> {
    if !reads_pg_catalog(&statement) {
        return Ok(statement);
    }
    if reads(&statement, |name| name == "typeinfo_tree") {
        return Ok(Parser::new(&Syntax).try_with_sql(ARRAY_TYPES)?.parse_statement()?);
    }
    // The library has stand-ins for some of psql's and others'. One was used if its rules alone give something else.
    let by_rules = Parser::parse_sql(&PostgreSqlDialect {}, sql).ok().and_then(|mut parsed| parsed.pop());
    let by_library = LIBRARY.parse(sql).ok().and_then(|mut parsed| parsed.pop());
    Ok(match (by_rules, by_library) {
        (Some(parsed), Some(stand_in)) if LIBRARY.rewrite(parsed.clone()).to_string() != stand_in.to_string() => {
            stand_in
        }
        _ => statement,
    })
}

/// The forms to try in turn. The first keeps the statement's meaning. A query of the catalog has a second, in which
/// the library puts NULL for each correlated subquery in a select list.
pub(in crate::serve) fn attempts(mut statement: Statement) -> Result<(Statement, Option<Statement>)> {
    let of_catalog = reads_pg_catalog(&statement);
    let outcome = visit_expressions_mut(&mut statement, |expr| {
        match if of_catalog { for_catalog(expr) } else { Ok(None) } {
            Ok(simpler) => simpler.or_else(|| on_search_path(expr)).into_iter().for_each(|simpler| *expr = simpler),
            Err(error) => return ControlFlow::Break(error),
        }
        ControlFlow::Continue(())
    });
    if let ControlFlow::Break(error) = outcome {
        return Err(error);
    }
    let lenient = of_catalog.then(|| LIBRARY.rewrite(statement.clone()));
    if of_catalog {
        statement = rules::PrependUnqualifiedPgTableName.rewrite(statement);
        statement = rules::RewriteRegCastToSubquery::new().rewrite(statement);
    }
    let everywhere: [&dyn SqlStatementRewriteRule; 3] = [
        &rules::StripCallableQualifier,
        &rules::CurrentUserVariableToSessionUserFunctionCall,
        &rules::RewritePgCatalogOperator,
    ];
    Ok((everywhere.iter().fold(statement, |statement, rule| rule.rewrite(statement)), lenient))
}

/// Grafana splits the search path by indexing it in FROM. There is only one schema.
fn on_search_path(test: &Expr) -> Option<Expr> {
    let Expr::InSubquery { expr, subquery, negated } = test else { return None };
    let is_it = subquery.to_string().contains("string_to_array(current_setting('search_path')");
    is_it.then(|| Expr::InList { expr: expr.clone(), list: vec![text("public")], negated: *negated })
}

/// A call's name and its first argument.
fn call_of(expr: &Expr) -> Option<(String, &Expr)> {
    let Expr::Function(call) = expr else { return None };
    let FunctionArguments::List(list) = &call.args else { return None };
    let FunctionArg::Unnamed(FunctionArgExpr::Expr(first)) = list.args.first()? else { return None };
    Some((folded(call.name.0.last()?.as_ident()?), first))
}

fn column_of(expr: &mut Expr) -> Option<&mut Ident> {
    match expr {
        Expr::Identifier(name) => Some(name),
        Expr::CompoundIdentifier(parts) => parts.last_mut(),
        _ => None,
    }
}

fn is_type(data_type: &DataType, name: &str) -> bool {
    data_type.to_string().to_lowercase().trim_start_matches("pg_catalog.") == name
}

fn for_catalog(expr: &mut Expr) -> Result<Option<Expr>> {
    const SUBSCRIPTS: &str = "CAST(unnest(pg_series(1, cardinality($1))) AS int)";
    if let Some((name, first)) = call_of(expr) {
        return match name.as_str() {
            "generate_subscripts" => around(SUBSCRIPTS, first).map(Some),
            "_pg_expandarray" => around("unnest($1)", first).map(Some),
            "to_regtype" => around("(SELECT oid FROM pg_catalog.pg_type WHERE typname = $1)", first).map(Some),
            "to_regclass" => around("CAST($1 AS regclass)", first).map(Some),
            // Of identity columns, collations and storage options, of which there are none.
            "json_build_object" => Ok(Some(Expr::value(Value::Null))),
            "array_to_string" if first.to_string().contains("array(SELECT") => Ok(Some(text(""))),
            _ => Ok(None),
        };
    }
    Ok(match expr {
        // `_pg_expandarray` gives rows of an element `x` and its place `n`.
        Expr::CompoundFieldAccess { root, access_chain } => match (root.as_ref(), &access_chain[..]) {
            (Expr::Nested(row), [AccessExpr::Dot(Expr::Identifier(field))]) => {
                match (call_of(row), folded(field).as_str()) {
                    (Some((name, array)), "n") if name == "unnest" => Some(around(SUBSCRIPTS, array)?),
                    (_, "x") => Some(*row.clone()),
                    _ => None,
                }
            }
            _ => None,
        },
        Expr::Cast { expr: value, data_type, .. } => match (text_of(value).as_deref(), value.as_ref()) {
            (Some(table), _) if is_type(data_type, "regclass") => {
                let oid = [("pg_class", CLASS_OID), ("pg_proc", PROC_OID)];
                let oid = oid.into_iter().find(|(name, _)| *name == table.trim_start_matches("pg_catalog."));
                oid.map(|(_, oid)| Expr::value(Value::Number(oid.to_string(), false)))
            }
            (None, Expr::Cast { expr: oid, data_type: inner, .. })
                if is_type(data_type, "text") && is_type(inner, "regtype") =>
            {
                Some(around("format_type($1, -1)", oid)?)
            }
            _ => None,
        },
        Expr::BinaryOp { left, op: BinaryOperator::Eq | BinaryOperator::NotEq, right } => {
            by_function_name(left, right);
            by_function_name(right, left);
            None
        }
        _ => None,
    })
}

/// Makes what is compared with one of the [`FUNCTION_COLUMNS`] a function's name.
fn by_function_name(column: &mut Expr, other: &mut Expr) {
    if !column_of(column).is_some_and(|name| FUNCTION_COLUMNS.contains(&folded(name).as_str())) {
        return;
    }
    if let Some(name) = column_of(other).filter(|name| folded(name) == "oid") {
        *name = Ident::new("proname");
    } else if let Some(name) = text_of(other) {
        *other = text(name.trim_start_matches("pg_catalog."));
    } else if other.to_string() == "0" {
        *other = text("-");
    }
}
