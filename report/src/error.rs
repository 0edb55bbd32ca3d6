//! Why a report could not be written.

use std::io;
use std::path::PathBuf;

use chrono::NaiveDate;
use groundwatch_engine::RunId;

use crate::Period;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("{0} has no finished run to report on. Import or ingest some data, then call `groundwatch run`")]
    NoRun(String),
    #[error("write a month as 2025-04, a quarter as 2025-Q2, or a year as 2025")]
    BadPeriod,
    #[error(
        "run {run} has no day of {period}: it covers the days from {from} and before {as_of}. Choose another period, \
         or call `groundwatch run` with a --from and an --as-of that hold it"
    )]
    OutsideRun { period: Period, run: RunId, from: NaiveDate, as_of: NaiveDate },
    #[error(
        "run {0} was made by an earlier release, which did not record what the incident log covers, so its periods \
         cannot be judged. Call `groundwatch run`"
    )]
    EarlierRelease(RunId),
    #[error(
        "run {run} has no {what} \"{name}\". It has {known}. What was imported since needs another `groundwatch run`"
    )]
    NoSuchName { what: &'static str, name: String, run: RunId, known: String },
    #[error(
        "{} holds a report, whose files show every customer. Name another folder for the statement as --out",
        .0.display()
    )]
    HoldsReport(PathBuf),
    #[error(transparent)]
    Engine(#[from] groundwatch_engine::Error),
    #[error(transparent)]
    Jobs(#[from] groundwatch_jobs::Error),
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

impl From<datafusion::error::DataFusionError> for Error {
    fn from(error: datafusion::error::DataFusionError) -> Self {
        Self::Engine(error.into())
    }
}

impl From<minijinja::Error> for Error {
    fn from(error: minijinja::Error) -> Self {
        let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source());
        Self::Layout(causes.map(ToString::to_string).collect::<Vec<_>>().join(": "))
    }
}
