//! Renaming a node or a line in every table.
//!
//! One commit to `asset_aliases` decides a rename. From then on every upsert stores its rows under the present id.
//! The stored rows are then moved, one commit for each table, which also records as a position the time of the latest
//! rename that the table has taken. So whoever finds a table behind can finish the work of a process that was killed.
//!
//! An upsert that read the aliases before a rename either commits before the table's move, which then takes its rows
//! along, or conflicts with that commit and reads the aliases again.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrow::array::{AsArray, BooleanArray, RecordBatch};
use arrow::compute::{filter_record_batch, not, or};
use arrow::datatypes::Schema;
use groundwatch_schemas::tables::{self, ASSET_ALIASES};
use groundwatch_schemas::{Column, RowBuilder, Table, Value};

use super::aliases::{Alias, Aliases, references};
use super::pending::Pending;
use super::plan::Plan;
use crate::codec::Layout;
use crate::file::Draft;
use crate::log::{Change, State};
use crate::workers::blocking;
use crate::{DataFile, Error, Result, Store, rows};

/// The writer whose position tells which renames a table has taken.
const WRITER: &str = "groundwatch-renames";

/// What renames did to one table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Moved {
    pub table: &'static str,
    /// Rows that held a former id.
    pub rows: u64,
    /// Those of them that met a row with the same key, and only filled its empty cells.
    pub joined: u64,
}

/// The rows of some files, parted for a move.
#[derive(Default)]
struct Parted {
    /// The rows that held a former id, now under the present one.
    former: Option<RecordBatch>,
    /// The rows that they could meet.
    present: Option<RecordBatch>,
    rest: Option<Arc<Draft>>,
}

impl Store {
    /// Makes `old` a former id of `new`, in all stored rows and all later ones. Calling it again does no harm.
    ///
    /// Where both ids have a row with the same key, the values under `new` stand. `new` may be a former id of `old`,
    /// but not of another asset.
    pub async fn rename(&self, old: &str, new: &str) -> Result<Vec<Moved>> {
        let (store, old, new) = (self.clone(), old.to_owned(), new.to_owned());
        blocking(move || {
            store.move_all()?;
            store.edit_aliases(&|aliases| add(aliases, &old, &new, store.storage.now().timestamp_micros()))?;
            store.move_all()
        })
        .await
    }

    /// Moves the rows that an interrupted rename left under a former id.
    pub async fn finish_renames(&self) -> Result<Vec<Moved>> {
        let store = self.clone();
        blocking(move || store.move_all()).await
    }

    /// Frees a former id for another asset. The rows that were moved stay moved.
    pub async fn forget_alias(&self, former: &str) -> Result<()> {
        let (store, former) = (self.clone(), former.to_owned());
        blocking(move || {
            store.move_all()?;
            store.edit_aliases(&|aliases| {
                aliases.by_former.remove(&former);
                Ok(())
            })
        })
        .await
    }

    /// The names of the tables in which a row names this node or line.
    pub async fn tables_naming(&self, id: &str) -> Result<Vec<&'static str>> {
        let store = self.clone();
        let alias = Alias { present: String::new(), renamed_at_us: 0 };
        let sought = Aliases { version: None, by_former: BTreeMap::from([(id.to_owned(), alias)]) };
        blocking(move || {
            let mut found = Vec::new();
            for table in tables::all().filter(|table| references(table).next().is_some()) {
                if store.names_any(table, &sought)? {
                    found.push(table.name);
                }
            }
            Ok(found)
        })
        .await
    }

    fn names_any(&self, table: &Table, sought: &Aliases) -> Result<bool> {
        let key = &table.columns[0];
        let others = references(table).filter(|column| column.name != key.name);
        let ids = Arc::new(Schema::new([key].into_iter().chain(others).map(Column::field).collect::<Vec<_>>()));
        let state = self.log(table.name).load(None)?;
        for file in state.iter().flat_map(|state| state.files.values()) {
            if is_series(table) && !sought.by_former.keys().any(|id| may_hold(file, id)) {
                continue;
            }
            if sought.follow(table, &self.read_files(std::slice::from_ref(file), &ids)?)?.changed.true_count() > 0 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Replaces the whole of `asset_aliases` in one commit, so that no reader meets a chain or a loop.
    fn edit_aliases(&self, edit: &dyn Fn(&mut Aliases) -> Result<()>) -> Result<()> {
        let table = &ASSET_ALIASES;
        self.log(table.name).transact(&mut |state| {
            self.check_columns(table, state)?;
            let mut aliases = Aliases::of_state(self, state)?;
            edit(&mut aliases)?;
            let mut rows = RowBuilder::new(table);
            for (former, alias) in aliases.by_former {
                rows.push(&[Value::Text(former), Value::Text(alias.present), Value::Time(alias.renamed_at_us)])
                    .map_err(|invalid| Error::invalid(table.name, invalid.to_string()))?;
            }
            let mut change = Change::new("WRITE", table.schema());
            change.remove.extend(state.iter().flat_map(|state| state.files.values().cloned()));
            if !rows.is_empty() {
                change.add.push(self.write_file(table.name, &Layout::of(table), &[rows.finish()])?);
            }
            Ok(Some(change))
        })?;
        Ok(())
    }

    fn move_all(&self) -> Result<Vec<Moved>> {
        let aliases = Aliases::load(self)?;
        let mut moved = Vec::new();
        if aliases.by_former.is_empty() {
            return Ok(moved);
        }
        self.log(ASSET_ALIASES.name).sync()?;
        for table in tables::all().filter(|table| references(table).next().is_some()) {
            moved.push(self.move_rows(table, &aliases)?);
        }
        moved.retain(|moved| moved.rows > 0);
        Ok(moved)
    }

    fn move_rows(&self, table: &'static Table, aliases: &Aliases) -> Result<Moved> {
        let none = Moved { table: table.name, rows: 0, joined: 0 };
        let mut moved = none;
        // By the names of the files. When another writer commits first, only its files are left to do.
        let mut done: BTreeMap<Vec<String>, Parted> = BTreeMap::new();
        self.log(table.name).transact(&mut |state| {
            moved = none;
            let Some(state) = state else { return Ok(None) };
            let mut due = aliases.clone();
            due.by_former.retain(|_, alias| Some(&alias.renamed_at_us) > state.positions.get(WRITER));
            let Some(latest_us) = due.latest_us() else { return Ok(None) };
            self.check_columns(table, Some(state))?;

            let mut change = Change::new("UPDATE", table.schema());
            let (mut former, mut present) = (Vec::new(), Vec::new());
            for files in file_groups(table, state) {
                let names: Vec<String> = files.iter().map(|file| file.name().to_owned()).collect();
                if !done.contains_key(&names) {
                    done.insert(names.clone(), self.part(table, &files, &due)?);
                }
                let parted = &done[&names];
                if parted.former.is_some() || parted.present.is_some() {
                    former.extend(parted.former.clone());
                    present.extend(parted.present.clone());
                    change.remove.extend(files);
                    change.add.extend(parted.rest.clone());
                }
            }
            if former.is_empty() {
                change = Change::new("UPDATE", table.schema());
            } else {
                moved.rows = count(&former);
                let given = moved.rows + count(&present);
                // Of two rows with one key, the later one's values stand.
                let files = self.write_sorted(table, former.into_iter().chain(present))?;
                moved.joined = given - files.iter().map(|draft| draft.file.rows).sum::<u64>();
                change.add.extend(files);
            }
            change.position = Some((WRITER.into(), latest_us));
            Ok(Some(change))
        })?;
        Ok(moved)
    }

    fn part(&self, table: &Table, files: &[DataFile], due: &Aliases) -> Result<Parted> {
        let targets: BTreeSet<&str> = due.by_former.values().map(|alias| alias.present.as_str()).collect();
        let mut ids = due.by_former.keys().map(String::as_str).chain(targets.iter().copied());
        if is_series(table) && !ids.any(|id| may_hold(&files[0], id)) {
            return Ok(Parted::default());
        }
        let layout = Layout::of(table);
        let followed = due.follow(table, &self.read_files(files, &layout.schema)?)?;
        let could_meet: BooleanArray = if is_series(table) {
            followed.rows.column(0).as_string::<i32>().iter().map(|id| id.map(|id| targets.contains(id))).collect()
        } else {
            vec![true; followed.rows.num_rows()].into()
        };
        let pick = |wanted: &BooleanArray| {
            filter_record_batch(&followed.rows, wanted).map(|rows| (rows.num_rows() > 0).then_some(rows))
        };
        let stays = not(&could_meet)?;
        let rest = pick(&stays)?.filter(|_| could_meet.true_count() > 0);
        Ok(Parted {
            former: pick(&followed.changed)?,
            present: pick(&not(&or(&followed.changed, &stays)?)?)?,
            rest: rest.map(|rest| self.write_file(table.name, &layout, &[rest])).transpose()?,
        })
    }

    fn write_sorted(
        &self,
        table: &'static Table,
        batches: impl Iterator<Item = RecordBatch>,
    ) -> Result<Vec<Arc<Draft>>> {
        let mut pending = Pending::new(table, self.local_path().map(Into::into));
        for batch in batches {
            if pending.push(batch) {
                pending.sort_chunk()?;
            }
        }
        pending.sort_chunk()?;
        let mut plan = Plan::new(self, table, &pending, true);
        plan.compare(None)?;
        Ok(plan.change(None)?.add)
    }
}

fn add(aliases: &mut Aliases, old: &str, new: &str, now_us: i64) -> Result<()> {
    let refuse = |reason: String| Err(Error::invalid(ASSET_ALIASES.name, reason));
    if old == new {
        return refuse(format!("{old} cannot be its own former id"));
    }
    for (id, other) in [(old, new), (new, old)] {
        if let Some(present) = aliases.present(id).filter(|present| *present != other) {
            return refuse(format!("{id} is a former id of {present}"));
        }
    }
    // A clock that was set back must not make this rename look as if the tables had taken it.
    let renamed_at_us = aliases.latest_us().map_or(now_us, |latest_us| now_us.max(latest_us + 1));
    aliases.by_former.remove(new);
    for alias in aliases.by_former.values_mut().filter(|alias| alias.present == old) {
        alias.present = new.into();
    }
    aliases.by_former.insert(old.into(), Alias { present: new.into(), renamed_at_us });
    Ok(())
}

/// Whether the table is a node's time series, which can be far larger than memory.
fn is_series(table: &Table) -> bool {
    rows::series_column(table).is_some() && references(table).map(|column| column.name).eq([table.columns[0].name])
}

fn may_hold(file: &DataFile, node_id: &str) -> bool {
    let id = Value::Text(node_id.into());
    file.bounds.get("node_id").is_none_or(|(least, greatest)| *least <= id && id <= *greatest)
}

/// A series is read a file at a time, and any other table whole.
fn file_groups(table: &Table, state: &State) -> Vec<Vec<DataFile>> {
    let files: Vec<DataFile> = state.files.values().cloned().collect();
    files.chunks(if is_series(table) { 1 } else { usize::MAX }).map(<[DataFile]>::to_vec).collect()
}

fn count(batches: &[RecordBatch]) -> u64 {
    batches.iter().map(|batch| batch.num_rows() as u64).sum()
}
