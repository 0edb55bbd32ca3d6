//! Checkpoints: a table's whole state in one Parquet file, so that older commits need not be read or kept.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use arrow::json::LineDelimitedWriter;
use bytes::Bytes;
use deltalake::kernel::{Action, Transaction};
use deltalake::logstore::{StorageConfig, default_logstore};
use deltalake::{DeltaTable, checkpoints};
use object_store::ObjectStoreExt;
use object_store::memory::InMemory;
use object_store::path::Path;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use serde_json::json;
use tokio::runtime::Handle;
use url::Url;

use super::{Listing, Log, State, Version, parse, protocol, to_lines};
use crate::storage::Mode;
use crate::{Error, Result};

type Failure = Box<dyn std::error::Error + Send + Sync>;

impl Log<'_> {
    pub(crate) fn read_checkpoint(&self, version: Version) -> Result<Vec<Action>> {
        let path = self.checkpoint_path(version);
        let bytes = self.store.storage.read(&path)?.ok_or_else(|| self.store.damaged(&path, "is missing"))?;
        // The Parquet reader panics on some damaged pages.
        let decoded =
            catch_unwind(AssertUnwindSafe(|| decode(bytes))).unwrap_or_else(|_| Err("a page cannot be decoded".into()));
        decoded.map_err(|error| self.store.damaged(&path, format!("is not valid ({error})")))
    }

    /// Whether the checkpoint of a state's version is there, and gives that very state.
    pub(crate) fn has_checkpoint(&self, state: &State) -> Result<bool> {
        match self.replay_from(&Listing::default(), Some(state.version), state.version) {
            Ok(read) => Ok(read.checksum == state.checksum),
            Err(error) if error.is_damage() => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// Gives the number of actions written. On return the checkpoint has been read back.
    pub(crate) fn write_checkpoint(&self, state: &State) -> Result<usize> {
        let mut actions = vec![Action::Protocol(protocol()?), Action::Metadata(state.metadata.clone())];
        actions.extend(state.files.values().map(|file| Action::Add(file.add.as_ref().clone())));
        actions.extend(state.positions.iter().map(|(writer, &at)| Action::Txn(Transaction::new(writer, at))));
        let bytes = Handle::current().block_on(Box::pin(encode(to_lines(&actions)?))).map_err(Error::Log)?;
        let path = self.checkpoint_path(state.version);
        // A refusal may mean a rival's sound checkpoint, a damaged one, or on S3 none at all.
        for mode in [Mode::IfAbsent, Mode::Replace] {
            self.store.storage.write(&path, bytes.clone(), mode)?;
            if self.has_checkpoint(state)? {
                return Ok(actions.len());
            }
        }
        Err(Error::log(format!("{} could not be read back after it was written", self.store.storage.describe(&path))))
    }

    /// Writes a checkpoint, and tells other Delta readers to start from it.
    pub(crate) fn write_newest_checkpoint(&self, state: &State) -> Result<()> {
        let hint = json!({"version": state.version, "size": self.write_checkpoint(state)?}).to_string();
        self.store.storage.write(&format!("{}/_last_checkpoint", self.folder()), hint.into(), Mode::Replace).map(drop)
    }
}

/// A checkpoint does not hold its own number, so that of a one-commit table in memory serves for any version.
async fn encode(commit: Bytes) -> Result<Bytes, Failure> {
    let memory = Arc::new(InMemory::new());
    let path = |kind: &str| Path::from(format!("_delta_log/{:020}.{kind}", 0));
    memory.put(&path("json"), commit.into()).await?;
    let log = default_logstore(memory.clone(), memory.clone(), &Url::parse("memory:///")?, &StorageConfig::default());
    let mut table = DeltaTable::new(log);
    table.load().await?;
    checkpoints::create_checkpoint(&table, None).await?;
    Ok(memory.get(&path("checkpoint.parquet")).await?.bytes().await?)
}

fn decode(bytes: Bytes) -> Result<Vec<Action>, Failure> {
    let builder = ParquetRecordBatchReaderBuilder::try_new(bytes)?;
    let columns = ProjectionMask::columns(builder.parquet_schema(), ["protocol", "metaData", "add", "txn"]);
    let mut lines = LineDelimitedWriter::new(Vec::new());
    for batch in builder.with_projection(columns).build()? {
        lines.write(&batch?)?;
    }
    lines.finish()?;
    Ok(parse(&lines.into_inner())?)
}
