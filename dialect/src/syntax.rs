//! PostgreSQL's grammar, with the forms that DataFusion adds to it.

use std::any::TypeId;

use datafusion::error::Result;
use datafusion::sql::parser::{DFParserBuilder, Statement};
use datafusion::sql::sqlparser::ast::{Expr, Ident, UnaryOperator};
use datafusion::sql::sqlparser::dialect::{Dialect, PostgreSqlDialect, Precedence};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::parser::{Parser, ParserError};
use datafusion::sql::sqlparser::tokenizer::Token;

use crate::script;

const POSTGRES: PostgreSqlDialect = PostgreSqlDialect {};

/// The statements of a script. A syntax error names its line in the whole script.
pub fn parse(script: &str) -> Result<Vec<Statement>> {
    let read = |text: &str| DFParserBuilder::new(text).with_dialect(&Syntax).build()?.parse_statements();
    let mut statements = Vec::new();
    for script::Statement { text, lines_before } in script::split(script) {
        statements.extend(read(text).or_else(|_| read(&("\n".repeat(lines_before) + text)))?);
    }
    Ok(statements)
}

/// A name as it is looked up: in lower case unless quoted.
pub fn folded(name: &Ident) -> String {
    if name.quote_style.is_some() { name.value.clone() } else { name.value.to_ascii_lowercase() }
}

/// For the words that the library does not know.
fn is_next(parser: &Parser, keyword: &str) -> bool {
    matches!(&parser.peek_token_ref().token,
        Token::Word(word) if word.quote_style.is_none() && word.value.eq_ignore_ascii_case(keyword))
}

#[derive(Debug)]
pub struct Syntax;

macro_rules! supported {
    ($($feature:ident)*) => { $(fn $feature(&self) -> bool { true })* };
}

impl Dialect for Syntax {
    fn dialect(&self) -> TypeId {
        POSTGRES.dialect()
    }

    fn is_identifier_start(&self, letter: char) -> bool {
        letter.is_alphabetic() || letter == '_'
    }

    fn is_identifier_part(&self, letter: char) -> bool {
        letter.is_alphanumeric() || letter == '_' || letter == '$'
    }

    fn is_reserved_for_identifier(&self, keyword: Keyword) -> bool {
        POSTGRES.is_reserved_for_identifier(keyword)
    }

    fn get_next_precedence(&self, parser: &Parser) -> Option<Result<u8, ParserError>> {
        if is_next(parser, "isnull") {
            return Some(Ok(self.prec_value(Precedence::Is)));
        }
        POSTGRES.get_next_precedence(parser)
    }

    fn prec_value(&self, precedence: Precedence) -> u8 {
        POSTGRES.prec_value(precedence)
    }

    /// A sign binds tighter than `^`, so `-2 ^ 2` is 4.
    fn parse_prefix(&self, parser: &mut Parser) -> Option<Result<Expr, ParserError>> {
        if is_next(parser, "symmetric") {
            let advice = "BETWEEN SYMMETRIC. Write BETWEEN least(a, b) AND greatest(a, b)";
            return Some(Err(ParserError::ParserError(advice.into())));
        }
        parser.consume_token(&Token::Minus).then(|| {
            let expr = parser.parse_subexpr(self.prec_value(Precedence::AtTz))?.into();
            Ok(Expr::UnaryOp { op: UnaryOperator::Minus, expr })
        })
    }

    /// The library reads `a IS DISTINCT FROM b AND c` as `a IS DISTINCT FROM (b AND c)`, and `ISNULL` as an alias.
    fn parse_infix(&self, parser: &mut Parser, left: &Expr, precedence: u8) -> Option<Result<Expr, ParserError>> {
        if is_next(parser, "isnull") {
            parser.next_token();
            return Some(Ok(Expr::IsNull(left.clone().into())));
        }
        let test = if parser.parse_keywords(&[Keyword::IS, Keyword::DISTINCT, Keyword::FROM]) {
            Expr::IsDistinctFrom
        } else if parser.parse_keywords(&[Keyword::IS, Keyword::NOT, Keyword::DISTINCT, Keyword::FROM]) {
            Expr::IsNotDistinctFrom
        } else {
            return None;
        };
        Some(parser.parse_subexpr(precedence).map(|right| test(left.clone().into(), right.into())))
    }

    // PostgreSQL's.
    supported! {
        allow_extract_custom allow_extract_single_quotes supports_array_typedef_with_brackets
        supports_bitwise_shift_operators supports_comma_separated_trim supports_comment_on supports_empty_projections
        supports_explain_with_utility_options supports_filter_during_aggregation supports_group_by_expr
        supports_interval_options supports_listen_notify supports_nested_comments supports_notnull_operator
        supports_numeric_literal_underscores supports_set_names supports_string_escape_constant
        supports_unicode_string_literal
    }

    // DataFusion's.
    supported! {
        support_map_literal_syntax supports_dictionary_syntax supports_extract_comma_syntax supports_from_first_select
        supports_limit_comma supports_named_fn_args_with_assignment_operator supports_parens_around_table_factor
        supports_pipe_operator supports_projection_trailing_commas supports_select_wildcard_except
        supports_select_wildcard_exclude supports_select_wildcard_ilike supports_select_wildcard_replace
        supports_struct_literal supports_values_as_table_factor supports_window_clause_named_window_reference
        supports_window_function_null_treatment_arg
    }
}
