//! Opening a store, and reading it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use groundwatch_schemas::Table;
use object_store::ObjectStore;
use url::Url;

use crate::log::State;
use crate::storage::{Local, Mode, S3, Storage};
use crate::workers::blocking;
use crate::{DataFile, Error, Keep, Result, Simulation, Version, rows};

/// Raised when an older release could misread or harm what this one writes.
const FORMAT: u64 = 1;
const FORMAT_FILE: &str = "_groundwatch.json";
/// Present while a backup or a restore fills the store.
pub(crate) const UNFINISHED_FILE: &str = "_unfinished";

#[derive(serde::Serialize, serde::Deserialize)]
struct Format {
    format: u64,
}

/// A set of tables in a folder or a bucket. Any number of processes may use it at once.
#[derive(Debug, Clone)]
pub struct Store {
    location: Arc<str>,
    root: Option<Arc<PathBuf>>,
    pub(crate) storage: Arc<dyn Storage>,
    pub(crate) keep: Keep,
}

/// One version of a table. Cleanup leaves its files alone while any of them is held.
#[derive(Debug, Clone)]
pub struct Snapshot {
    pub version: Version,
    pub schema: SchemaRef,
    pub files: Vec<DataFile>,
}

impl Store {
    /// Opens a folder or `s3://bucket/prefix`. Nothing is created before the first write.
    pub async fn open(location: &str) -> Result<Self> {
        let store = match location.split_once("://") {
            Some(("s3", _)) => Self::new(location, None, Arc::new(S3::new(location)?)),
            Some(_) => return Err(Error::location(location, "give a folder or s3://BUCKET/PREFIX")),
            None => Self::local(location, None)?,
        };
        blocking(move || store.check_format().map(|()| store)).await
    }

    /// A store in a folder, whose disk and clock are a simulation's.
    #[doc(hidden)]
    pub fn simulated(folder: &Path, simulation: &Simulation) -> Result<Self> {
        let store = Self::local(&folder.to_string_lossy(), Some(simulation.clone()))?;
        store.check_format().map(|()| store)
    }

    fn local(location: &str, simulation: Option<Simulation>) -> Result<Self> {
        let local = Local::new(location, simulation)?;
        Ok(Self::new(location, Some(local.root().into()), Arc::new(local)))
    }

    fn new(location: &str, root: Option<PathBuf>, storage: Arc<dyn Storage>) -> Self {
        Self { location: location.into(), root: root.map(Arc::new), storage, keep: Keep::default() }
    }

    /// Sets how much history cleanup leaves.
    pub fn keeping(self, keep: Keep) -> Self {
        Self { keep, ..self }
    }

    pub fn location(&self) -> &str {
        &self.location
    }

    pub fn local_path(&self) -> Option<&Path> {
        self.root.as_deref().map(PathBuf::as_path)
    }

    /// What a query engine reads the files through. [`DataFile::path`] is relative to it.
    pub fn object_store(&self) -> (Url, Arc<dyn ObjectStore>) {
        self.storage.object_store()
    }

    /// A table's newest version, or the one asked for. `None` if it was never written.
    /// Fails if one of its files is missing or has the wrong size.
    pub async fn snapshot(&self, table: &str, at: Option<Version>) -> Result<Option<Snapshot>> {
        let (store, table) = (self.clone(), table.to_owned());
        blocking(move || store.log(&table).load(at)?.map(|state| store.snapshot_of(&table, state)).transpose()).await
    }

    pub(crate) fn snapshot_of(&self, table: &str, state: State) -> Result<Snapshot> {
        self.check_sizes(table, &state)?;
        Ok(Snapshot { version: state.version, files: state.files.into_values().collect(), schema: state.schema })
    }

    /// Whether anything was ever written here.
    pub async fn exists(&self) -> Result<bool> {
        let store = self.clone();
        blocking(move || Ok(store.storage.read(FORMAT_FILE)?.is_some())).await
    }

    pub async fn version(&self, table: &str) -> Result<Option<Version>> {
        let (store, table) = (self.clone(), table.to_owned());
        blocking(move || Ok(store.log(&table).list()?.newest())).await
    }

    /// All rows of a small table, sorted by key.
    pub async fn read(&self, table: &'static Table) -> Result<RecordBatch> {
        let store = self.clone();
        blocking(move || store.read_state(table, store.log(table.name).load(None)?.as_ref())).await
    }

    /// The position that this writer last committed. It is durable, and so are the rows before it.
    pub async fn position(&self, table: &'static Table, writer: &str) -> Result<Option<i64>> {
        let (store, writer) = (self.clone(), writer.to_owned());
        blocking(move || {
            let log = store.log(table.name);
            let Some(state) = log.load(None)? else { return Ok(None) };
            log.sync()?;
            Ok(state.positions.get(&writer).copied())
        })
        .await
    }

    pub(crate) fn read_state(&self, table: &Table, state: Option<&State>) -> Result<RecordBatch> {
        let files: Vec<_> = state.iter().flat_map(|state| state.files.values().cloned()).collect();
        let schema = table.schema();
        if files.is_empty() {
            return Ok(RecordBatch::new_empty(schema));
        }
        rows::widen(&rows::sort(&self.read_files(&files, &schema)?, table.key().len())?, &schema)
    }

    /// The folders that may hold a table, sorted.
    pub(crate) fn table_names(&self) -> Result<BTreeSet<String>> {
        let folders = self.storage.list("")?.into_iter().filter(|entry| entry.is_folder);
        Ok(folders.map(|entry| entry.name).filter(|name| is_table_name(name)).collect())
    }

    /// Fails for a place that holds no store, which is more likely a slip than something to maintain or copy.
    pub(crate) fn check_exists(&self) -> Result<()> {
        match self.storage.read(FORMAT_FILE)? {
            Some(_) => Ok(()),
            None => Err(Error::location(&self.location, format!("there is no store there ({FORMAT_FILE} is missing)"))),
        }
    }

    fn check_sizes(&self, table: &str, state: &State) -> Result<()> {
        let sizes: BTreeMap<_, _> =
            self.storage.list(table)?.into_iter().map(|entry| (entry.name, entry.size)).collect();
        for (name, file) in &state.files {
            match sizes.get(name) {
                Some(&size) if size == file.size => {}
                Some(size) => return Err(self.damaged(&file.key, format!("has {size} bytes, not {}", file.size))),
                None => return Err(self.damaged(&file.key, "is missing")),
            }
        }
        Ok(())
    }

    fn check_format(&self) -> Result<()> {
        if self.storage.read(UNFINISHED_FILE)?.is_some() {
            let reason = "a backup or restore into it has not finished. If that was stopped, remove it and start again";
            return Err(Error::location(&self.location, reason));
        }
        let Some(bytes) = self.storage.read(FORMAT_FILE)? else { return Ok(()) };
        let Format { format } = serde_json::from_slice(&bytes).map_err(|error| {
            Error::location(
                &self.location,
                format!("{FORMAT_FILE} is damaged ({error}). Write {{\"format\": {FORMAT}}} in it"),
            )
        })?;
        if format > FORMAT {
            let detail = format!("store format {format}; this one reads up to {FORMAT}");
            return Err(Error::Newer { path: self.location.to_string(), detail });
        }
        Ok(())
    }

    pub(crate) fn mark_format(&self) -> Result<()> {
        if self.storage.read(FORMAT_FILE)?.is_none() {
            let text = serde_json::to_vec(&Format { format: FORMAT }).map_err(Error::log)?;
            self.storage.write(FORMAT_FILE, text.into(), Mode::IfAbsent)?;
        }
        Ok(())
    }

    pub(crate) fn damaged(&self, path: &str, reason: impl Into<String>) -> Error {
        Error::Damaged { path: self.storage.describe(path), reason: reason.into() }
    }
}

/// Folders such as `_journal` and `lost+found` are not tables.
pub(crate) fn is_table_name(name: &str) -> bool {
    name.starts_with(char::is_alphanumeric) && name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c))
}
