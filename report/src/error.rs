//! Why a report could not be written.

use std::io;
use std::path::PathBuf;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("{0} has no finished run to report on. Import or ingest some data, then call `groundwatch run`")]
    NoRun(String),
    #[error(transparent)]
    Engine(#[from] groundwatch_engine::Error),
    #[error("cannot write {}: {source}. Name a writable folder with room in it as --out", path.display())]
    Write { path: PathBuf, source: io::Error },
    #[error("the report could not be laid out, which is a fault in groundwatch: {0}")]
    Layout(String),
}

impl From<arrow::error::ArrowError> for Error {
    fn from(error: arrow::error::ArrowError) -> Self {
        Self::Engine(error.into())
    }
}

impl From<minijinja::Error> for Error {
    fn from(error: minijinja::Error) -> Self {
        let cause = std::error::Error::source(&error).map(|cause| format!(": {cause}"));
        Self::Layout(format!("{error}{}", cause.unwrap_or_default()))
    }
}
