//! Verifying a store: every log entry, and every byte that the newest versions and the kept runs need.

use std::collections::BTreeSet;

use groundwatch_schemas::tables::RUNS;

use crate::workers::blocking;
use crate::{Error, Result, Store, Version};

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
            // A run from before `keep_runs` was raised.
            Err(Error::Expired { .. }) => return Ok(None),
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
            let pins = store.log(RUNS.name).load(None).and_then(|runs| store.pins(runs.as_ref()));
            let mut pins = checked.note(pins)?.unwrap_or_default();
            let mut tables = store.table_names()?;
            tables.extend(pins.keys().cloned());
            for table in tables {
                store.check_table(&table, pins.remove(&table).unwrap_or_default(), &mut checked)?;
            }
            Ok(checked)
        })
        .await
    }

    fn check_table(&self, table: &str, pinned: BTreeSet<Version>, checked: &mut Checked) -> Result<()> {
        let log = self.log(table);
        let Some(listing) = checked.note(log.list())? else { return Ok(()) };
        checked.tables += usize::from(listing.newest().is_some());
        for &version in listing.commits.keys() {
            checked.note(log.read_commit(version))?;
        }
        let mut verified = BTreeSet::new();
        for at in std::iter::once(None).chain(pinned.into_iter().map(Some)) {
            let Some(Some(state)) = checked.note(log.load(at))? else { continue };
            for file in state.files.values().filter(|file| verified.insert(file.key.clone())) {
                checked.note(self.fetch(file))?;
                checked.files += 1;
                checked.bytes += file.size;
            }
        }
        Ok(())
    }
}
