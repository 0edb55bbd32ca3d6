//! Merging small files.

use chrono::TimeDelta;
use groundwatch_schemas::{Table, Value};

use super::policy::{self, Candidate, Effort};
use crate::codec::Layout;
use crate::log::{Change, State};
use crate::workers::blocking;
use crate::{DataFile, Result, Store, rows};

/// Readings still come for a window this long after its end.
const LATENESS: TimeDelta = TimeDelta::days(1);

impl Store {
    /// Merges small files and removes what nothing needs any more. It is cheap when neither is due, and calling it
    /// after each write keeps the files, the log and the disk bounded.
    pub async fn compact(&self, table: &'static Table) -> Result<()> {
        let store = self.clone();
        blocking(move || {
            // Cleanup comes first, since it makes room when the disk is full.
            let cleaned = store.clean(table.name, Effort::Routine, false);
            store.merge_files(table, Effort::Routine)?;
            cleaned.map(drop)
        })
        .await
    }

    /// The groups of files that are due to be merged.
    pub(super) fn due(&self, table: &Table, state: &State, effort: Effort) -> Vec<Vec<DataFile>> {
        let files: Vec<_> = state.files.values().collect();
        let windows = |file: &DataFile| match file.bounds.get(table.columns[rows::series_column(table)?].name)? {
            (Value::Time(first), Value::Time(last)) => Some((rows::window_of(*first), rows::window_of(*last))),
            _ => None,
        };
        let candidates: Vec<_> =
            files.iter().map(|file| Candidate { weight: file.weight, windows: windows(file) }).collect();
        let present = rows::window_of((self.storage.now() - LATENESS).timestamp_micros());
        let groups = policy::choose(&candidates, present, effort);
        groups.into_iter().map(|group| group.into_iter().map(|index| files[index].clone()).collect()).collect()
    }

    /// Gives the number of files that were merged, and the number that they became.
    pub(super) fn merge_files(&self, table: &Table, effort: Effort) -> Result<(usize, usize)> {
        let log = self.log(table.name);
        let Some(state) = log.load(None)? else { return Ok((0, 0)) };
        let groups = self.due(table, &state, effort);
        if groups.is_empty() {
            return Ok((0, 0));
        }
        self.check_columns(table, Some(&state))?;
        let (layout, _writing) = (Layout::of(table), self.storage.lease(table.name));
        let mut merges = Vec::new();
        for group in groups {
            let sorted = rows::sort(&self.read_files(&group, &layout.schema)?, layout.keys)?;
            merges.push((group, self.write_file(table.name, &layout, &[sorted])?));
        }
        log.transact(&mut |state| {
            self.check_columns(table, state)?;
            // A group of which another writer has replaced a file is left for the next time.
            merges
                .retain(|(group, _)| group.iter().all(|file| state.is_some_and(|s| s.files.contains_key(file.name()))));
            Ok((!merges.is_empty()).then(|| Change {
                add: merges.iter().map(|(_, draft)| draft.clone()).collect(),
                remove: merges.iter().flat_map(|(group, _)| group).cloned().collect(),
                ..Change::new(Change::COMPACT, layout.schema.clone())
            }))
        })?;
        Ok((merges.iter().map(|(group, _)| group.len()).sum(), merges.len()))
    }
}
