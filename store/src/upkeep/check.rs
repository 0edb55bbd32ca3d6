//! Verifying a store: every log entry, and every byte that the newest versions and the kept runs need.

use std::collections::BTreeSet;

use groundwatch_schemas::tables::RUNS;

use crate::workers::blocking;
use crate::{Error, Pin, Result, Store};

#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Checked {
    pub tables: usize,
    pub files: usize,
    pub bytes: u64,
    /// One line for each file that is missing or damaged.
    pub problems: BTreeSet<String>,
}

impl Checked {
    /// Notes damage and goes on. Any other error means that the check itself could not be made.
    fn note<T>(&mut self, outcome: Result<T>) -> Result<Option<T>> {
        let problem = match outcome {
            Ok(value) => return Ok(Some(value)),
            // A run from before `keep_runs` was raised, or before the table was made anew.
            Err(Error::Expired { .. } | Error::Replaced { .. }) => return Ok(None),
            Err(Error::Damaged { path, reason }) => format!("{path} {reason}"),
            Err(error @ Error::Io { .. }) => error.to_string(),
            Err(error) => return Err(error),
        };
        self.problems.insert(problem);
        Ok(None)
    }
}

impl Store {
    /// Changes nothing, and may run beside writers.
    pub async fn check(&self) -> Result<Checked> {
        let store = self.clone();
        blocking(move || {
            store.check_exists()?;
            let mut checked = Checked::default();
            let runs = checked.note(store.log(RUNS.name).load(None))?.flatten();
            let mut pins = checked.note(store.pins(runs.as_ref()))?.unwrap_or_default();
            for table in store.table_names()? {
                store.check_table(&table, &pins.remove(&table).unwrap_or_default(), &mut checked)?;
            }
            for table in checked.note(store.vanished_tables(runs.as_ref()))?.unwrap_or_default() {
                checked
                    .problems
                    .insert(format!("{} is gone, though the last run had it", store.storage.describe(&table)));
            }
            Ok(checked)
        })
        .await
    }

    /// The tables of the last run that have no log any more.
    pub(super) fn vanished_tables(&self, runs: Option<&crate::log::State>) -> Result<Vec<String>> {
        let is_gone = |table: &String| self.log(table).list_whole().is_ok_and(|listing| listing.newest().is_none());
        Ok(self.pins_of_last(1, runs)?.into_keys().filter(is_gone).collect())
    }

    fn check_table(&self, table: &str, pins: &[Pin], checked: &mut Checked) -> Result<()> {
        let log = self.log(table);
        let Some(listing) = checked.note(log.list())? else { return Ok(()) };
        checked.tables += usize::from(listing.newest().is_some());
        for &version in listing.commits.keys() {
            checked.note(log.read_commit(version))?;
        }
        for &version in listing.checkpoints.keys() {
            let outcome = log.replay_from(&listing, Some(version), version);
            // Cleanup may have removed it since it was listed.
            if outcome.is_err() && log.list()?.checkpoints.contains_key(&version) {
                checked.note(outcome)?;
            }
        }
        let given_up = self.files_set_aside(table)?;
        let mut verified = BTreeSet::new();
        for pin in std::iter::once(None).chain(pins.iter().map(Some)) {
            let state = pin.map_or_else(|| log.load(None), |pin| log.load_pin(pin).map(Some));
            let Some(Some(state)) = checked.note(state)? else { continue };
            // `repair` has told of these, and only earlier runs miss them.
            let files = state.files.values().filter(|file| pin.is_none() || !given_up.contains(file.name()));
            for file in files.filter(|file| verified.insert(file.key.clone())) {
                checked.note(self.examine(file, &state.schema))?;
                checked.files += 1;
                checked.bytes += file.size;
            }
        }
        Ok(())
    }
}
