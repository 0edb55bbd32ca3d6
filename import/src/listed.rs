//! The nodes and lines that the store lists, and the ids that nearly name one.

use std::collections::{BTreeMap, HashMap, HashSet};

use arrow::array::{Array, RecordBatch};
use arrow::error::ArrowError;
use groundwatch_schemas::Columns;

#[derive(Debug, Default)]
pub(crate) struct Listed {
    ids: HashSet<String>,
    /// Present ids by former ones.
    aliases: HashMap<String, String>,
    /// Ids by their loose spelling; `None` where two share it.
    loose: HashMap<String, Option<String>>,
}

/// Ids as files wrote them, each with the listed one that it nearly is.
pub(crate) type NearMatches = BTreeMap<String, String>;

/// An id without its case, its spaces and its kind of dash. queries/near_ids.sql spells ids the same way.
fn loosely(id: &str) -> String {
    let kept = id.chars().filter(|c| !c.is_whitespace()).flat_map(char::to_lowercase);
    kept.map(|c| if matches!(c, '‐' | '‑' | '–' | '—' | '−') { '-' } else { c }).collect()
}

impl Listed {
    pub(crate) fn new(nodes: &RecordBatch, lines: &RecordBatch, aliases: &RecordBatch) -> Result<Self, ArrowError> {
        let mut listed = Self::default();
        let line_ids = lines.texts("line_id")?;
        for id in nodes.texts("node_id")?.iter().chain(&line_ids).flatten() {
            listed.ids.insert(id.into());
            spell(&mut listed.loose, loosely(id), id);
        }
        // An id's own spelling stands over one that is made from a line's ends.
        let mut by_ends = HashMap::new();
        let from_nodes = lines.texts("from_node")?;
        let to_nodes = lines.texts("to_node")?;
        for row in 0..lines.num_rows() {
            let id = line_ids.value(row);
            if from_nodes.is_valid(row) && to_nodes.is_valid(row) {
                let (from, to) = (from_nodes.value(row), to_nodes.value(row));
                spell(&mut by_ends, loosely(&format!("{from}-{to}")), id);
                spell(&mut by_ends, loosely(&format!("{to}-{from}")), id);
            }
            if let [from, to] = loosely(id).split('-').collect::<Vec<_>>()[..] {
                spell(&mut by_ends, format!("{to}-{from}"), id);
            }
        }
        by_ends.extend(listed.loose);
        listed.loose = by_ends;
        let (former, present) = (aliases.texts("alias")?, aliases.texts("asset_id")?);
        listed.aliases =
            former.iter().zip(&present).filter_map(|(old, new)| Some((old?.into(), new?.into()))).collect();
        Ok(listed)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.ids.is_empty()
    }

    /// The id that an asset has now.
    pub(crate) fn present<'a>(&'a self, id: &'a str) -> &'a str {
        self.aliases.get(id).map_or(id, String::as_str)
    }

    /// The listed id that an unlisted one nearly is.
    pub(crate) fn near(&self, id: &str) -> Option<&str> {
        if self.ids.contains(self.present(id)) { None } else { self.loose.get(&loosely(id))?.as_deref() }
    }

    /// Whether an id names a listed asset, or nearly.
    pub(crate) fn knows(&self, id: &str) -> bool {
        !self.is_empty() && (self.ids.contains(self.present(id)) || self.near(id).is_some())
    }
}

fn spell(spellings: &mut HashMap<String, Option<String>>, spelling: String, id: &str) {
    let known = spellings.entry(spelling).or_insert_with(|| Some(id.into()));
    if known.as_deref() != Some(id) {
        *known = None;
    }
}
