//! Why a statement gave no answer.

use std::io;
use std::path::PathBuf;

use arrow::error::ArrowError;
use datafusion::error::DataFusionError;
use datafusion::sql::sqlparser::parser::ParserError;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(transparent)]
    Engine(#[from] groundwatch_engine::Error),
    #[error("syntax error: {0}")]
    Syntax(String),
    #[error("there is no table {name}. {hint}")]
    NoSuchTable { name: String, hint: String },
    #[error("SQL is read-only here: only queries, EXPLAIN, DESCRIBE and SHOW run. `groundwatch import` loads data")]
    ReadOnly,
    /// The call or the settings are wrong, whatever the store holds.
    #[error("{0}")]
    Usage(String),
    #[error("in the statement on line {line}: {source}")]
    AtLine { line: usize, source: Box<Error> },
    #[error("cannot write {}: {source}", path.display())]
    Unwritable { path: PathBuf, source: io::Error },
    #[error("cannot listen on {address}: {source}. Choose another address with --listen")]
    CannotListen { address: String, source: io::Error },
    #[error("cannot use {} for TLS: {reason}. A valid certificate and its key are needed, in PEM", path.display())]
    BadCertificate { path: PathBuf, reason: String },
    /// The terminal or standard output failed.
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl From<ParserError> for Error {
    fn from(error: ParserError) -> Self {
        Self::Syntax(match error {
            ParserError::TokenizerError(message) | ParserError::ParserError(message) => message,
            ParserError::RecursionLimitExceeded => "the statement is nested too deeply".into(),
        })
    }
}

impl From<DataFusionError> for Error {
    fn from(error: DataFusionError) -> Self {
        match error.find_root() {
            DataFusionError::SQL(cause, _) => ParserError::clone(cause).into(),
            _ => Self::Engine(error.into()),
        }
    }
}

impl From<ArrowError> for Error {
    fn from(error: ArrowError) -> Self {
        Self::Engine(error.into())
    }
}
