//! The ids in an import against the store's lists of nodes and lines: those that nearly match, and those that are gone.

use std::collections::HashSet;
use std::sync::Arc;

use arrow::array::{Array, AsArray, RecordBatch, StringArray};
use chrono::Utc;
use groundwatch_schemas::{Columns, RowBuilder, Table, Value, days_from_date, tables};
use rustc_hash::FxHashSet;

use super::removal::Removal;
use crate::error::{Error, counted, listed, quoted};
use crate::listed::{Listed, NearMatches};
use crate::options::Options;
use crate::rules::Rules;

const ID_COLUMNS: [&str; 4] = ["node_id", "line_id", "from_node", "to_node"];

pub(crate) struct Ids {
    listed: Arc<Listed>,
    rules: Arc<Rules>,
    seen: FxHashSet<String>,
    pub(crate) near: NearMatches,
    /// The ids that the files have given to rows of `nodes` and `lines`.
    given: HashSet<String>,
}

impl Ids {
    pub(crate) fn new(listed: Arc<Listed>, rules: Arc<Rules>) -> Self {
        Self { listed, rules, seen: FxHashSet::default(), near: NearMatches::new(), given: HashSet::new() }
    }

    /// Notes a batch's ids, and gives the listed ones to those that nearly match if the rules say so.
    pub(crate) fn see(&mut self, table: &Table, batch: RecordBatch) -> Result<RecordBatch, Error> {
        if self.listed.is_empty() {
            return Ok(batch);
        }
        let mut columns = batch.columns().to_vec();
        for index in ID_COLUMNS.iter().filter_map(|name| table.position(name)) {
            let ids = batch.column(index).as_string::<i32>();
            for id in ids.iter().flatten() {
                if !self.seen.contains(id) {
                    self.seen.insert(id.into());
                    self.near.extend(self.listed.near(id).map(|near| (id.into(), near.into())));
                }
            }
            if self.rules.match_ids && !self.near.is_empty() {
                let matched = ids.iter().map(|id| id.map(|id| self.near.get(id).map_or(id, String::as_str)));
                columns[index] = Arc::new(matched.collect::<StringArray>());
            }
        }
        if self.rules.sync && is_list(table) {
            self.given.extend(columns[0].as_string::<i32>().iter().flatten().map(|id| self.listed.present(id).into()));
        }
        Ok(RecordBatch::try_new(batch.schema(), columns)?)
    }

    pub(crate) fn note(&self) -> Option<String> {
        let pairs = listed(self.near.iter().map(|(id, near)| format!("{} for {}", quoted(id), quoted(near))));
        let count = counted(self.near.len() as u64, "id");
        match self.rules.match_ids {
            _ if self.near.is_empty() => None,
            true => Some(format!("{count} taken as a listed one: {pairs}")),
            false => Some(format!(
                "{count} not listed, but nearly: {pairs}. Pass --match-ids to take them as the listed ones"
            )),
        }
    }

    /// The rows that retire, from today, what a stored list has and the files lack.
    pub(crate) fn retirements(
        &self,
        table: &'static Table,
        stored: &RecordBatch,
        options: &Options,
        notes: &mut Vec<String>,
    ) -> Result<RecordBatch, Error> {
        let today = days_from_date(Utc::now().with_timezone(&options.default_zone).date_naive());
        let ids = stored.texts(table.columns[0].name)?;
        let installed = stored.dates("installed_on")?;
        let retired = stored.dates("retired_on")?;
        let regions = stored.texts("region")?;
        // A file that is given its region is the whole list of that region alone.
        let region = options.set.iter().find(|(name, _)| name == "region").map(|(_, region)| region.trim());
        let is_in_scope =
            |row: &usize| region.is_none_or(|region| regions.is_valid(*row) && regions.value(*row) == region);
        let (gone, live): (Vec<_>, Vec<_>) =
            (0..stored.num_rows()).filter(is_in_scope).partition(|row| retired.is_valid(*row));
        let lacking: Vec<_> = live.iter().copied().filter(|row| !self.given.contains(ids.value(*row))).collect();
        let noun = if table.name == tables::NODES.name { "node" } else { "line" };
        let removal = Removal { ids: lacking.iter().map(|row| ids.value(*row)).collect(), noun, fate: "retired" };
        if lacking.len() * 2 > live.len() {
            removal.refuse(live.len(), &self.rules)?;
        }
        notes.extend(removal.note(options.dry_run));
        let back: Vec<_> =
            gone.iter().map(|row| ids.value(*row)).filter(|id| self.given.contains(*id)).map(quoted).collect();
        notes.extend(
            (!back.is_empty())
                .then(|| format!("in the file, but with a stored retired_on, which stands: {}", listed(back))),
        );

        let mut rows = RowBuilder::new(table);
        for row in lacking {
            let day = if installed.is_valid(row) { today.max(installed.value(row)) } else { today };
            let cells = [(table.columns[0].name, Value::Text(ids.value(row).into())), ("retired_on", Value::Date(day))];
            rows.push_named(cells)
                .map_err(|invalid| Error::Refused(format!("{noun} {}: {invalid}", ids.value(row))))?;
        }
        Ok(rows.finish())
    }
}

pub(crate) fn is_list(table: &Table) -> bool {
    table.name == tables::NODES.name || table.name == tables::LINES.name
}
