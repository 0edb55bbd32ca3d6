//! Cuts a text into statements, without parsing it.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    Space,
    Comment,
    /// A string or a name in any kind of quotes.
    Quoted,
    /// A string, a name or a comment that the text ends within.
    Unclosed,
    /// `$1`, or a dotted name such as `$soil.name`.
    Placeholder,
    Semicolon,
    Other,
}

/// The whole text, piece by piece.
pub fn tokens(mut text: &str) -> impl Iterator<Item = (Kind, &str)> {
    std::iter::from_fn(move || {
        let (kind, length) = first_token(text)?;
        let token;
        (token, text) = text.split_at(length);
        Some((kind, token))
    })
}

/// A statement with the comments before it, and without its semicolon.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Statement<'a> {
    pub text: &'a str,
    /// How many lines of the script end before it starts.
    pub lines_before: usize,
}

/// The statements of a script. The last needs no semicolon, and one of only comments is none.
pub fn split(script: &str) -> Vec<Statement<'_>> {
    let mut statements = Vec::new();
    let (mut start, mut end) = (0, 0);
    let mut lines_before = 0;
    let mut is_blank = true;
    for (kind, token) in tokens(script).chain([(Kind::Semicolon, "")]) {
        match kind {
            Kind::Space | Kind::Comment => {}
            Kind::Semicolon => {
                let text = &script[start..end];
                if !is_blank {
                    statements.push(Statement { text, lines_before });
                }
                lines_before += text.matches('\n').count();
                start = end + token.len();
                is_blank = true;
            }
            _ => is_blank = false,
        }
        end += token.len();
    }
    statements
}

fn first_token(text: &str) -> Option<(Kind, usize)> {
    let run = |from: usize, within: fn(char) -> bool| {
        text[from..].find(|next| !within(next)).map_or(text.len(), |at| from + at)
    };
    let closed = |kind, end: Option<usize>| end.map_or((Kind::Unclosed, text.len()), |end| (kind, end));
    let first = text.chars().next()?;
    Some(match first {
        ';' => (Kind::Semicolon, 1),
        '-' if text.starts_with("--") => (Kind::Comment, run(2, |next| next != '\n' && next != '\r')),
        '/' if text.starts_with("/*") => closed(Kind::Comment, comment_end(text)),
        '\'' | '"' | '`' => closed(Kind::Quoted, text[1..].find(first).map(|at| at + 2)),
        'e' | 'E' if text[1..].starts_with('\'') => closed(Kind::Quoted, escaped_string_end(text)),
        '$' => match text.split_at(run(1, |next| next.is_alphanumeric() || next == '_')) {
            (tag, rest) if rest.starts_with('$') => {
                let fence = &text[..=tag.len()];
                closed(Kind::Quoted, rest[1..].find(fence).map(|at| at + 2 * fence.len()))
            }
            _ => (Kind::Placeholder, run(1, |next| next.is_ascii_alphanumeric() || "_.".contains(next))),
        },
        _ if first.is_whitespace() => (Kind::Space, run(0, char::is_whitespace)),
        _ if first.is_alphabetic() || first == '_' => {
            (Kind::Other, run(0, |next| next.is_alphanumeric() || "_$".contains(next)))
        }
        _ => (Kind::Other, first.len_utf8()),
    })
}

/// Comments nest.
fn comment_end(text: &str) -> Option<usize> {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 {
        (depth, at) = match text.as_bytes().get(at..at + 2)? {
            b"/*" => (depth + 1, at + 2),
            b"*/" => (depth - 1, at + 2),
            _ => (depth, at + 1),
        };
    }
    Some(at)
}

/// In `E'…'` a backslash hides the next character.
fn escaped_string_end(text: &str) -> Option<usize> {
    let mut at = 2;
    loop {
        match text.as_bytes().get(at..)? {
            [b'\\', ..] | [b'\'', b'\'', ..] => at += 2,
            [b'\'', ..] => return Some(at + 1),
            _ => at += 1,
        }
    }
}

#[cfg(test)]
mod tests {
    use datafusion::sql::sqlparser::tokenizer::{Token, Tokenizer};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::Syntax;

    #[test]
    fn a_semicolon_in_any_quotes_or_comment_ends_nothing() {
        let first = r#"SELECT 'a'';', E'\';', $$;$$, $x$ $$; $x$, ";" /* /* ; */ ; */ -- ;"#.to_owned() + "\n";
        let script = format!("{first}; -- none\n; SELECT $a.b");
        let expected =
            [Statement { text: &first, lines_before: 0 }, Statement { text: " SELECT $a.b", lines_before: 2 }];
        assert_eq!(split(&script), expected);
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn semicolons_are_those_that_the_parser_sees(text in r#"(;|'|"| E'|\\| \$\$| \$я\$|--|/\*|\*/|\n| я ){0,12}"#) {
            prop_assert_eq!(&tokens(&text).map(|(_, token)| token).collect::<String>(), &text);
            if let Ok(parsed) = Tokenizer::new(&Syntax, &text).tokenize() {
                let expected = parsed.iter().filter(|token| **token == Token::SemiColon).count();
                prop_assert_eq!(tokens(&text).filter(|(kind, _)| *kind == Kind::Semicolon).count(), expected);
            }
        }
    }
}
