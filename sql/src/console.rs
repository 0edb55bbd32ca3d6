//! Runs a user's statements and writes their rows to standard output or a file.

use std::io::Write;
use std::path::Path;

use datafusion::execution::SendableRecordBatchStream;
use datafusion::sql::parser::Statement;
use groundwatch_dialect::Columns;
use groundwatch_engine::{Options, RunId, Session};
use groundwatch_store::Store;

use crate::error::{Error, Result};
use crate::output::{self, Format};
use crate::plan;
use crate::script::{Piece, Script};

pub(crate) const HELP: &str = r"End a statement with a semicolon; it may span lines.
  \d          list the tables
  \d TABLE    a table's columns, with units and meanings
  \df         list the functions that groundwatch adds
  \?          this help
  \q          quit, as Ctrl-D does. Ctrl-C stops a query";

/// SQL on the command line.
#[derive(Debug)]
pub struct Console {
    store: Store,
    options: Options,
    run: Option<RunId>,
}

impl Console {
    /// With a run, statements see the store as that run had it.
    pub fn new(store: Store, options: Options, run: Option<RunId>) -> Self {
        Self { store, options, run }
    }

    /// Prints the rows of each statement, stopping at the first that fails, and counts those that ran.
    /// All of them see the same version of a table.
    pub async fn print(&self, script: &str, format: Format) -> Result<usize> {
        let session = self.session().await?;
        let pieces = Script::split(script);
        let mut count = 0;
        for piece in pieces.iter().take_while(|piece| **piece != Piece::Quit) {
            print_piece(&session, piece, format).await.map_err(|error| match (piece, error) {
                (_, error @ Error::Io(_)) => error,
                (&Piece::Sql { line, .. }, error) if pieces.len() > 1 => Error::AtLine { line, source: error.into() },
                (_, error) => error,
            })?;
            count += 1;
        }
        Ok(count)
    }

    /// Writes the rows of one statement to a file, and counts them. The file is replaced only on success.
    pub async fn export(&self, script: &str, path: &Path, format: Format) -> Result<usize> {
        let mut statements = Vec::new();
        for piece in Script::split(script) {
            statements.extend(parse(&piece)?);
        }
        let [statement] = <[Statement; 1]>::try_from(statements)
            .map_err(|found| Error::Usage(format!("--out takes one statement, not {}", found.len())))?;
        let session = self.session().await?;
        output::write_file(execute(&session, statement).await?, format, session.assumptions().timezone, path).await
    }

    pub(crate) async fn session(&self) -> Result<Session> {
        Ok(Session::open(&self.store, &self.options, self.run).await?)
    }
}

pub(crate) async fn print_piece(session: &Session, piece: &Piece, format: Format) -> Result<()> {
    if *piece == Piece::Help {
        writeln!(std::io::stdout(), "{HELP}")?;
    }
    for statement in parse(piece)? {
        let rows = execute(session, statement).await?;
        output::write(rows, format, session.assumptions().timezone, &mut std::io::stdout()).await?;
    }
    Ok(())
}

fn parse(piece: &Piece) -> Result<Vec<Statement>> {
    match piece {
        // The padding makes a syntax error name the line of the whole script.
        Piece::Sql { text, line } => Ok(groundwatch_dialect::parse(&("\n".repeat(line - 1) + text))?),
        Piece::UnknownCommand(command) => Err(Error::Syntax(format!(r"{command} is not a command; \? lists them"))),
        Piece::Help | Piece::Quit => Ok(Vec::new()),
    }
}

async fn execute(session: &Session, statement: Statement) -> Result<SendableRecordBatchStream> {
    let frame = plan::plan(session, session.context().state(), statement, Columns::DataFusion).await?;
    Ok(Box::pin(frame.execute_stream()).await?)
}
