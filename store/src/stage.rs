//! Replacing the whole content of a result table.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, RecordBatch};
use arrow::datatypes::{Field, Float64Type, Schema, SchemaRef};
use groundwatch_schemas::tables;

use crate::codec::Layout;
use crate::file::Draft;
use crate::log::{Change, to_delta};
use crate::storage::Lease;
use crate::store::is_table_name;
use crate::workers::blocking;
use crate::{DataFile, Error, Result, Store, Version, rows};

const HAS_KEY: &str = "it has a key, so a result cannot replace it";

/// A result table's next content, while it is written. Dropping it removes the new files.
#[derive(Debug)]
pub struct Staging {
    store: Store,
    batches: Vec<RecordBatch>,
    weight: u64,
    staged: Staged,
}

/// A result table's next content, in files that can be read but are not yet in its log.
#[derive(Debug)]
pub struct Staged {
    pub(crate) table: String,
    schema: SchemaRef,
    files: Vec<DataFile>,
    drafts: Vec<Arc<Draft>>,
    writing: Lease,
}

impl Store {
    pub fn stage(&self, name: &str, schema: SchemaRef) -> Result<Staging> {
        if tables::find(&name.to_lowercase()).is_some() {
            return Err(Error::invalid(name, HAS_KEY));
        }
        self.stage_own(name, schema)
    }

    /// For a user's own query, which may have had its name before an input did. [`Self::publish`] guards that input's rows.
    #[doc(hidden)]
    pub fn stage_own(&self, name: &str, schema: SchemaRef) -> Result<Staging> {
        if !is_table_name(name) {
            return Err(Error::invalid(name, "a table's name must be of letters, digits, _ and -"));
        }
        to_delta(name, &schema)?;
        // The log keeps no Arrow metadata, so with it no two schemas would compare equal.
        let plain = schema.fields().iter().map(|f| Field::new(f.name(), f.data_type().clone(), f.is_nullable()));
        let staged = Staged {
            table: name.into(),
            schema: Arc::new(Schema::new(plain.collect::<Vec<_>>())),
            files: Vec::new(),
            drafts: Vec::new(),
            writing: Lease::default(),
        };
        Ok(Staging { store: self.clone(), batches: Vec::new(), weight: 0, staged })
    }

    /// Makes the staged files the table's content, durably. If they already are, there is no new version.
    pub async fn publish(&self, staged: Staged) -> Result<Version> {
        let store = self.clone();
        blocking(move || {
            let mut current = Version(0);
            let committed = store.log(&staged.table).transact(&mut |state| {
                let has_key = state.is_some_and(|state| state.schema.fields().iter().any(|field| !field.is_nullable()));
                if has_key && tables::find(&staged.table).is_some() {
                    return Err(Error::invalid(&staged.table, HAS_KEY));
                }
                let is_live = |file: &DataFile| state.is_some_and(|state| state.files.contains_key(file.name()));
                let is_draft = |file: &DataFile| staged.drafts.iter().any(|draft| draft.file.key == file.key);
                let is_staged = |file: &DataFile| staged.files.iter().any(|staged| staged.key == file.key);
                let live = state.iter().flat_map(|state| state.files.values());
                let change = Change {
                    add: staged.drafts.clone(),
                    restore: staged.files.iter().filter(|file| !is_live(file) && !is_draft(file)).cloned().collect(),
                    remove: live.filter(|file| !is_staged(file)).cloned().collect(),
                    ..Change::new("WRITE", staged.schema.clone())
                };
                current = state.map_or(current, |state| state.version);
                let is_same = state.is_some_and(|state| state.schema == staged.schema)
                    && change.remove.is_empty()
                    && staged.files.iter().all(is_live);
                Ok((!is_same).then_some(change))
            })?;
            Ok(committed.unwrap_or(current))
        })
        .await
    }
}

impl Staging {
    /// Adds rows. NaN and infinities become null.
    pub async fn write(&mut self, batch: RecordBatch) -> Result<()> {
        let schema = self.staged.schema.clone();
        if let Some(field) = schema.fields().iter().find(|field| batch.column_by_name(field.name()).is_none()) {
            return Err(Error::invalid(&self.staged.table, format!("the rows have no column {}", field.name())));
        }
        let columns = rows::widen(&batch, &schema)?.columns().iter().map(finite).collect();
        for part in rows::slices(&RecordBatch::try_new(schema, columns)?, rows::FILE_WEIGHT as usize) {
            self.weight += rows::weight(&part);
            self.batches.push(part);
            if self.weight >= rows::FILE_WEIGHT {
                self.cut().await?;
            }
        }
        Ok(())
    }

    /// Carries a file of the table's present content into the next, unchanged.
    pub fn keep(&mut self, file: &DataFile) {
        self.staged.files.push(file.clone());
    }

    /// Ends the current file, if it has rows.
    pub async fn cut(&mut self) -> Result<()> {
        if self.batches.is_empty() {
            return Ok(());
        }
        let (store, table, batches) =
            (self.store.clone(), self.staged.table.clone(), std::mem::take(&mut self.batches));
        let layout = Layout { schema: self.staged.schema.clone(), keys: 0 };
        let (draft, writing) =
            blocking(move || Ok((store.write_file(&table, &layout, &batches)?, store.storage.lease(&table)))).await?;
        self.weight = 0;
        self.staged.writing = writing;
        self.staged.files.push(draft.file.clone());
        self.staged.drafts.push(draft);
        Ok(())
    }

    pub async fn finish(mut self) -> Result<Staged> {
        self.cut().await?;
        Ok(self.staged)
    }
}

impl Staged {
    pub fn files(&self) -> &[DataFile] {
        &self.files
    }
}

fn finite(column: &ArrayRef) -> ArrayRef {
    match column.as_primitive_opt::<Float64Type>() {
        Some(numbers) if !numbers.values().iter().all(|number| number.is_finite()) => {
            Arc::new(numbers.unary_opt::<_, Float64Type>(|number| number.is_finite().then_some(number)))
        }
        _ => column.clone(),
    }
}
