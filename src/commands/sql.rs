//! `sql`: read-only queries on the command line.

use std::io::{IsTerminal, Read};
use std::path::{Path, PathBuf};

use anyhow::Context;
use groundwatch_engine::RunId;
use groundwatch_sql::{Console, Error, Format};

use crate::App;
use crate::exit::Exit;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Query the tables in read-only SQL
    ///
    /// Without a query, statements are read from standard input, or at a prompt if that is a terminal.
    /// SHOW TABLES lists the tables, and DESCRIBE TABLE gives each column's unit and meaning.
    #[command(after_help = "Example:\n  groundwatch sql \"SELECT region, dynamic FROM region_availability \
        WHERE period = 'all'\"")]
    Sql(Arguments),
}

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// SQL, the name of a .sql file, or - for standard input
    // A query may begin with a `--` comment.
    #[arg(allow_hyphen_values = true)]
    query: Option<String>,
    /// Read the statements from this file
    #[arg(long, short, value_name = "FILE", conflicts_with = "query")]
    file: Option<PathBuf>,
    /// How to write the rows [default: table]
    #[arg(long, value_enum)]
    format: Option<Printed>,
    /// Write the rows to a file: Parquet, unless it is named .csv or .json
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    /// See inputs, results and parameters as this run had them
    #[arg(long, value_name = "ID")]
    run: Option<RunId>,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Printed {
    Table,
    Csv,
    Json,
}

impl Command {
    pub(crate) async fn run(self, app: &App) -> anyhow::Result<()> {
        let Self::Sql(arguments) = self;
        arguments.run(app).await
    }
}

impl Arguments {
    async fn run(self, app: &App) -> anyhow::Result<()> {
        let console = Console::new(app.store_to_read().await?, app.options(), self.run);
        let format = self.format.map(|format| match format {
            Printed::Table => Format::Table,
            Printed::Csv => Format::Csv,
            Printed::Json => Format::Json,
        });
        match (self.script()?, &self.out) {
            (None, None) => console.prompt(format.unwrap_or(Format::Table)).await.map_err(outcome)?,
            (None, Some(_)) => return Err(Exit::Usage("--out needs a query".into()).into()),
            (Some(script), None) => {
                let ran = console.print(&script, format.unwrap_or(Format::Table)).await.map_err(outcome)?;
                // A misspelt flag reads as a comment.
                if ran == 0 && self.query.as_deref() == Some(&script) {
                    return Err(Exit::Usage(format!("\"{script}\" is neither an option nor a statement")).into());
                }
            }
            (Some(script), Some(path)) => {
                let format = named_format(path).or(format).unwrap_or(Format::Parquet);
                let rows = console.export(&script, path, format).await.map_err(outcome)?;
                eprintln!("Wrote {rows} {} to {}.", if rows == 1 { "row" } else { "rows" }, path.display());
            }
        }
        Ok(())
    }

    /// The statements to run, or `None` if they are to be typed at the prompt.
    fn script(&self) -> anyhow::Result<Option<String>> {
        let is_file = |query: &str| query.ends_with(".sql") && (!query.contains(' ') || Path::new(query).is_file());
        let file = match self.query.as_deref() {
            Some(query) if query == "-" || is_file(query) => Some(Path::new(query)),
            Some(query) => return Ok(Some(query.into())),
            None if self.file.is_none() && std::io::stdin().is_terminal() => return Ok(None),
            None => self.file.as_deref(),
        };
        let mut bytes = Vec::new();
        match file.filter(|path| *path != Path::new("-")) {
            Some(path) => bytes = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?,
            None => drop(std::io::stdin().read_to_end(&mut bytes).context("cannot read standard input")?),
        }
        // This follows a byte order mark, as Windows editors write one.
        let (text, _, malformed) = encoding_rs::UTF_8.decode(&bytes);
        anyhow::ensure!(!malformed, "the statements are not UTF-8 text; save them as UTF-8");
        Ok(Some(text.into()))
    }
}

fn named_format(path: &Path) -> Option<Format> {
    match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
        "parquet" => Some(Format::Parquet),
        "csv" => Some(Format::Csv),
        "json" => Some(Format::Json),
        _ => None,
    }
}

/// Gives a wrong call its exit code, and leaves a closed pipe bare so that it ends the command quietly.
pub(super) fn outcome(error: Error) -> anyhow::Error {
    match error {
        Error::Usage(message) => Exit::Usage(message).into(),
        Error::Io(error) => error.into(),
        error => error.into(),
    }
}
