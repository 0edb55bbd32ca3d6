//! Committing a change, against other writers.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use arrow::datatypes::SchemaRef;
use deltalake::kernel::{Action, Add, CommitInfo, Metadata, MetadataExt, Remove, Transaction, new_metadata};
use uuid::Uuid;

use super::seal::{self, ACTION_COUNT, LINES_CHECKSUM, STATE_CHECKSUM};
use super::{Log, State, Version, protocol, to_delta, to_lines};
use crate::file::Draft;
use crate::storage::Mode;
use crate::{DataFile, Error, Lock, Result};

const COMMITS_PER_CHECKPOINT: u64 = 20;
const ATTEMPTS: u32 = 100;
/// After this many lost races, a writer makes the others on its machine wait, so that a slow one gets its turn.
const POLITE_ATTEMPTS: u32 = 2;

/// What one commit does.
#[derive(Debug)]
pub(crate) struct Change {
    pub(crate) operation: &'static str,
    pub(crate) schema: SchemaRef,
    pub(crate) add: Vec<Arc<Draft>>,
    /// Files of an earlier version that come back.
    pub(crate) restore: Vec<DataFile>,
    pub(crate) remove: Vec<DataFile>,
    pub(crate) position: Option<(String, i64)>,
}

impl Change {
    /// The operation that moves rows between files and changes none.
    pub(crate) const COMPACT: &'static str = "OPTIMIZE";

    pub(crate) fn new(operation: &'static str, schema: SchemaRef) -> Self {
        Self { operation, schema, add: Vec::new(), restore: Vec::new(), remove: Vec::new(), position: None }
    }

    fn checksum_after(&self, state: Option<&State>, metadata: &Metadata) -> u32 {
        let mut files: BTreeMap<&str, &DataFile> =
            state.iter().flat_map(|state| state.files.values()).map(|file| (file.name(), file)).collect();
        for file in &self.remove {
            files.remove(file.name());
        }
        files.extend(self.add.iter().map(|draft| &draft.file).chain(&self.restore).map(|file| (file.name(), file)));
        let mut positions = state.map(|state| state.positions.clone()).unwrap_or_default();
        positions.extend(self.position.clone());
        seal::checksum(metadata, &self.schema, files.values().map(|file| file.add.as_ref()), &positions)
    }
}

impl Log<'_> {
    /// Commits what `plan` makes of the newest state, and gives the new version, or `None` if it planned nothing.
    /// If another writer commits first, `plan` is called again with that writer's state.
    pub(crate) fn transact(
        &self,
        plan: &mut dyn FnMut(Option<&State>) -> Result<Option<Change>>,
    ) -> Result<Option<Version>> {
        let _writing = self.store.storage.lease(self.table);
        let mut turn = None;
        for attempt in 0..ATTEMPTS {
            if attempt == POLITE_ATTEMPTS {
                turn = Some(self.wait_for_turn()?);
            }
            let state = self.load(None)?;
            let Some(change) = plan(state.as_ref())? else {
                return state.map_or(Ok(()), |_| self.sync()).map(|()| None);
            };
            if let Some(version) = self.try_commit(state.as_ref(), &change, turn.is_some())? {
                drop(turn);
                self.checkpoint_if_due(state.and_then(|state| state.base), version);
                return Ok(Some(version));
            }
            if attempt >= POLITE_ATTEMPTS {
                // The rival is on another machine. A random pause takes the two out of step.
                std::thread::sleep(Duration::from_millis(Uuid::new_v4().as_bytes()[0].into()));
            }
        }
        Err(Error::Contended { table: self.table.into() })
    }

    fn wait_for_turn(&self) -> Result<Lock> {
        self.store.wait_for_lock(&format!("commit-{}", self.table))
    }

    /// `None` if `state` is no longer the newest.
    fn try_commit(&self, state: Option<&State>, change: &Change, has_turn: bool) -> Result<Option<Version>> {
        let storage = &self.store.storage;
        let lines = to_lines(&self.actions(state, change)?)?;
        match state {
            None => storage.establish(&self.folder()).and_then(|()| self.store.mark_format())?,
            Some(_) if !change.add.is_empty() => storage.sync(self.table)?,
            Some(_) => {}
        }
        // Files that are replaced will be deleted, so their rows must be known to be safe in the new ones.
        if !change.remove.is_empty() {
            change.add.iter().try_for_each(|draft| self.store.fetch(&draft.file).map(drop))?;
        }
        let _turn = if has_turn { None } else { Some(self.wait_for_turn()?) };
        // During a long write, the next number may have been taken and then freed again by cleanup.
        if self.list()?.newest() != state.map(|state| state.version) {
            return Ok(None);
        }
        let version = Version(state.map_or(0, |state| state.version.0 + 1));
        let path = self.commit_path(version);
        let written = storage.write(&path, lines, Mode::IfAbsent);
        // A failed write may still have made the commit. Only a local disk can tell that it has not.
        let is_absent = || self.store.local_path().is_some() && matches!(storage.read(&path), Ok(None));
        if written.as_ref().map_or_else(|_| !is_absent(), |&made| made) {
            change.add.iter().for_each(|draft| draft.keep());
        }
        if !written? {
            return Ok(None);
        }
        // The commit stands without its witness.
        let _ = storage.write(&self.witness_path(), version.to_string().into(), Mode::Hint);
        Ok(Some(version))
    }

    fn actions(&self, state: Option<&State>, change: &Change) -> Result<Vec<Action>> {
        let now = self.store.storage.now().timestamp_millis();
        let data_change = change.operation != Change::COMPACT;
        let mut actions = Vec::new();
        let metadata = match state {
            Some(state) if state.schema == change.schema => state.metadata.clone(),
            _ => {
                let schema = to_delta(self.table, &change.schema)?;
                let metadata = match state {
                    Some(state) => state.metadata.clone().with_schema(&schema),
                    None => {
                        actions.push(Action::Protocol(protocol()?));
                        new_metadata(&schema, [""; 0], [("", ""); 0])
                    }
                };
                let metadata = metadata.map_err(Error::log)?;
                actions.push(Action::Metadata(metadata.clone()));
                metadata
            }
        };
        actions.extend(change.remove.iter().map(|file| {
            let path = file.name().into();
            Action::Remove(Remove { path, data_change, deletion_timestamp: Some(now), ..Remove::default() })
        }));
        let added = change.add.iter().map(|draft| &draft.file).chain(&change.restore);
        actions.extend(added.map(|file| Action::Add(Add { data_change, ..file.add.as_ref().clone() })));
        actions.extend(change.position.iter().map(|(writer, at)| Action::Txn(Transaction::new(writer, *at))));
        let info = CommitInfo {
            timestamp: Some(now),
            operation: Some(change.operation.into()),
            engine_info: Some(concat!("groundwatch/", env!("CARGO_PKG_VERSION")).into()),
            info: [
                (ACTION_COUNT.into(), (actions.len() + 1).into()),
                (LINES_CHECKSUM.into(), crc32fast::hash(&to_lines(&actions)?).into()),
                (STATE_CHECKSUM.into(), change.checksum_after(state, &metadata).into()),
                ("txnId".into(), Uuid::new_v4().to_string().into()),
            ]
            .into(),
            ..CommitInfo::default()
        };
        actions.insert(0, Action::CommitInfo(info));
        Ok(actions)
    }

    /// The commit stands whatever happens here, and the next one tries again.
    fn checkpoint_if_due(&self, base: Option<Version>, version: Version) {
        if version.0 - base.map_or(0, |base| base.0) < COMMITS_PER_CHECKPOINT {
            return;
        }
        let state = self.list().and_then(|listing| self.replay(&listing, version));
        if let Err(error) = state.and_then(|state| self.write_newest_checkpoint(&state)) {
            tracing::warn!("no checkpoint was written for {}: {error}", self.table);
        }
    }
}
