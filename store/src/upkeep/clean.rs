//! Removing files for good. A mistake here loses data, so whatever cannot be read stops the cleanup.
//!
//! The *horizon* is the version that was the newest a grace period ago. It stays, with all that follow. An older
//! version stays only if it is *pinned*, by a kept run or a reader's lease, and then gets a checkpoint of its own, so
//! that the commits around it can go.

use std::collections::BTreeSet;

use chrono::TimeDelta;
use deltalake::kernel::Action;
use groundwatch_schemas::tables::RUNS;

use super::policy::Effort;
use super::repair::if_sound;
use crate::log::{Listing, Log};
use crate::storage::Entry;
use crate::{Error, Result, Store, Version};

/// A file that no commit names may belong to a write on another machine for this long.
const UNFINISHED_WRITE: TimeDelta = TimeDelta::days(1);
/// A writer checks that its number is the next one and then takes it. In between, the number must not be freed.
const YOUNG_COMMIT: TimeDelta = TimeDelta::minutes(1);

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Removed {
    pub(super) files: usize,
    pub(super) bytes: u64,
}

impl Store {
    /// Routine cleanup moves the horizon only from checkpoint to checkpoint, so most calls find nothing to do.
    pub(super) fn clean(&self, table: &str, effort: Effort, dry_run: bool) -> Result<Removed> {
        let log = self.log(table);
        let listing = log.list()?;
        let now = self.storage.now();
        let is_older = |entry: &Entry, age: TimeDelta| now - entry.modified >= age;
        let grace = TimeDelta::from_std(self.keep.grace).unwrap_or(TimeDelta::MAX);
        let settled = listing.commits.iter().take_while(|(_, entry)| is_older(entry, grace)).last();
        let Some(horizon) = horizon(&listing, settled.map(|(&version, _)| version), effort) else {
            return Ok(Removed::default());
        };
        let Some(_cleaning) = self.try_lock(&format!("clean-{table}"))? else { return Ok(Removed::default()) };
        let is_written = self.storage.is_leased(table);
        // Listed again, since a write that ended before that test has left files which the first list does not name.
        let listing = log.list_whole()?;

        // Leases are read before runs, because a run gives up its leases only after it is recorded.
        let older = listing.commits.range(..horizon).map(|(&version, _)| version);
        let mut pinned: BTreeSet<_> =
            older.filter(|&version| self.storage.is_leased(&log.commit_path(version))).collect();
        let pins = self.pins(self.log(RUNS.name).load(None)?.as_ref())?.remove(table).unwrap_or_default();
        pinned.extend(pins.iter().map(|pin| pin.version));
        pinned.retain(|&version| version < horizon);
        pinned.insert(horizon);

        let (mut needed, mut states) = (BTreeSet::new(), Vec::new());
        for &version in &pinned {
            match log.replay(&listing, version) {
                Ok(state) => {
                    needed.extend(state.files.keys().cloned());
                    states.push(state);
                }
                // It was dropped while fewer runs were kept.
                Err(Error::Expired { .. }) if version != horizon => {}
                Err(error) => return Err(error),
            }
        }
        for version in (horizon.0 + 1..=listing.newest().unwrap_or(horizon).0).map(Version) {
            let commit = log.read_commit(version)?;
            needed.extend(named_files(commit.ok_or_else(|| self.damaged(&log.commit_path(version), "is missing"))?));
        }
        let (committed, newcomers) = once_committed(log, &listing, horizon, &pinned)?;

        let is_abandoned = |entry: &Entry| !is_written && is_older(entry, UNFINISHED_WRITE);
        let data = self.storage.list(table)?;
        let is_unused = |entry: &&Entry| {
            is_data_file(entry)
                && !needed.contains(&entry.name)
                && (committed.contains(&entry.name) || is_abandoned(entry))
        };
        let unused: Vec<&Entry> = data.iter().filter(is_unused).collect();
        // The files that took their place are read back first: those that came with the commits that now expire.
        if let Some(oldest_kept) = states.last().filter(|_| !unused.is_empty()) {
            let mut replacements = oldest_kept.files.values().filter(|file| newcomers.contains(file.name()));
            replacements.try_for_each(|file| self.fetch(file).map(drop))?;
        }
        let mut expired: Vec<_> =
            listing.commits.range(..horizon).chain(listing.checkpoints.range(..horizon)).collect();
        expired.retain(|(version, entry)| !pinned.contains(version) && is_older(entry, YOUNG_COMMIT));
        let drafts = listing.others.iter().filter(|entry| entry.name.ends_with(".tmp") && is_abandoned(entry));

        // Data goes first: it makes room for the checkpoints, and only the log tells it from an unfinished write's.
        let mut removed = Removed::default();
        let mut remove = |folder: &str, entry: &Entry| {
            removed = Removed { files: removed.files + 1, bytes: removed.bytes + entry.size };
            if dry_run { Ok(()) } else { self.storage.remove(&format!("{folder}/{}", entry.name)) }
        };
        if !dry_run {
            log.sync()?;
        }
        unused.into_iter().try_for_each(|entry| remove(table, entry))?;
        if !dry_run && !expired.is_empty() {
            for state in &states {
                // A state that was replayed from its own checkpoint has just read it back.
                if state.base == Some(state.version) {
                    continue;
                }
                if listing.checkpoints.range(state.version..).next().is_none() {
                    log.write_newest_checkpoint(state)?;
                } else {
                    log.write_checkpoint(state)?;
                }
            }
        }
        expired.into_iter().map(|(_, entry)| entry).chain(drafts).try_for_each(|entry| remove(&log.folder(), entry))?;
        Ok(removed)
    }
}

/// `None` if there is nothing to clean. `settled` is the last commit that is older than the grace period.
fn horizon(listing: &Listing, settled: Option<Version>, effort: Effort) -> Option<Version> {
    // Every version from the floor on can be read. Before it, an earlier cleanup has left gaps.
    let newest = listing.newest()?;
    let unbroken = (0..=newest.0).rev().map(Version).take_while(|version| listing.commits.contains_key(version));
    let floor = unbroken.filter(|version| version.0 == 0 || listing.checkpoints.contains_key(version)).last()?;
    let settled = settled.filter(|&settled| settled >= floor);
    match effort {
        Effort::Thorough => Some(settled.unwrap_or(floor)),
        Effort::Routine => {
            let (&horizon, _) = listing.checkpoints.range(floor..=settled?).next_back()?;
            let mut older = listing.commits.range(..horizon);
            older.any(|(version, _)| !listing.checkpoints.contains_key(version)).then_some(horizon)
        }
    }
}

/// The files that the expiring part of the log names: all of them, and those that its commits name.
fn once_committed(
    log: Log<'_>,
    listing: &Listing,
    horizon: Version,
    pinned: &BTreeSet<Version>,
) -> Result<(BTreeSet<String>, BTreeSet<String>)> {
    let mut in_commits = BTreeSet::new();
    for (&version, _) in listing.commits.range(..=horizon) {
        in_commits.extend(named_files(log.read_commit(version)?.unwrap_or_default()));
    }
    let mut all = in_commits.clone();
    for (&version, _) in listing.checkpoints.range(..horizon).filter(|(version, _)| !pinned.contains(version)) {
        // What only a damaged checkpoint names goes later, as the remains of an unfinished write do.
        all.extend(named_files(if_sound(log.read_checkpoint(version))?.unwrap_or_default()));
    }
    Ok((all, in_commits))
}

fn named_files(actions: Vec<Action>) -> impl Iterator<Item = String> {
    actions.into_iter().filter_map(|action| match action {
        Action::Add(add) => Some(add.path),
        Action::Remove(remove) => Some(remove.path),
        _ => None,
    })
}

/// Anything else in a table's folder is somebody else's.
fn is_data_file(entry: &Entry) -> bool {
    let is_ours = |start, end| entry.name.starts_with(start) && entry.name.ends_with(end);
    !entry.is_folder && (is_ours("part-", ".parquet") || is_ours(".", ".tmp"))
}
