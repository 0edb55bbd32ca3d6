//! Backup and restore, which are one operation: a verified copy of a store that may be in use.

use std::collections::BTreeSet;

use bytes::Bytes;
use groundwatch_schemas::tables::{self, RUNS};

use crate::log::State;
use crate::storage::Mode;
use crate::store::UNFINISHED_FILE;
use crate::workers::blocking;
use crate::{Error, Pin, Result, Store};

/// What may lie in a store that is otherwise empty.
const NOT_DATA: [&str; 3] = ["_journal", "_locks", "lost+found"];

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Copied {
    pub tables: usize,
    pub files: usize,
    pub bytes: u64,
}

impl Store {
    /// Copies each table's newest version, and those of the kept runs, into an empty store. The copy holds every
    /// commit made before the call. It is durable on return, and until then it cannot be opened.
    /// A damaged result is left out with a warning, since a run makes it again.
    pub async fn copy_to(&self, target: &Store) -> Result<Copied> {
        let (source, target) = (self.clone(), target.clone());
        blocking(move || {
            source.check_exists()?;
            let [inner, outer] =
                [&target, &source].map(|store| store.storage.describe("").trim_end_matches('/').to_owned() + "/");
            if inner.starts_with(&outer) {
                let reason =
                    format!("it lies inside {}, and would be lost with it. Name a place outside", source.location());
                return Err(Error::location(target.location(), reason));
            }
            target.claim()?;
            // Cleanup leaves a table alone while its lock is taken. A source that cannot be written to has no cleanup.
            let locks =
                source.table_names()?.into_iter().map(|table| source.wait_for_lock(&format!("clean-{table}")).ok());
            let _no_cleanup: Vec<_> = locks.collect();
            // With the runs fixed first, every version that the copy's runs name exists by the time its table is read.
            let mut runs = source.log(RUNS.name).load(None)?;
            let mut pins = source.pins(runs.as_ref())?;
            let mut copied = Copied::default();
            for table in source.table_names()? {
                let newest = if table == RUNS.name { Ok(runs.take()) } else { source.log(&table).load(None) };
                let pins = pins.remove(&table).unwrap_or_default();
                match newest.and_then(|newest| source.copy_table(&table, newest, &pins, &target, &mut copied)) {
                    Err(error) if error.is_damage() && tables::find(&table).is_none() => {
                        tracing::warn!(
                            "{table} was left out: {}. `groundwatch run --full` makes it again",
                            error.without_remedy()
                        );
                    }
                    outcome => outcome?,
                }
            }
            target.mark_format()?;
            target.storage.remove(UNFINISHED_FILE)?;
            target.storage.sync("")?;
            Ok(copied)
        })
        .await
    }

    fn claim(&self) -> Result<()> {
        let in_use =
            || Error::location(self.location(), "it is not empty, and nothing is ever overwritten. Name a new place");
        if self.storage.list("")?.iter().any(|entry| !NOT_DATA.contains(&entry.name.as_str())) {
            return Err(in_use());
        }
        let mark = Bytes::from(uuid::Uuid::new_v4().to_string());
        if self.storage.write(UNFINISHED_FILE, mark, Mode::IfAbsent)? { Ok(()) } else { Err(in_use()) }
    }

    fn copy_table(
        &self,
        table: &str,
        newest: Option<State>,
        pins: &[Pin],
        target: &Store,
        copied: &mut Copied,
    ) -> Result<()> {
        let (from, to) = (self.log(table), target.log(table));
        let Some(newest) = newest else { return Ok(()) };
        let mut seen = BTreeSet::new();
        let mut copy_files = |state: &State| {
            for file in state.files.values() {
                if !seen.contains(file.name()) {
                    target.storage.write(&file.key, self.fetch(file)?, Mode::Unique)?;
                    seen.insert(file.name().to_owned());
                    copied.files += 1;
                    copied.bytes += file.size;
                }
            }
            Ok(())
        };
        copy_files(&newest)?;
        let mut older: Vec<State> = Vec::new();
        for pin in pins.iter().filter(|pin| pin.version != newest.version) {
            match from.load_pin(pin).and_then(|state| copy_files(&state).map(|()| state)) {
                Ok(state) if older.iter().all(|other| other.version != state.version) => older.push(state),
                Ok(_) | Err(Error::Expired { .. } | Error::Replaced { .. }) => {}
                Err(error) if error.is_damage() => {
                    tracing::warn!(
                        "version {} of {table}, which only earlier runs had, was left out: {}",
                        pin.version,
                        error.without_remedy()
                    );
                }
                Err(error) => return Err(error),
            }
        }
        target.storage.establish(&to.folder())?;
        for state in older.iter().chain([&newest]) {
            let path = from.commit_path(state.version);
            // A checkpoint can stand without its commit, so a damaged one is not copied.
            if let (Ok(_), Some(commit)) = (from.read_commit(state.version), self.storage.read(&path)?) {
                target.storage.write(&path, commit, Mode::IfAbsent)?;
            }
        }
        older.iter().try_for_each(|state| to.write_checkpoint(state).map(drop))?;
        to.write_newest_checkpoint(&newest)?;
        copied.tables += 1;
        Ok(())
    }
}
