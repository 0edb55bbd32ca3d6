//! What can go wrong in a store.

use std::io::{self, ErrorKind};

use crate::Version;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("cannot {action} {path}: {source}")]
    Io { action: &'static str, path: String, source: io::Error },
    #[error("cannot {action} {path}: {source}")]
    Remote { action: &'static str, path: String, source: Box<object_store::Error> },
    #[error("cannot use the store at {location}: {reason}")]
    Location { location: String, reason: String },
    #[error("{path} was written by a newer groundwatch ({detail}). Upgrade groundwatch to use it")]
    Newer { path: String, detail: String },
    #[error("{path} {reason}. Run `groundwatch maintain --check`, and restore what it names from a backup")]
    Damaged { path: String, reason: String },
    #[error("version {version} of {table} is no longer kept; `keep_runs` under [maintain] sets how many runs are")]
    Expired { table: String, version: Version },
    #[error("cannot change {table}: {reason}")]
    Invalid { table: String, reason: String },
    #[error("other writers kept changing {table}, so nothing was written. Try again")]
    Contended { table: String },
    #[error(transparent)]
    Arrow(#[from] arrow::error::ArrowError),
    #[error(transparent)]
    Parquet(#[from] parquet::errors::ParquetError),
    #[error("cannot write the Delta log: {0}")]
    Log(Box<dyn std::error::Error + Send + Sync>),
    #[error("the store's work was interrupted: {0}")]
    Interrupted(#[from] tokio::task::JoinError),
}

impl Error {
    /// Whether the same call can succeed once space is freed.
    pub fn is_disk_full(&self) -> bool {
        matches!(self, Self::Io { source, .. } if matches!(source.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded))
    }

    pub(crate) fn io(action: &'static str, path: &std::path::Path, source: io::Error) -> Self {
        Self::Io { action, path: path.display().to_string(), source }
    }

    pub(crate) fn invalid(table: &str, reason: impl Into<String>) -> Self {
        Self::Invalid { table: table.into(), reason: reason.into() }
    }

    pub(crate) fn location(location: &str, reason: impl ToString) -> Self {
        Self::Location { location: location.into(), reason: reason.to_string() }
    }

    pub(crate) fn log(source: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Log(source.into())
    }
}
