//! Why a run failed.

use std::path::PathBuf;

use chrono::NaiveDate;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(transparent)]
    Engine(#[from] groundwatch_engine::Error),
    #[error("--from {from} must be before --as-of {as_of}; a run covers the days up to, but not including, that one")]
    EmptySpan { from: NaiveDate, as_of: NaiveDate },
    #[error(
        "--as-of {as_of} is before all data: a run covers the days before it, and the data start on {first_day}. \
         No run was recorded, so the last one stays the latest"
    )]
    BeforeAllData { as_of: NaiveDate, first_day: NaiveDate },
    #[error("cannot read {}: {source}. Check queries_dir in the settings", path.display())]
    Unreadable { path: PathBuf, source: std::io::Error },
    #[error("{0}")]
    Invalid(String),
    #[error("{file}: {source}\nNothing was changed: the last finished run's results still stand.")]
    Job { file: String, source: Box<Error> },
}

macro_rules! through_engine {
    ($($source:ty),*) => {$(
        impl From<$source> for Error {
            fn from(error: $source) -> Self {
                Self::Engine(error.into())
            }
        }
    )*};
}

through_engine!(groundwatch_store::Error, datafusion::error::DataFusionError, arrow::error::ArrowError);

impl From<tokio::task::JoinError> for Error {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::Invalid(format!("a job stopped unexpectedly, which is a bug in groundwatch: {error}"))
    }
}
