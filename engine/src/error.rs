//! Why a query or a run could not be done.

use arrow::error::ArrowError;
use datafusion::error::DataFusionError;

use crate::RunId;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(transparent)]
    Store(#[from] groundwatch_store::Error),
    #[error("{}", describe(.0))]
    Sql(#[from] DataFusionError),
    #[error(transparent)]
    Arrow(#[from] ArrowError),
    #[error("there is no run {0}. `groundwatch sql 'SELECT run_id, as_of FROM runs'` lists those that are kept")]
    NoSuchRun(RunId),
    #[error("the record of run {run} cannot be read: {reason}. `groundwatch maintain --check` verifies the store")]
    BadRun { run: RunId, reason: String },
    #[error("version {version} of `parameters` cannot be used: {reason}. Restore an earlier one with `calibrate`")]
    BadParameters { version: i64, reason: String },
    #[error("{0}")]
    Cluster(String),
    #[error("{name}.sql, line {line}: {reason}")]
    BadQuery { name: String, line: usize, reason: String },
}

fn describe(error: &DataFusionError) -> String {
    match error.find_root() {
        DataFusionError::ResourcesExhausted(detail) => {
            format!("the work needs more memory than `memory_limit` allows; raise it. {detail}")
        }
        DataFusionError::External(cause) => cause.to_string(),
        DataFusionError::Execution(message) => message.clone(),
        root if is_parquet(root) => format!(
            "a table's file cannot be read ({}). `groundwatch maintain --check` names all damage, and \
             `groundwatch repair` mends it or says what does",
            root.strip_backtrace()
        ),
        root => root.strip_backtrace(),
    }
}

/// A bad footer comes from the Parquet reader itself, and a bad page by way of Arrow.
fn is_parquet(error: &DataFusionError) -> bool {
    match error {
        DataFusionError::ArrowError(cause, _) => matches!(**cause, ArrowError::ParquetError(_)),
        error => matches!(error, DataFusionError::ParquetError(_)),
    }
}
