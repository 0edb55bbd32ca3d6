//! Adding and updating rows by key.

mod aliases;
mod merge;
mod pending;
mod plan;
mod rename;

use std::sync::Arc;

use aliases::Aliases;
use arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use arrow::compute::cast;
use arrow::datatypes::Float64Type;
use groundwatch_schemas::{Column, Role, Table};
use pending::Pending;
use plan::Plan;
pub use rename::Moved;

use crate::log::{Change, State};
use crate::workers::blocking;
use crate::{Error, Result, Store, Version, rows};

/// Rows on their way into a table. Nothing reaches the store before [`Upsert::commit`].
///
/// A former id of a node or a line is stored as the present one; see [`Store::rename`].
#[derive(Debug)]
pub struct Upsert {
    store: Store,
    table: &'static Table,
    /// `None` once a write has failed or was cancelled, since some of its rows may be lost.
    pending: Option<Box<Pending>>,
    position: Option<(String, i64)>,
    /// Those that the pending rows follow. `None` before the first write, and in a table that names no asset.
    aliases: Option<Aliases>,
}

/// What an upsert did, counted in distinct keys.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Upserted {
    pub added: u64,
    pub replaced: u64,
    pub unchanged: u64,
    /// The version that it made; `None` if it had nothing to commit.
    pub version: Option<Version>,
}

impl Store {
    pub fn upsert(&self, table: &'static Table) -> Upsert {
        let pending = Pending::new(table, self.local_path().map(Into::into));
        Upsert { store: self.clone(), table, pending: Some(Box::new(pending)), position: None, aliases: None }
    }

    /// Adds rows, durably, and compacts the table. If one of their keys exists, it adds none and gives false.
    pub async fn insert_new(&self, table: &'static Table, batch: RecordBatch) -> Result<bool> {
        let mut upsert = self.upsert(table);
        upsert.write(batch).await?;
        let counts = blocking(move || upsert.commit_if(|counts| counts.replaced + counts.unchanged == 0)).await?;
        // Such tables grow by a file for each row, and are read whole by every query.
        if let Err(error) = self.compact(table).await {
            tracing::warn!("{} was not compacted: {error}", table.name);
        }
        Ok(counts.replaced + counts.unchanged == 0)
    }

    /// Refuses to rewrite a table that has a column which this release would drop.
    pub(crate) fn check_columns(&self, table: &Table, state: Option<&State>) -> Result<()> {
        let mut stored = state.iter().flat_map(|state| state.schema.fields());
        match stored.find(|field| table.position(field.name()).is_none()) {
            Some(field) => Err(Error::Newer {
                path: self.storage.describe(table.name),
                detail: format!("it has a column {}", field.name()),
            }),
            None => Ok(()),
        }
    }
}

impl Upsert {
    /// Lets a few rows take the paths that millions do.
    #[cfg(test)]
    pub(crate) fn with_tiny_limits(mut self) -> Self {
        let limits = pending::Limits { chunk: 7, block: 3, piece: 8, small_window: 5, memory_bytes: 400 };
        self.pending.iter_mut().for_each(|pending| pending.limits = limits);
        self
    }

    /// Makes a null in one of these columns empty the stored value, which it would otherwise leave.
    pub fn clearing(mut self, columns: &'static [&'static str]) -> Self {
        self.pending.iter_mut().for_each(|pending| pending.cleared = columns);
        self
    }

    /// Adds rows, in any order and in bounded memory. A null leaves the value that is stored or was given earlier.
    pub async fn write(&mut self, batch: RecordBatch) -> Result<()> {
        let mut pending = self.take_pending()?;
        if self.aliases.is_none() && aliases::references(self.table).next().is_some() {
            let store = self.store.clone();
            self.aliases = Some(blocking(move || Aliases::load(&store)).await?);
        }
        for part in rows::slices(&batch, pending.limits.chunk as usize) {
            let column =
                |index: usize, name: &str| accept(self.table, &self.table.columns[index], part.column_by_name(name));
            if pending.push(self.under_present_ids(rows::assemble(&self.table.schema(), column)?)?) {
                pending = blocking(move || pending.sort_chunk().map(|()| pending)).await?;
            }
        }
        self.pending = Some(pending);
        Ok(())
    }

    /// Records how far a writer has come, in the same commit as the rows. See [`Store::position`].
    pub fn at_position(&mut self, writer: &str, position: i64) {
        self.position = Some((writer.into(), position));
    }

    /// Stores all rows or none. They are durable on return. After an error, the same rows can safely be sent again.
    pub async fn commit(self) -> Result<Upserted> {
        blocking(move || self.commit_if(|_| true)).await
    }

    /// Counts what [`Self::commit`] would do, and writes nothing.
    pub async fn preview(mut self) -> Result<Upserted> {
        blocking(move || {
            let pending = self.sorted()?;
            let state = self.store.log(self.table.name).load(None)?;
            Plan::new(&self.store, self.table, &pending, false).compare(state.as_ref())
        })
        .await
    }

    fn commit_if(mut self, is_allowed: fn(&Upserted) -> bool) -> Result<Upserted> {
        let pending = self.sorted()?;
        let mut plan = Plan::new(&self.store, self.table, &pending, true);
        let mut counts = Upserted::default();
        let mut is_current = true;
        let version = self.store.log(self.table.name).transact(&mut |state| {
            is_current = self.aliases.as_ref().map_or(Ok(true), |aliases| aliases.is_current(&self.store))?;
            if !is_current {
                return Ok(None);
            }
            counts = plan.compare(state)?;
            let stored_position = |writer| state.and_then(|state| state.positions.get(writer));
            let position = self.position.as_ref().filter(|(writer, at)| stored_position(writer) != Some(at)).cloned();
            if !is_allowed(&counts) || (counts.added + counts.replaced == 0 && position.is_none()) {
                return Ok(None);
            }
            Ok(Some(Change { position, ..plan.change(state)? }))
        })?;
        if is_current {
            return Ok(Upserted { version, ..counts });
        }
        drop(plan);
        self.follow_renames(&pending)?;
        self.commit_if(is_allowed)
    }

    fn under_present_ids(&self, batch: RecordBatch) -> Result<RecordBatch> {
        match self.aliases.as_ref().filter(|aliases| !aliases.by_former.is_empty()) {
            Some(aliases) => Ok(aliases.follow(self.table, &batch)?.rows),
            None => Ok(batch),
        }
    }

    /// Takes the rows in again, after an asset was renamed while they were on their way.
    fn follow_renames(&mut self, stale: &Pending) -> Result<()> {
        self.aliases = Some(Aliases::load(&self.store)?);
        let mut pending = Pending::new(self.table, self.store.local_path().map(Into::into));
        for piece in stale.pieces() {
            if pending.push(self.under_present_ids(stale.load(&piece)?)?) {
                pending.sort_chunk()?;
            }
        }
        self.pending = Some(Box::new(pending));
        Ok(())
    }

    fn sorted(&mut self) -> Result<Box<Pending>> {
        let mut pending = self.take_pending()?;
        pending.sort_chunk()?;
        Ok(pending)
    }

    fn take_pending(&mut self) -> Result<Box<Pending>> {
        self.pending.take().ok_or_else(|| Error::invalid(self.table.name, "an earlier write of this upsert failed"))
    }
}

/// Holds a column to what the store itself relies on. Ranges and rules are for the caller to check.
fn accept(table: &Table, column: &Column, array: Option<&ArrayRef>) -> Result<Option<ArrayRef>> {
    let is_key = column.role == Role::Key;
    let refuse = |reason: &str| Err(Error::invalid(table.name, format!("{} {reason}", column.name)));
    if is_key && array.is_none_or(|array| array.null_count() > 0) {
        return refuse("is part of the key, and a row has none");
    }
    let Some(given) = array.filter(|array| array.null_count() < array.len()) else { return Ok(None) };
    let array = cast(given, &column.kind.data_type())?;
    if array.null_count() > given.null_count() {
        return refuse(&format!("must be of type {}", column.kind.name()));
    }
    match array.as_primitive_opt::<Float64Type>() {
        Some(numbers) if numbers.iter().flatten().any(|number| !number.is_finite()) => {
            refuse("must be a finite number")
        }
        // Adding zero makes -0 and 0 one key.
        Some(numbers) if is_key => Ok(Some(Arc::new(numbers.unary::<_, Float64Type>(|number| number + 0.0)))),
        _ => Ok(Some(array)),
    }
}
