//! Mending a damaged store. No row of an input is given up unless that is asked for, and whatever is taken out of an
//! input goes to `_set_aside/`.

use std::collections::BTreeSet;

use deltalake::kernel::Action;
use groundwatch_schemas::tables::{self, RUNS};

use crate::log::{Change, Listing, Log, State};
use crate::storage::Mode;
use crate::workers::blocking;
use crate::{DataFile, Error, Pin, Result, Store, Version};

const SET_ASIDE: &str = "_set_aside";
const REMAKE: &str = "Run `groundwatch run --full` to make it again";

/// What a repair may use and do.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Repair {
    /// A store from which to take sound copies of damaged files.
    pub backup: Option<Store>,
    /// Give up the rows of inputs that cannot be read.
    pub accept_loss: bool,
    pub dry_run: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repaired {
    /// What was done or, in a dry run, would be.
    pub done: Vec<String>,
    /// What is left to the user, each with its remedy.
    pub left: Vec<String>,
}

impl Store {
    /// Does what loses nothing, and lists the rest. Other writers should be stopped meanwhile.
    pub async fn repair(&self, repair: Repair) -> Result<Repaired> {
        let store = self.clone();
        blocking(move || {
            store.check_exists()?;
            let _no_run = store.wait_for_lock("run")?;
            let mut report = Repaired::default();
            // The record of runs says which older versions matter, so it comes first.
            Mending { store: &store, table: RUNS.name, repair: &repair, report: &mut report }.all(&[])?;
            let runs = if_sound(store.log(RUNS.name).load(None))?.flatten();
            let mut pins = if_sound(store.pins(runs.as_ref()))?.unwrap_or_default();
            for table in store.table_names()?.iter().filter(|table| *table != RUNS.name) {
                Mending { store: &store, table, repair: &repair, report: &mut report }.all(&pins.remove(table).unwrap_or_default())?;
            }
            for table in if_sound(store.vanished_tables(runs.as_ref()))?.unwrap_or_default() {
                let remedy = match tables::find(&table) {
                    Some(_) => "Import it again, or restore a backup; if it was removed on purpose, `groundwatch run` accepts that",
                    None => REMAKE,
                };
                report.left.push(format!("{table} is gone, though the last run had it. {remedy}"));
            }
            Ok(report)
        })
        .await
    }

    /// Clears the way for a result to be made again, and says what that took. The caller holds the run's lock.
    #[doc(hidden)]
    pub async fn repair_result(&self, table: &str) -> Result<Vec<String>> {
        let (store, table) = (self.clone(), table.to_owned());
        blocking(move || {
            let mut report = Repaired::default();
            if tables::find(&table).is_none() {
                Mending { store: &store, table: &table, repair: &Repair::default(), report: &mut report }.all(&[])?;
            }
            Ok(report.done)
        })
        .await
    }

    /// The names of the data files that repairs have given up.
    pub(super) fn files_set_aside(&self, table: &str) -> Result<BTreeSet<String>> {
        Ok(self.storage.list(&format!("{SET_ASIDE}/{table}"))?.into_iter().map(|entry| entry.name).collect())
    }
}

/// `None` for what is damaged or gone. Any other failure, such as a lost connection, says nothing of the store.
pub(super) fn if_sound<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(error) if error.is_damage() => Ok(None),
        Err(error) => Err(error),
    }
}

/// The repair of one table.
struct Mending<'a> {
    store: &'a Store,
    table: &'a str,
    repair: &'a Repair,
    report: &'a mut Repaired,
}

impl<'a> Mending<'a> {
    fn log(&self) -> Log<'a> {
        self.store.log(self.table)
    }

    fn is_result(&self) -> bool {
        tables::find(self.table).is_none()
    }

    fn act(&mut self, what: String, work: impl FnOnce(&Self) -> Result<()>) -> Result<()> {
        if !self.repair.dry_run {
            work(self)?;
        }
        self.report.done.push(format!("{}: {what}", self.table));
        Ok(())
    }

    fn leave(&mut self, what: String) {
        self.report.left.push(format!("{}: {what}", self.table));
    }

    fn all(mut self, pins: &[Pin]) -> Result<()> {
        let _no_cleanup = self.store.wait_for_lock(&format!("clean-{}", self.table))?;
        self.commits()?;
        self.checkpoints()?;
        match self.log().load(None) {
            Ok(None) => return Ok(()),
            Ok(Some(_)) => {}
            Err(error) if !error.is_damage() => return Err(error),
            Err(error) if self.is_result() => return self.restart(&error),
            Err(error) => self.roll_back(&error)?,
        }
        match if_sound(self.log().load(None))?.flatten() {
            Some(newest) => self.files(&newest, pins),
            None => Ok(()),
        }
    }

    /// Moves a file to `folder`. One that is missing leaves an empty file there, as a record.
    fn set_aside(&self, path: &str, folder: &str) -> Result<()> {
        let storage = &self.store.storage;
        let name = path.strip_prefix(&format!("{}/", self.table)).unwrap_or(path);
        storage.write(&format!("{folder}/{name}"), storage.read(path)?.unwrap_or_default(), Mode::Replace)?;
        storage.remove(path)
    }

    /// A folder that no other repair uses, since the numbers of commits recur.
    fn new_folder(&self) -> String {
        format!("{SET_ASIDE}/{}/{}", self.table, self.store.storage.now().format("%Y%m%dT%H%M%S%3f"))
    }

    /// A damaged commit is not needed if a sound checkpoint stands at or after it.
    fn commits(&mut self) -> Result<()> {
        let (log, listing) = (self.log(), self.log().list()?);
        let mut summed_up = None;
        for &version in listing.checkpoints.keys() {
            summed_up = summed_up.max(if_sound(log.replay_from(&listing, Some(version), version))?.map(|_| version));
        }
        for &version in listing.commits.keys().filter(|version| Some(**version) <= summed_up) {
            if if_sound(log.read_commit(version))?.is_none() {
                let what = format!("set aside the damaged commit {version}, which a checkpoint sums up");
                self.act(what, |this| this.set_aside(&log.commit_path(version), &this.new_folder()))?;
            }
        }
        Ok(())
    }

    fn checkpoints(&mut self) -> Result<()> {
        let (log, listing) = (self.log(), self.log().list()?);
        for &version in listing.checkpoints.keys() {
            if if_sound(log.replay_from(&listing, Some(version), version))?.is_some() {
                continue;
            }
            let path = log.checkpoint_path(version);
            if let Some(state) = if_sound(log.replay(&listing, version))? {
                self.act(format!("wrote the damaged checkpoint {version} again, from the commits"), |_| {
                    log.write_checkpoint(&state).map(drop)
                })?;
            } else if let Some(state) = self.state_in_backup(&listing, version)? {
                self.act(format!("took the damaged checkpoint {version} from the backup"), |_| {
                    log.write_checkpoint(&state).map(drop)
                })?;
            } else if listing.checkpoints.keys().any(|later| *later > version) && if_sound(log.load(None))?.is_some() {
                let what = format!(
                    "set aside the damaged checkpoint {version}; runs that read that version cannot be repeated"
                );
                self.act(what, |this| this.set_aside(&path, &this.new_folder()))?;
            }
        }
        Ok(())
    }

    /// The backup's state at a version, if it has the same commit there.
    fn state_in_backup(&self, listing: &Listing, version: Version) -> Result<Option<State>> {
        let Some(backup) = self.repair.backup.as_ref().filter(|_| listing.commits.contains_key(&version)) else {
            return Ok(None);
        };
        let path = self.log().commit_path(version);
        if backup.storage.read(&path)? != self.store.storage.read(&path)? {
            return Ok(None);
        }
        Ok(if_sound(backup.log(self.table).load(Some(version)))?.flatten())
    }

    /// A result can be made again, so its log simply starts afresh, under a new id.
    fn restart(&mut self, damage: &Error) -> Result<()> {
        let log = self.log();
        self.act(format!("removed its log, since {}", damage.without_remedy()), |this| {
            let storage = &this.store.storage;
            // Until its witness goes, a log that is half removed still reads as damaged.
            storage.write(&log.witness_path(), u64::MAX.to_string().into(), Mode::Replace)?;
            for entry in storage.list(&log.folder())?.iter().filter(|entry| !entry.is_folder) {
                storage.remove(&format!("{}/{}", log.folder(), entry.name))?;
            }
            log.sync()?;
            storage.remove(&log.witness_path())
        })
    }

    /// Takes an input back to its last version that can be read.
    fn roll_back(&mut self, damage: &Error) -> Result<()> {
        let (log, listing) = (self.log(), self.log().list()?);
        let versions: BTreeSet<Version> = listing.commits.keys().chain(listing.checkpoints.keys()).copied().collect();
        let mut last_sound = None;
        for &version in versions.iter().rev() {
            last_sound = if_sound(log.replay(&listing, version))?;
            if last_sound.is_some() {
                break;
            }
        }
        let damage = damage.without_remedy();
        let Some(state) = last_sound else {
            let folder = self.store.storage.describe(self.table);
            self.leave(format!(
                "{damage}, and no earlier version can be read. Restore a backup into a new store; or move {folder} \
                 out of the store, and import the table again"
            ));
            return Ok(());
        };
        let later: Vec<Version> = versions.into_iter().filter(|version| *version > state.version).collect();
        let (mut added, mut only_foreign) = (BTreeSet::new(), log.witnessed()? <= Some(state.version));
        for &version in &later {
            let actions = if_sound(log.read_commit(version))?.flatten();
            only_foreign &= actions.as_deref().is_some_and(|actions| !crate::log::is_ours(actions));
            for action in actions.into_iter().flatten() {
                match action {
                    Action::Add(add) if !add.path.contains(['/', '\\']) => drop(added.insert(add.path)),
                    Action::Remove(remove) => drop(added.remove(&remove.path)),
                    _ => {}
                }
            }
        }
        added.retain(|name| !state.files.contains_key(name));
        if !only_foreign && !self.repair.accept_loss {
            self.leave(format!(
                "{damage}. Restore a backup into a new store; or pass --accept-loss to go back to version {}, \
                 and import again what came after it",
                state.version
            ));
            return Ok(());
        }
        let folder = self.new_folder();
        let whose = if only_foreign { "another program's commits" } else { "the commits that cannot be read" };
        let mut what = format!("set aside {whose}, and went back to version {}", state.version);
        if !added.is_empty() {
            let files = self.store.storage.describe(&folder);
            what +=
                &format!(". To keep the rows that they added: groundwatch import {} '{files}'/*.parquet", self.table);
        }
        self.act(what, |this| {
            for name in &added {
                this.set_aside(&format!("{}/{name}", this.table), &folder)?;
            }
            for &version in later.iter().rev() {
                if listing.checkpoints.contains_key(&version) {
                    this.set_aside(&log.checkpoint_path(version), &folder)?;
                }
                if listing.commits.contains_key(&version) {
                    this.set_aside(&log.commit_path(version), &folder)?;
                }
            }
            log.write_newest_checkpoint(&state)?;
            this.store.storage.write(&log.witness_path(), state.version.to_string().into(), Mode::Replace).map(drop)
        })
    }

    fn files(&mut self, newest: &State, pins: &[Pin]) -> Result<()> {
        let mut older = Vec::new();
        for pin in pins {
            older.extend(if_sound(self.log().load_pin(pin))?);
        }
        let given_up = self.store.files_set_aside(self.table)?;
        let mut seen = BTreeSet::new();
        for state in std::iter::once(newest).chain(&older) {
            for file in state.files.values().filter(|file| seen.insert(file.name())) {
                let is_live = newest.files.contains_key(file.name());
                match self.store.examine(file, &state.schema) {
                    Ok(()) => {}
                    Err(error) if !error.is_damage() => return Err(error),
                    Err(_) if !is_live && given_up.contains(file.name()) => {}
                    Err(error) => self.file(file, &error.without_remedy(), is_live, given_up.contains(file.name()))?,
                }
            }
        }
        Ok(())
    }

    fn file(&mut self, file: &DataFile, damage: &str, is_live: bool, is_given_up: bool) -> Result<()> {
        let copy = self.repair.backup.as_ref().map(|backup| if_sound(backup.fetch(file))).transpose()?.flatten();
        // If the bytes are sound, the damage is in the log's entry, which a copy would not mend.
        if let (Some(bytes), None) = (copy, if_sound(self.store.fetch(file))?) {
            let what = format!("took {} from the backup", file.name());
            return self.act(what, |this| this.store.storage.write(&file.key, bytes, Mode::Replace).map(drop));
        }
        let folder = format!("{SET_ASIDE}/{}", self.table);
        if self.is_result() {
            if !is_given_up {
                self.act(format!("set aside {}, since {damage}", file.name()), |this| {
                    this.set_aside(&file.key, &folder)
                })?;
            }
            if is_live {
                self.leave(format!("it has lost a file. {REMAKE}"));
            }
            return Ok(());
        }
        let bounds = file.bounds.iter().map(|(column, (least, greatest))| format!(", {column} {least} to {greatest}"));
        let rows = format!("{} row(s){}", file.rows, bounds.collect::<String>());
        let loss = if is_live { format!("its {rows}") } else { "the earlier runs that read it".into() };
        if !self.repair.accept_loss {
            let backup = "Pass --from with a backup that has this file";
            self.leave(format!("{damage}. {backup}, or --accept-loss to give up {loss}"));
            return Ok(());
        }
        self.act(format!("set aside {}, and gave up {loss}", file.name()), |this| {
            this.log().transact(&mut |state| {
                let live = state.filter(|state| state.files.contains_key(file.name()));
                Ok(live
                    .map(|state| Change { remove: vec![file.clone()], ..Change::new("DELETE", state.schema.clone()) }))
            })?;
            this.set_aside(&file.key, &folder)
        })
    }
}
