//! A table's Delta log: numbered commits, and checkpoints that sum them up.
//!
//! `deltalake` defines the actions and encodes the checkpoints. The files are read and written here, since every
//! write must be synced, and since opening a table has only milliseconds.

mod checkpoint;
mod commit;
mod schema;
mod seal;
pub(crate) mod stats;

use std::collections::BTreeMap;
use std::fmt;

use arrow::datatypes::SchemaRef;
pub(crate) use commit::Change;
use deltalake::kernel::{Action, Metadata, Protocol};
pub(crate) use schema::to_delta;
pub(crate) use seal::is_ours;

use crate::error::FOREIGN;
use crate::storage::{Entry, Lease};
use crate::{DataFile, Error, Result, Store};

/// The number of a commit in a table's log, from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
#[serde(transparent)]
pub struct Version(pub u64);

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A table as one commit left it.
#[derive(Debug)]
pub(crate) struct State {
    pub(crate) version: Version,
    pub(crate) schema: SchemaRef,
    /// By name.
    pub(crate) files: BTreeMap<String, DataFile>,
    pub(crate) positions: BTreeMap<String, i64>,
    /// Of all the above.
    pub(crate) checksum: u32,
    metadata: Metadata,
    /// The checkpoint that it was read from.
    pub(crate) base: Option<Version>,
    _lease: Lease,
}

impl State {
    pub(crate) fn table_id(&self) -> &str {
        self.metadata.id()
    }

    pub(crate) fn created_ms(&self) -> Option<i64> {
        self.metadata.created_time()
    }
}

/// The files of a log.
#[derive(Debug, Default)]
pub(crate) struct Listing {
    pub(crate) commits: BTreeMap<Version, Entry>,
    pub(crate) checkpoints: BTreeMap<Version, Entry>,
    pub(crate) others: Vec<Entry>,
}

impl Listing {
    pub(crate) fn newest(&self) -> Option<Version> {
        self.commits.keys().next_back().max(self.checkpoints.keys().next_back()).copied()
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Log<'a> {
    store: &'a Store,
    pub(crate) table: &'a str,
}

impl Store {
    pub(crate) fn log<'a>(&'a self, table: &'a str) -> Log<'a> {
        Log { store: self, table }
    }
}

impl Log<'_> {
    pub(crate) fn folder(&self) -> String {
        format!("{}/_delta_log", self.table)
    }

    pub(crate) fn commit_path(&self, version: Version) -> String {
        format!("{}/{:020}.json", self.folder(), version.0)
    }

    pub(crate) fn checkpoint_path(&self, version: Version) -> String {
        format!("{}/{:020}.checkpoint.parquet", self.folder(), version.0)
    }

    /// A file that names a commit which was durable. Without it, a log that lost its end would look whole.
    pub(crate) fn witness_path(&self) -> String {
        format!("{}/_newest", self.table)
    }

    pub(crate) fn witnessed(&self) -> Result<Option<Version>> {
        let witness = self.store.storage.read(&self.witness_path())?;
        Ok(witness.and_then(|text| str::from_utf8(&text).ok()?.parse().ok()).map(Version))
    }

    /// Lists the log, and fails if it has lost its end.
    pub(crate) fn list_whole(&self) -> Result<Listing> {
        let witnessed = self.witnessed()?;
        let listing = self.list()?;
        match witnessed.filter(|_| witnessed > listing.newest()) {
            Some(lost) => Err(self.store.damaged(&self.commit_path(lost), "is missing")),
            None => Ok(listing),
        }
    }

    /// A writer may have died between naming its commit and syncing the name. Whoever relies on it syncs it.
    pub(crate) fn sync(&self) -> Result<()> {
        self.store.storage.sync(&self.folder())
    }

    pub(crate) fn list(&self) -> Result<Listing> {
        let mut listing = Listing::default();
        for entry in self.store.storage.list(&self.folder())? {
            match entry.name.split_once('.').map(|(number, kind)| (number.parse().map(Version), kind)) {
                Some((Ok(version), "json")) => drop(listing.commits.insert(version, entry)),
                Some((Ok(version), "checkpoint.parquet")) => drop(listing.checkpoints.insert(version, entry)),
                _ => listing.others.push(entry),
            }
        }
        Ok(listing)
    }

    /// The newest state, or an older one, leased for as long as it or one of its files is held.
    pub(crate) fn load(&self, at: Option<Version>) -> Result<Option<State>> {
        let attempt = || {
            let listing = if at.is_some() { self.list()? } else { self.list_whole()? };
            at.or(listing.newest()).map(|version| self.replay(&listing, version)).transpose()
        };
        // Cleanup may have replaced the commits that were listed by a checkpoint.
        attempt().or_else(|error| match error {
            Error::Damaged { .. } | Error::Expired { .. } => attempt(),
            _ => Err(error),
        })
    }

    /// Starts from the last checkpoint. If that is damaged, an earlier one or the commits alone may still serve.
    pub(crate) fn replay(&self, listing: &Listing, version: Version) -> Result<State> {
        let mut bases = listing.checkpoints.range(..=version).rev().map(|(&base, _)| Some(base)).chain([None]);
        let last = bases.next().flatten();
        let damage = match self.replay_from(listing, last, version) {
            Err(damage @ Error::Damaged { .. }) => damage,
            outcome => return outcome,
        };
        match bases.find_map(|base| self.replay_from(listing, base, version).ok()) {
            Some(state) => {
                tracing::warn!(
                    "{}, so the commits were read in its place. `groundwatch repair` mends it",
                    damage.without_remedy()
                );
                Ok(state)
            }
            None => Err(damage),
        }
    }

    pub(crate) fn replay_from(&self, listing: &Listing, base: Option<Version>, version: Version) -> Result<State> {
        let lease = self.store.storage.lease(&self.commit_path(version));
        let mut actions = base.map_or(Ok(Vec::new()), |base| self.read_checkpoint(base))?;
        // The checksum of a state is in its commit, which stays beside its checkpoint.
        let own_commit = base.filter(|base| *base == version).and_then(|base| self.read_commit(base).ok()?);
        let mut stated = own_commit.as_deref().and_then(seal::stated_checksum);
        for number in (base.map_or(0, |base| base.0 + 1)..=version.0).map(Version) {
            match self.read_commit(number)? {
                Some(commit) => {
                    stated = seal::stated_checksum(&commit);
                    actions.extend(commit);
                }
                // Cleanup only ever removes what lies before a checkpoint.
                None if listing.checkpoints.range(version..).next().is_some() => {
                    return Err(Error::Expired { table: self.table.into(), version });
                }
                None => return Err(self.store.damaged(&self.commit_path(number), "is missing")),
            }
        }

        let suspect = base.map_or_else(|| self.commit_path(version), |base| self.checkpoint_path(base));
        let (mut adds, mut positions, mut metadata) = (BTreeMap::new(), BTreeMap::new(), None);
        for action in actions {
            match action {
                Action::Add(add) => drop(adds.insert(add.path.clone(), add)),
                // If the name was damaged, the file that was meant would stay, and its rows would count twice.
                Action::Remove(remove) if adds.remove(&remove.path).is_none() => {
                    return Err(self
                        .store
                        .damaged(&self.folder(), format!("removes {}, which it never added", remove.path)));
                }
                Action::Txn(txn) => drop(positions.insert(txn.app_id, txn.version)),
                Action::Metadata(newer) => metadata = Some(newer),
                Action::Protocol(found) if found != protocol()? => {
                    return Err(self.store.damaged(&self.folder(), FOREIGN));
                }
                _ => {}
            }
        }
        let unusable = || self.store.damaged(&suspect, "gives no usable schema");
        let metadata = metadata.ok_or_else(unusable)?;
        let schema = schema::from_delta(&metadata).ok_or_else(unusable)?;
        let checksum = seal::checksum(&metadata, &schema, adds.values(), &positions);
        if stated.is_some_and(|stated| stated != checksum) {
            return Err(self.store.damaged(&suspect, "does not give the table that was committed"));
        }
        let file = |(name, add)| {
            let file = stats::data_file(self.store, self.table, add, &schema, lease.clone())?;
            Ok((name, DataFile { sealed: stated.is_some(), ..file }))
        };
        let files = adds.into_iter().map(file).collect::<Result<_>>()?;
        Ok(State { version, schema, files, positions, checksum, metadata, base, _lease: lease })
    }

    pub(crate) fn read_commit(&self, version: Version) -> Result<Option<Vec<Action>>> {
        let path = self.commit_path(version);
        let Some(bytes) = self.store.storage.read(&path)? else { return Ok(None) };
        let actions = parse(&bytes).map_err(|error| self.store.damaged(&path, format!("is not valid ({error})")))?;
        match seal::flaw(&actions, &bytes) {
            Some(flaw) => Err(self.store.damaged(&path, flaw)),
            None => Ok(Some(actions)),
        }
    }
}

/// The plainest protocol, which every Delta reader knows.
fn protocol() -> Result<Protocol> {
    serde_json::from_str(r#"{"minReaderVersion": 1, "minWriterVersion": 2}"#).map_err(Error::log)
}

fn parse(lines: &[u8]) -> serde_json::Result<Vec<Action>> {
    let is_action = |line: &&[u8]| !matches!(line.trim_ascii(), b"" | b"{}");
    lines.split(|&byte| byte == b'\n').filter(is_action).map(serde_json::from_slice).collect()
}

fn to_lines(actions: &[Action]) -> Result<bytes::Bytes> {
    let mut lines = Vec::new();
    for action in actions {
        serde_json::to_writer(&mut lines, action).map_err(Error::log)?;
        lines.push(b'\n');
    }
    Ok(lines.into())
}
