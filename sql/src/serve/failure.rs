//! Errors as PostgreSQL clients expect them, each with its SQLSTATE.

use arrow::error::ArrowError;
use datafusion::common::SchemaError;
use datafusion::error::DataFusionError;
use datafusion_postgres::pgwire::error::{ErrorInfo, PgWireError};

use crate::Error;

#[derive(Debug, Clone, Copy)]
pub(super) enum Code {
    Protocol,
    Unsupported,
    BadData,
    DivisionByZero,
    BadValue,
    ReadOnly,
    NoTransaction,
    FailedTransaction,
    NotAuthorized,
    WrongPassword,
    BadStatement,
    Syntax,
    NoSuchColumn,
    NoSuchVariable,
    NoSuchTable,
    OutOfMemory,
    TooManyClients,
    TooComplex,
    Canceled,
    Internal,
}

impl Code {
    fn sqlstate(self) -> &'static str {
        match self {
            Self::Protocol => "08P01",
            Self::Unsupported => "0A000",
            Self::BadData => "22000",
            Self::DivisionByZero => "22012",
            Self::BadValue => "22023",
            Self::ReadOnly => "25006",
            Self::NoTransaction => "25P01",
            Self::FailedTransaction => "25P02",
            Self::NotAuthorized => "28000",
            Self::WrongPassword => "28P01",
            Self::BadStatement => "42000",
            Self::Syntax => "42601",
            Self::NoSuchColumn => "42703",
            Self::NoSuchVariable => "42704",
            Self::NoSuchTable => "42P01",
            Self::OutOfMemory => "53200",
            Self::TooManyClients => "53300",
            Self::TooComplex => "54001",
            Self::Canceled => "57014",
            Self::Internal => "XX000",
        }
    }

    fn of(error: &DataFusionError) -> Self {
        match error.find_root() {
            DataFusionError::ResourcesExhausted(_) => Self::OutOfMemory,
            DataFusionError::NotImplemented(_) => Self::Unsupported,
            DataFusionError::SchemaError(cause, _) if matches!(**cause, SchemaError::FieldNotFound { .. }) => {
                Self::NoSuchColumn
            }
            DataFusionError::Plan(_) | DataFusionError::SchemaError(..) => Self::BadStatement,
            DataFusionError::ArrowError(cause, _) if matches!(**cause, ArrowError::DivideByZero) => {
                Self::DivisionByZero
            }
            DataFusionError::ArrowError(..) | DataFusionError::Execution(_) => Self::BadData,
            _ => Self::Internal,
        }
    }
}

pub(super) fn failure(code: Code, message: impl Into<String>) -> PgWireError {
    // The protocol ends a text at its first zero byte.
    let message = message.into().replace('\0', r"\0");
    PgWireError::UserError(Box::new(ErrorInfo::new("ERROR".into(), code.sqlstate().into(), message)))
}

impl From<Error> for PgWireError {
    fn from(error: Error) -> Self {
        let code = match &error {
            Error::Syntax(_) => Code::Syntax,
            Error::NoSuchTable { .. } => Code::NoSuchTable,
            Error::ReadOnly => Code::ReadOnly,
            Error::Engine(groundwatch_engine::Error::Sql(cause)) => Code::of(cause),
            Error::Engine(groundwatch_engine::Error::Arrow(_)) => Code::BadData,
            _ => Code::Internal,
        };
        match code {
            Code::OutOfMemory => failure(code, "the query needs more memory than the server's query_memory_limit"),
            _ => failure(code, error.to_string()),
        }
    }
}
