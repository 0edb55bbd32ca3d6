//! Why an import was refused, and the limits past which a file is.

use std::io;

use arrow::error::ArrowError;
use groundwatch_schemas::Invalid;

pub(crate) use groundwatch_values::quoted;

/// Why an import failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The options are wrong whatever the files hold.
    #[error("{0}")]
    Usage(String),
    /// A file cannot be read as it stands. Nothing was written.
    #[error("{0}")]
    Refused(String),
    #[error(transparent)]
    Store(#[from] groundwatch_store::Error),
    /// Tables are committed one by one, so the store can fail between two of them.
    #[error("{committed} stored, but {failed} was not; the same command is safe to repeat: {source}")]
    Partial { committed: String, failed: &'static str, source: Box<groundwatch_store::Error> },
}

impl From<ArrowError> for Error {
    fn from(error: ArrowError) -> Self {
        Self::Store(error.into())
    }
}

pub(crate) type Result<T, E = Refusal> = std::result::Result<T, E>;

/// What is wrong with a file, where, and what to do about it.
#[derive(Debug)]
pub(crate) struct Refusal {
    sheet: Option<String>,
    row: Option<u64>,
    column: Option<&'static str>,
    problem: String,
    remedy: String,
}

const PAST_A_LIMIT: &str = "Check that it is the right file, and if it is, split it or save it as plain CSV.";

impl Refusal {
    pub(crate) fn new(problem: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { sheet: None, row: None, column: None, problem: problem.into(), remedy: remedy.into() }
    }

    pub(crate) fn damaged(format: &str, cause: impl std::fmt::Display) -> Self {
        Self::new(format!("cannot be read as {format}: {cause}"), "Export or download the file again.")
    }

    pub(crate) fn past_limit(problem: String) -> Self {
        Self::new(problem, PAST_A_LIMIT)
    }

    pub(crate) fn is_past_limit(&self) -> bool {
        self.remedy == PAST_A_LIMIT
    }

    pub(crate) fn at(self, row: u64) -> Self {
        Self { row: Some(row), ..self }
    }

    pub(crate) fn on_sheet(self, sheet: Option<String>) -> Self {
        Self { sheet, ..self }
    }

    pub(crate) fn in_column(self, column: Option<&'static str>) -> Self {
        Self { column, ..self }
    }

    pub(crate) fn of_file(self, file: &str) -> Error {
        let sheet = self.sheet.map(|sheet| format!(", sheet {}", quoted(&sheet))).unwrap_or_default();
        let row = self.row.map(|row| format!(", row {row}")).unwrap_or_default();
        let column = self.column.map(|column| format!(", {column}")).unwrap_or_default();
        Error::Refused(format!("{file}{sheet}{row}{column}: {}.\nNothing was imported. {}", self.problem, self.remedy))
    }
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.problem)
    }
}

/// Lets a refusal pass through a `Read`.
impl std::error::Error for Refusal {}

/// A row that the import itself has made is invalid only for a day outside the calendar.
impl From<Invalid> for Refusal {
    fn from(invalid: Invalid) -> Self {
        Self::new(invalid.to_string(), "Check --covers and the system's clock.")
    }
}

impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(|error| {
            Self::new(format!("cannot be read: {error}"), "Check the path, and that the file is complete.")
        })
    }
}

/// A list as a message shows it.
pub(crate) fn listed(items: impl IntoIterator<Item = String>) -> String {
    const MOST: usize = 80;
    let items: Vec<_> = items.into_iter().collect();
    match items.len().checked_sub(MOST) {
        Some(more @ 1..) => format!("{} and {more} more", items[..MOST].join(", ")),
        _ => items.join(", "),
    }
}

pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
