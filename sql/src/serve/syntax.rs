//! Reading a client's text into statements.

use std::ops::ControlFlow;

use datafusion::sql::sqlparser::ast::{Expr, Statement, Value, Visit, Visitor, visit_expressions_mut};
use datafusion::sql::sqlparser::parser::Parser;
use datafusion_postgres::pgwire::error::PgWireResult;
use groundwatch_dialect::Syntax;
use groundwatch_dialect::script::{Kind, split, tokens};

use super::failure::{Code, failure};
use crate::error::{Error, Result};

/// A statement is walked by recursion, so these two bound the stack that it takes.
const MOST_BYTES: usize = 1 << 20;
const MOST_DEPTH: usize = 500;

/// The statements of a text, each with its own text.
pub(super) fn parse(sql: &str) -> PgWireResult<Vec<(&str, Statement)>> {
    if sql.len() > MOST_BYTES {
        return Err(failure(Code::TooComplex, "the statement is longer than 1 MiB"));
    }
    let mut statements = Vec::new();
    for written in split(sql) {
        let first = tokens(written.text).find(|(kind, _)| !matches!(kind, Kind::Space | Kind::Comment));
        let parsed = match Parser::parse_sql(&Syntax, written.text) {
            Ok(parsed) => parsed,
            Err(_)
                if first.is_some_and(|(_, word)| word.eq_ignore_ascii_case("copy")) && !is_to_client(written.text) =>
            {
                return Err(Error::ReadOnly.into());
            }
            // The padding makes the error name the line of the whole text.
            Err(_) => {
                Parser::parse_sql(&Syntax, &("\n".repeat(written.lines_before) + written.text)).map_err(Error::from)?
            }
        };
        if parsed.visit(&mut Depth(0)).is_break() {
            return Err(failure(Code::TooComplex, format!("an expression is more than {MOST_DEPTH} operations deep")));
        }
        statements.extend(parsed.into_iter().map(|statement| (written.text, statement)));
    }
    Ok(statements)
}

fn is_to_client(copy: &str) -> bool {
    tokens(copy).any(|(_, word)| word.eq_ignore_ascii_case("stdout"))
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

pub(super) fn text(value: &str) -> Expr {
    Expr::value(Value::SingleQuotedString(value.into()))
}

pub(super) fn text_of(expr: &Expr) -> Option<String> {
    match expr {
        Expr::Value(value) => value.value.clone().into_string(),
        Expr::Cast { expr, .. } => text_of(expr),
        _ => None,
    }
}

/// An expression of ours, with `part` in the place of `$1`.
pub(super) fn around(template: &str, part: &Expr) -> Result<Expr> {
    let mut whole = Parser::new(&Syntax).try_with_sql(template)?.parse_expr()?;
    let _ = visit_expressions_mut(&mut whole, |expr| {
        if matches!(expr, Expr::Value(value) if matches!(value.value, Value::Placeholder(_))) {
            *expr = part.clone();
        }
        ControlFlow::<()>::Continue(())
    });
    Ok(whole)
}
