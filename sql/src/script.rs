//! Cuts lines of input into pieces that can run: SQL up to a semicolon, and backslash commands.

use groundwatch_dialect::script::{Kind, tokens};

#[derive(Debug, PartialEq)]
pub(crate) enum Piece {
    /// One or more whole statements, and the line on which they start.
    Sql {
        text: String,
        line: usize,
    },
    Help,
    Quit,
    UnknownCommand(String),
}

#[derive(Debug, Default)]
pub(crate) struct Script {
    pending: String,
    first_line: usize,
    lines: usize,
}

impl Script {
    /// The pieces of a whole text. The last statement needs no semicolon.
    pub(crate) fn split(text: &str) -> Vec<Piece> {
        let mut script = Self::default();
        let mut pieces: Vec<Piece> = text.split('\n').filter_map(|line| script.push(line)).collect();
        pieces.extend(script.take());
        pieces
    }

    /// Takes a line, and gives the piece that it completes.
    pub(crate) fn push(&mut self, line: &str) -> Option<Piece> {
        self.lines += 1;
        let starts = self.pending.is_empty();
        if starts {
            self.first_line = self.lines;
            if let Some(command) = self.command(line) {
                return Some(command);
            }
        }
        self.pending.extend([line, "\n"]);
        if !starts && !line.contains(';') && !line.contains("*/") {
            return None;
        }
        let kinds = tokens(&self.pending).map(|(kind, _)| kind);
        match kinds.filter(|kind| !matches!(kind, Kind::Space | Kind::Comment)).last() {
            Some(Kind::Semicolon) => return self.take(),
            None => self.pending.clear(),
            Some(_) => {}
        }
        None
    }

    /// Whatever has been typed of an unfinished statement.
    pub(crate) fn take(&mut self) -> Option<Piece> {
        let text = std::mem::take(&mut self.pending);
        (!text.is_empty()).then_some(Piece::Sql { text, line: self.first_line })
    }

    pub(crate) fn is_unfinished(&self) -> bool {
        !self.pending.is_empty()
    }

    fn command(&self, line: &str) -> Option<Piece> {
        let sql = |text: String| Piece::Sql { text, line: self.lines };
        let words: Vec<&str> = line.trim().trim_end_matches(';').split_whitespace().collect();
        Some(match words[..] {
            [r"\q" | "quit" | "exit"] => Piece::Quit,
            [r"\?" | r"\h" | "help"] => Piece::Help,
            [r"\d" | r"\dt"] => sql("SHOW TABLES;".into()),
            [r"\df"] => sql("SHOW FUNCTIONS;".into()),
            [r"\d" | r"\d+", table] => sql(format!("DESCRIBE {table};")),
            [first, ..] if first.starts_with('\\') => Piece::UnknownCommand(words.join(" ")),
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn sql(text: &str, line: usize) -> Piece {
        Piece::Sql { text: text.into(), line }
    }

    #[test]
    fn only_a_semicolon_outside_strings_and_comments_ends_a_statement() {
        let text = "-- it's a title;\n/* and;\nmore */\nSELECT 'a;\n\\q\n', -- b;\n2; -- done\n\\d nodes\nSELECT 3";
        let expected =
            [sql("SELECT 'a;\n\\q\n', -- b;\n2; -- done\n", 4), sql("DESCRIBE nodes;", 8), sql("SELECT 3\n", 9)];
        assert_eq!(Script::split(text), expected);
        assert_eq!(Script::split("\n-- nothing\n"), []);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn no_string_is_cut_or_changed(strings in prop::collection::vec("[a;'\"\\\\q/*\r\n -]{0,12}", 1..4)) {
            let statements: Vec<String> =
                strings.iter().map(|string| format!("SELECT '{}';\n", string.replace('\'', "''"))).collect();
            let found: Vec<String> = (Script::split(&statements.concat()).into_iter())
                .map(|piece| if let Piece::Sql { text, .. } = piece { text } else { format!("{piece:?}") })
                .collect();
            prop_assert_eq!(found, statements);
        }
    }
}
