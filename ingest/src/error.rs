//! Why an ingester does not start, or stops.

use std::io;
use std::path::PathBuf;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting or flag is wrong.
    #[error("{0}")]
    Settings(String),
    /// The broker, or the certificate that it showed, will not do; trying again would not help.
    #[error("{0}")]
    Refused(String),
    #[error("another ingester is already running with {0}. Stop it, or give each ingester its own --client-id")]
    AlreadyRunning(String),
    #[error("cannot use the journal in {}: {source}", folder.display())]
    Journal { folder: PathBuf, source: io::Error },
    #[error("{0}. What was acknowledged is safe in the journal, and the next start will store it")]
    Unflushed(Box<Error>),
    #[error("cannot {action}: {source}")]
    Io { action: String, source: io::Error },
    #[error(transparent)]
    Store(#[from] groundwatch_store::Error),
    #[error(transparent)]
    Arrow(#[from] arrow::error::ArrowError),
    #[error("a part of the ingester failed unexpectedly; what was acknowledged is safe in the journal")]
    Panicked,
}

impl Error {
    pub(crate) fn io(action: impl Into<String>) -> impl FnOnce(io::Error) -> Self {
        |source| Self::Io { action: action.into(), source }
    }

    pub(crate) fn is_disk_full(&self) -> bool {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        match self {
            Self::Journal { source, .. } => matches!(source.kind(), StorageFull | QuotaExceeded | FileTooLarge),
            Self::Store(error) => error.is_disk_full(),
            _ => false,
        }
    }

    /// The error in words, for a log line about a write that will be tried again.
    pub(crate) fn as_fault(&self) -> String {
        if self.is_disk_full() { format!("the disk is full ({self})") } else { self.to_string() }
    }
}

impl From<tokio::task::JoinError> for Error {
    fn from(_: tokio::task::JoinError) -> Self {
        Self::Panicked
    }
}
