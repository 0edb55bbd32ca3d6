//! Data files: what the log knows of one, and how one is written and read back.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use arrow::array::RecordBatch;
use arrow::datatypes::{Field, Schema, SchemaRef};
use bytes::Bytes;
use deltalake::kernel::Add;
use groundwatch_schemas::Value;
use uuid::Uuid;

use crate::codec::{self, Layout};
use crate::log::stats;
use crate::storage::{Lease, Mode, Storage};
use crate::workers::blocking;
use crate::{Result, Store, rows};

/// A Parquet file of a table.
#[derive(Debug, Clone)]
pub struct DataFile {
    /// Within [`Store::object_store`], ready for `object_store::path::Path::parse`.
    pub path: String,
    pub size: u64,
    pub rows: u64,
    /// The least and greatest value of the key, id, date and time columns that hold any.
    pub bounds: BTreeMap<String, (Value, Value)>,
    /// The path within the store.
    pub(crate) key: String,
    pub(crate) checksum: u32,
    /// See [`rows::weight`].
    pub(crate) weight: u64,
    /// A checksum in the log vouches for its entry. The first release wrote none.
    pub(crate) sealed: bool,
    pub(crate) add: Arc<Add>,
    pub(crate) _lease: Lease,
}

impl DataFile {
    /// Whether `rows` and `bounds` can be relied on without reading the file.
    #[doc(hidden)]
    pub fn is_sealed(&self) -> bool {
        self.sealed
    }

    /// The name within the table's folder.
    pub(crate) fn name(&self) -> &str {
        &self.add.path
    }
}

/// A file that is in no log yet. Dropping it removes the file.
#[derive(Debug)]
pub(crate) struct Draft {
    pub(crate) file: DataFile,
    storage: Arc<dyn Storage>,
    kept: AtomicBool,
}

impl Draft {
    /// To be called once a commit names the file, or may do.
    pub(crate) fn keep(&self) {
        self.kept.store(true, Ordering::Relaxed);
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if !*self.kept.get_mut() {
            self.storage.discard(&self.file.key);
        }
    }
}

impl Store {
    /// The bytes are durable on return; the commit syncs the name.
    pub(crate) fn write_file(&self, table: &str, layout: &Layout, batches: &[RecordBatch]) -> Result<Arc<Draft>> {
        let bytes = codec::encode(layout, batches)?;
        let name = format!("part-{}.parquet", Uuid::new_v4().simple());
        let add = stats::describe(name, &bytes, layout, batches, self.storage.now());
        let file = DataFile { sealed: true, ..stats::data_file(self, table, add, &layout.schema, Lease::default())? };
        self.storage.write(&file.key, bytes, Mode::Unique)?;
        Ok(Arc::new(Draft { file, storage: self.storage.clone(), kept: AtomicBool::new(false) }))
    }

    /// A file's bytes, checked against the log, so that damage is never copied into a new file.
    pub(crate) fn fetch(&self, file: &DataFile) -> Result<Bytes> {
        let bytes = self.storage.read(&file.key)?.ok_or_else(|| self.damaged(&file.key, "is missing"))?;
        if bytes.len() as u64 != file.size {
            return Err(self.damaged(&file.key, format!("has {} bytes, not {}", bytes.len(), file.size)));
        }
        if crc32fast::hash(&bytes) != file.checksum {
            return Err(self.damaged(&file.key, "does not match its checksum"));
        }
        Ok(bytes)
    }

    /// Fails unless each file's bytes are those that were written.
    #[doc(hidden)]
    pub async fn verify(&self, files: Vec<DataFile>) -> Result<()> {
        let store = self.clone();
        blocking(move || files.iter().try_for_each(|file| store.fetch(file).map(drop))).await
    }

    /// Verifies a file's bytes and, unless a checksum vouches for it, what the log says of its rows.
    pub(crate) fn examine(&self, file: &DataFile, schema: &Schema) -> Result<()> {
        let bytes = self.fetch(file)?;
        if file.sealed {
            return Ok(());
        }
        let batches = codec::decode(bytes, schema)?;
        let bounded =
            schema.fields().iter().map(AsRef::as_ref).filter(|field: &&Field| file.bounds.contains_key(field.name()));
        if rows::bounds(&batches, bounded) != file.bounds {
            return Err(self.damaged(&file.key, "does not lie within the bounds that the log gives it"));
        }
        Ok(())
    }

    /// The rows of one or more files, one file after the other, without the columns that are all null.
    pub(crate) fn read_files(&self, files: &[DataFile], schema: &SchemaRef) -> Result<RecordBatch> {
        let mut batches = Vec::new();
        for file in files {
            batches.extend(codec::decode(self.fetch(file)?, schema)?);
        }
        rows::concat(schema, batches)
    }
}

/// The first columns of a schema.
pub(crate) fn leading(schema: &Schema, columns: usize) -> Schema {
    Schema::new(schema.fields()[..columns].to_vec())
}
