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
    #[error("{path} {reason}. {}", remedy(reason))]
    Damaged { path: String, reason: String },
    #[error("version {version} of {table} is no longer kept; `keep_runs` under [maintain] sets how many runs are")]
    Expired { table: String, version: Version },
    #[error("{table} was removed or made anew after the run that had it. `groundwatch run` makes new results")]
    Replaced { table: String },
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

/// The reason of an [`Error::Damaged`] that another Delta writer caused.
pub(crate) const FOREIGN: &str = "was written by another program";

fn remedy(reason: &str) -> &'static str {
    if reason == FOREIGN {
        "`groundwatch repair` sets that program's commits aside, and says how to import their rows"
    } else {
        "`groundwatch maintain --check` names all damage, and `groundwatch repair` mends it or says what does"
    }
}

impl Error {
    /// Whether something is wrong with what the store holds, rather than with the way to it.
    pub(crate) fn is_damage(&self) -> bool {
        matches!(self, Self::Damaged { .. } | Self::Expired { .. } | Self::Replaced { .. })
    }

    pub(crate) fn without_remedy(&self) -> String {
        match self {
            Self::Damaged { path, reason } => format!("{path} {reason}"),
            other => other.to_string(),
        }
    }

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
