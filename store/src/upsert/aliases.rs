//! Former ids of nodes and lines, and the cells in which a table can hold one.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use arrow::array::{Array, AsArray, BooleanArray, Date32Array, RecordBatch, StringArray};
use groundwatch_schemas::tables::ASSET_ALIASES;
use groundwatch_schemas::{Column, Columns, Table};

use crate::log::State;
use crate::{Result, Store, Version, rows};

/// How a column's text names nodes or lines.
#[derive(Debug, Clone, Copy)]
enum Reference {
    Whole,
    /// Several ids, with `>` or `;` between them.
    Path,
    /// `node:ID`.
    Scope,
    /// `ID@START`, as import names an incident that has no id.
    MadeId,
}

impl Reference {
    fn of(table: &Table, column: &str) -> Option<Self> {
        match column {
            _ if table.name == ASSET_ALIASES.name => None,
            "node_id" | "line_id" | "asset_id" | "from_node" | "to_node" => Some(Self::Whole),
            "path" => Some(Self::Path),
            "scope" => Some(Self::Scope),
            "incident_id" => Some(Self::MadeId),
            _ => None,
        }
    }
}

/// The columns of a table that can name a node or a line.
pub(super) fn references(table: &Table) -> impl Iterator<Item = &Column> {
    table.columns.iter().filter(|column| Reference::of(table, column.name).is_some())
}

#[derive(Debug, Clone)]
pub(super) struct Alias {
    pub(super) present: String,
    pub(super) renamed_at_us: i64,
}

/// `asset_aliases` at one version. No present id is itself an alias.
#[derive(Debug, Clone, Default)]
pub(super) struct Aliases {
    pub(super) version: Option<Version>,
    pub(super) by_former: BTreeMap<String, Alias>,
}

/// Rows under their present ids.
pub(super) struct Followed {
    pub(super) rows: RecordBatch,
    /// Which of them held a former id.
    pub(super) changed: BooleanArray,
}

impl Aliases {
    pub(super) fn load(store: &Store) -> Result<Self> {
        Self::of_state(store, store.log(ASSET_ALIASES.name).load(None)?.as_ref())
    }

    pub(super) fn of_state(store: &Store, state: Option<&State>) -> Result<Self> {
        let rows = store.read_state(&ASSET_ALIASES, state)?;
        let (former, present, times) = (rows.texts("alias")?, rows.texts("asset_id")?, rows.times("renamed_at")?);
        let entry = |row| {
            let alias = Alias { present: present.value(row).into(), renamed_at_us: times.value(row) };
            (former.value(row).to_owned(), alias)
        };
        Ok(Self { version: state.map(|state| state.version), by_former: (0..rows.num_rows()).map(entry).collect() })
    }

    pub(super) fn is_current(&self, store: &Store) -> Result<bool> {
        Ok(store.log(ASSET_ALIASES.name).list()?.newest() == self.version)
    }

    pub(super) fn latest_us(&self) -> Option<i64> {
        self.by_former.values().map(|alias| alias.renamed_at_us).max()
    }

    pub(super) fn present(&self, former: &str) -> Option<&str> {
        self.by_former.get(former).map(|alias| alias.present.as_str())
    }

    /// `None` if the text holds no former id.
    fn rewrite(&self, reference: Reference, text: &str) -> Option<String> {
        match reference {
            Reference::Whole => self.present(text).map(Into::into),
            Reference::Scope => Some(format!("node:{}", self.present(text.strip_prefix("node:")?)?)),
            Reference::MadeId => {
                let (asset, start) = text.rsplit_once('@')?;
                Some(format!("{}@{start}", self.present(asset)?))
            }
            Reference::Path => {
                let parts = || text.split(['>', ';']).map(str::trim);
                parts().find_map(|part| self.present(part))?;
                Some(parts().map(|part| self.present(part).unwrap_or(part)).collect::<Vec<_>>().join(" > "))
            }
        }
    }

    /// Takes a narrow batch and gives one.
    pub(super) fn follow(&self, table: &Table, batch: &RecordBatch) -> Result<Followed> {
        let mut changed = vec![false; batch.num_rows()];
        let mut columns = batch.columns().to_vec();
        for (field, column) in batch.schema_ref().fields().iter().zip(&mut columns) {
            let (Some(reference), Some(texts)) = (Reference::of(table, field.name()), column.as_string_opt::<i32>())
            else {
                continue;
            };
            if !texts.iter().flatten().any(|text| self.rewrite(reference, text).is_some()) {
                continue;
            }
            let rewritten = texts.iter().zip(&mut changed).map(|(text, changed)| {
                let present = self.rewrite(reference, text?);
                *changed |= present.is_some();
                present.or(text.map(Into::into))
            });
            *column = Arc::new(rewritten.collect::<StringArray>());
        }
        let mut rows = RecordBatch::try_new(batch.schema(), columns)?;
        if changed.contains(&true) && table.position("retired_on").is_some() && batch.num_columns() > 1 {
            rows = join_service(table, batch, &rows)?;
        }
        Ok(Followed { rows, changed: changed.into() })
    }
}

/// Gives the rows that list one asset under several ids one span of service that holds all of theirs. Otherwise the
/// old id's retirement would retire the asset, and the new id's first day would cut off its history.
fn join_service(table: &Table, before: &RecordBatch, after: &RecordBatch) -> Result<RecordBatch> {
    let whole = rows::widen(after, &table.schema())?;
    let (former, present) = (before.column(0).as_string::<i32>(), after.column(0).as_string::<i32>());
    let mut installed: Vec<_> = whole.dates("installed_on")?.iter().collect();
    let mut retired: Vec<_> = whole.dates("retired_on")?.iter().collect();
    let mut listings: HashMap<&str, Vec<usize>> = HashMap::new();
    for row in 0..present.len() {
        listings.entry(present.value(row)).or_default().push(row);
    }
    for (id, listed) in listings {
        if listed.iter().all(|row| former.value(*row) == former.value(listed[0])) {
            continue;
        }
        // `None` is the least: a former id with no first day has served from the start.
        let telling = listed.iter().filter(|row| former.value(**row) != id || installed[**row].is_some());
        let first = telling.map(|row| installed[*row]).min().flatten();
        let ends: Option<Vec<i32>> = listed.iter().map(|row| retired[*row]).collect();
        let end = ends.and_then(|ends| ends.into_iter().max());
        for row in listed {
            installed[row] = first;
            retired[row] = end;
        }
    }
    rows::assemble(&table.schema(), |index, name| {
        Ok(Some(match name {
            "installed_on" => Arc::new(Date32Array::from(installed.clone())),
            "retired_on" => Arc::new(Date32Array::from(retired.clone())),
            _ => whole.column(index).clone(),
        }))
    })
}
