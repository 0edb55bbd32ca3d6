//! A .sql file that defines a result table: a header of comments, then its statements.

use std::sync::LazyLock;

use groundwatch_schemas::Kind;

use crate::{ColumnDoc, Error, Result, TableDoc};

/// A result table's definition. docs/architecture.md describes the tags.
#[derive(Debug, Clone)]
pub struct Query {
    /// A query that declares no columns gets those of its statement.
    pub table: TableDoc,
    pub step: Option<String>,
    pub internal: bool,
    pub needs: Vec<String>,
    pub per_node: bool,
    /// The date column by whose months changes are tracked.
    pub dated: Option<String>,
    pub incremental: bool,
    pub text: String,
}

const EMBEDDED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/queries.rs"));

/// The queries of queries/, by name.
pub fn built_in_queries() -> &'static [Query] {
    static QUERIES: LazyLock<Vec<Query>> = LazyLock::new(|| {
        let parse = |name: &str, text: &str| Query::parse(name, text).expect("a test parses every built-in query");
        EMBEDDED.iter().map(|(name, text)| parse(name, text)).collect()
    });
    &QUERIES
}

impl Query {
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        let mut query = Self {
            table: TableDoc { name: name.into(), meaning: String::new(), columns: Vec::new() },
            step: None,
            internal: false,
            needs: Vec::new(),
            per_node: false,
            dated: None,
            incremental: false,
            text: text.into(),
        };
        let lines = text.lines().map(str::trim).enumerate().filter(|(_, line)| !line.is_empty());
        let mut in_prose = true;
        for (index, comment) in lines.map_while(|(index, line)| Some((index, line.strip_prefix("--")?.trim()))) {
            if let Some(tag) = comment.strip_prefix('@') {
                in_prose = false;
                query.tag(tag).map_err(|reason| Error::BadQuery { name: name.into(), line: index + 1, reason })?;
            } else if in_prose {
                query.table.meaning = format!("{} {comment}", query.table.meaning).trim().into();
            }
        }
        Ok(query)
    }

    pub fn name(&self) -> &str {
        &self.table.name
    }

    /// Whether the table starts with the first day of all data, whatever day the run starts with.
    pub fn covers_history(&self) -> bool {
        self.text.lines().any(|line| line.trim() == "-- @history")
    }

    fn tag(&mut self, line: &str) -> Result<(), String> {
        let (tag, rest) = line.split_once(' ').map_or((line, ""), |(tag, rest)| (tag, rest.trim()));
        match tag {
            "column" => self.table.columns.push(column(rest).ok_or(
                "write a column as `@column NAME TYPE [UNIT]: MEANING`, the type being text, double, bigint, boolean, \
                 timestamp or date",
            )?),
            "step" => self.step = Some(rest.into()),
            "internal" => self.internal = true,
            "needs" => self.needs.extend(rest.split([' ', ',']).filter(|name| !name.is_empty()).map(String::from)),
            "history" => {}
            "per_node" => self.per_node = true,
            "dated" => self.dated = Some(rest.into()),
            "incremental" => (self.dated, self.incremental) = (Some(rest.into()), true),
            _ => return Err(format!("@{tag} is not a tag; did you mean @column?")),
        }
        Ok(())
    }
}

fn column(declaration: &str) -> Option<ColumnDoc> {
    let (head, meaning) = declaration.split_once(':')?;
    let (head, unit) =
        head.split_once('[').map_or((head, ""), |(head, unit)| (head, unit.trim_end_matches([']', ' '])));
    let (name, kind) = head.trim().split_once(' ')?;
    let kind = Kind::ALL.into_iter().find(|candidate| candidate.name() == kind.trim())?;
    Some(ColumnDoc { name: name.into(), kind, unit: unit.into(), meaning: meaning.trim().into() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_header() {
        let text =
            "-- One row\n-- per node.\n-- @needs a b\n-- @column r double [Ω·m]: Ratio: high\n\n-- Why.\nSELECT 1";
        let query = Query::parse("t", text).unwrap();
        assert_eq!((query.table.meaning.as_str(), query.needs), ("One row per node.", vec!["a".into(), "b".into()]));
        let expected =
            ColumnDoc { name: "r".into(), kind: Kind::Float, unit: "Ω·m".into(), meaning: "Ratio: high".into() };
        assert_eq!(query.table.columns, [expected]);
    }

    #[test]
    fn a_bad_tag_names_its_line() {
        let error = Query::parse("t", "-- Text\n-- @column r float: x\nSELECT 1").unwrap_err();
        assert!(error.to_string().starts_with("t.sql, line 2: write a column as"), "{error}");
    }

    #[test]
    fn every_built_in_query_is_documented() {
        assert!(built_in_queries().iter().any(|query| query.name() == "node_daily"));
        for query in built_in_queries() {
            assert!(!query.table.meaning.is_empty() && !query.table.columns.is_empty(), "{}", query.name());
        }
    }
}
