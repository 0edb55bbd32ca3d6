//! The text of a query: its statements, and the `$placeholders` in them.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use serde_json::Value;

use crate::error::{Error, Result};

/// SQL literals by placeholder name.
#[derive(Debug, Clone, Default)]
pub(crate) struct Placeholders(BTreeMap<String, String>);

impl Placeholders {
    /// Adds a scalar, or every scalar of an object by its dotted path.
    pub(crate) fn add(&mut self, path: &str, value: &Value) {
        let literal = match value {
            Value::Object(fields) => {
                return fields.iter().for_each(|(name, value)| {
                    self.add(format!("{path}.{name}").trim_start_matches('.'), value);
                });
            }
            Value::Array(_) => return,
            Value::Null => "CAST(NULL AS double)".into(),
            Value::String(text) => format!("'{}'", text.replace('\'', "''")),
            Value::Bool(_) | Value::Number(_) => format!("({value})"),
        };
        self.0.insert(path.into(), literal);
    }

    /// Adds `$NAME`, a date, and `$NAME_ts`, its first instant.
    pub(crate) fn add_day(&mut self, name: &str, day: NaiveDate) {
        self.0.insert(name.into(), format!("DATE '{day}'"));
        self.0.insert(format!("{name}_ts"), format!("day_start(DATE '{day}')"));
    }
}

/// A query's statements, with the placeholders filled in and the comments gone.
#[derive(Debug, Default, PartialEq, Hash)]
pub(crate) struct Script {
    pub(crate) statements: Vec<String>,
    /// Those that follow a `-- @note` line: each row they give is told to the user.
    pub(crate) notes: Vec<String>,
}

impl Script {
    pub(crate) fn read(text: &str, placeholders: &Placeholders) -> Result<Self> {
        let mut script = Self::default();
        let (mut rest, mut statement, mut is_note) = (text, String::new(), false);
        loop {
            // The token's length if it opens with `open` and runs to `close`, or else to the end.
            let fenced = |open: &str, close: &str| {
                let inside = rest.strip_prefix(open)?;
                Some(inside.find(close).map_or(rest.len(), |at| open.len() + at + close.len()))
            };
            let length = if let Some(length) = fenced("--", "\n").or_else(|| fenced("/*", "*/")) {
                is_note |= rest[2..length].trim() == "@note";
                // Line breaks stay, so that a syntax error names the line of the file.
                statement.push(' ');
                statement.extend(rest[..length].matches('\n'));
                length
            } else if let Some(length) = fenced("'", "'").or_else(|| fenced("\"", "\"")) {
                statement.push_str(&rest[..length]);
                length
            } else if let Some(after) = rest.strip_prefix('$') {
                let name = after.split(|letter: char| !letter.is_ascii_alphanumeric() && !"_.".contains(letter)).next();
                let name = name.unwrap_or_default();
                statement.push_str(placeholders.0.get(name).ok_or_else(|| {
                    Error::Invalid(format!("${name} is not a placeholder. Use $from, $as_of, or a key under [model]"))
                })?);
                1 + name.len()
            } else if let Some(letter) = rest.chars().next().filter(|letter| *letter != ';') {
                statement.push(letter);
                letter.len_utf8()
            } else {
                if !statement.trim().is_empty() {
                    (if is_note { &mut script.notes } else { &mut script.statements }).push(statement);
                }
                if rest.is_empty() {
                    return Ok(script);
                }
                (statement, is_note) = (String::new(), false);
                1
            };
            rest = &rest[length..];
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use serde_json::json;

    use super::*;

    #[test]
    fn fills_placeholders_outside_text_and_comments() {
        let mut placeholders = Placeholders::default();
        placeholders.add("", &json!({"soil": {"name": "it's"}, "gap": -3}));
        let text = "SELECT '$gap;', $soil.name, -$gap /* $x; */;\n-- @note\nSELECT \"a;\"";
        let script = Script::read(text, &placeholders).unwrap();
        assert_eq!(script.statements, ["SELECT '$gap;', 'it''s', -(-3)  "]);
        assert_eq!(script.notes, ["\n \nSELECT \"a;\""]);
        assert!(Script::read("SELECT $nope", &placeholders).unwrap_err().to_string().starts_with("$nope is not"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn quoted_text_passes_unchanged(text in "[-;$/*\"'é\n a]{0,12}") {
            let statement = format!("SELECT '{}'", text.replace('\'', "''"));
            prop_assert_eq!(Script::read(&statement, &Placeholders::default()).unwrap().statements, [statement]);
            // Unquoted it may be refused, but must not panic.
            drop(Script::read(&text, &Placeholders::default()));
        }
    }
}
