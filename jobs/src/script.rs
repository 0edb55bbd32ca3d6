//! The text of a query: its statements, and the `$placeholders` in them.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use groundwatch_dialect::script::{Kind, split, tokens};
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
        for written in split(text) {
            let (mut statement, mut is_note) = (String::new(), false);
            for (kind, token) in tokens(written.text) {
                match kind {
                    Kind::Comment => {
                        is_note |= token[2..].trim() == "@note";
                        // Line breaks stay, so that a syntax error names the line of the file.
                        statement.push(' ');
                        statement.extend(token.matches('\n'));
                    }
                    Kind::Placeholder => statement.push_str(placeholders.0.get(&token[1..]).ok_or_else(|| {
                        Error::Invalid(format!(
                            "{token} is not a placeholder. Use $from, $as_of, or a key under [model]"
                        ))
                    })?),
                    _ => statement.push_str(token),
                }
            }
            (if is_note { &mut script.notes } else { &mut script.statements }).push(statement);
        }
        Ok(script)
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
