//! Backup and restore, which are one operation: a verified copy of a store that may be in use.

use std::collections::BTreeSet;

use bytes::Bytes;
use groundwatch_schemas::tables::RUNS;

use crate::log::State;
use crate::storage::Mode;
use crate::store::UNFINISHED_FILE;
use crate::workers::blocking;
use crate::{Error, Result, Store, Version};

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
    pub async fn copy_to(&self, target: &Store) -> Result<Copied> {
        let (source, target) = (self.clone(), target.clone());
        blocking(move || {
            source.check_exists()?;
            target.claim()?;
            // With the runs fixed first, every version that the copy's runs name exists by the time its table is read.
            let mut runs = source.log(RUNS.name).load(None)?;
            let mut pins = source.pins(runs.as_ref())?;
            let mut tables = source.table_names()?;
            tables.extend(pins.keys().cloned());
            let mut copied = Copied::default();
            for table in tables {
                let newest = if table == RUNS.name { runs.take() } else { source.log(&table).load(None)? };
                source.copy_table(&table, newest, pins.remove(&table).unwrap_or_default(), &target, &mut copied)?;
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
        mut pinned: BTreeSet<Version>,
        target: &Store,
        copied: &mut Copied,
    ) -> Result<()> {
        let (from, to) = (self.log(table), target.log(table));
        pinned.retain(|&version| newest.as_ref().is_none_or(|newest| newest.version != version));
        let mut states = Vec::new();
        for version in pinned {
            match from.load(Some(version)) {
                Err(Error::Expired { .. }) => {}
                state => states.extend(state?),
            }
        }
        states.extend(newest);
        let Some((newest, older)) = states.split_last() else { return Ok(()) };

        let mut seen = BTreeSet::new();
        for file in states.iter().flat_map(|state| state.files.values()).filter(|file| seen.insert(file.name())) {
            target.storage.write(&file.key, self.fetch(file)?, Mode::Unique)?;
            copied.files += 1;
            copied.bytes += file.size;
        }
        target.storage.establish(&to.folder())?;
        for state in &states {
            let path = from.commit_path(state.version);
            let commit = self.storage.read(&path)?.ok_or_else(|| self.damaged(&path, "is missing"))?;
            target.storage.write(&path, commit, Mode::IfAbsent)?;
        }
        older.iter().try_for_each(|state| to.write_checkpoint(state).map(drop))?;
        to.write_newest_checkpoint(newest)?;
        copied.tables += 1;
        Ok(())
    }
}
