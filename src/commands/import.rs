//! `import`.

use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use clap::builder::PossibleValuesParser;
use groundwatch_import::{DateOrder, Days, Decimal, Error, Options, Rules, Units, Zone};
use groundwatch_schemas::{Role, tables};
use indicatif::{HumanCount, ProgressBar};

use crate::App;
use crate::exit::Exit;

const TOPOLOGY: &str = "topology";
const EXAMPLES: &str = "Example:
  groundwatch import nodes data/nodes.csv
  groundwatch import weather archive.csv.gz --set station_id=KYIV --timezone Europe/Kyiv
  groundwatch import incidents log.xlsx --map 'started_at=Date+Time' --dry-run";

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Load CSV, Excel, JSON, Parquet, weather archives, ticket exports or GraphML into a table
    #[command(after_help = EXAMPLES, after_long_help = format!("{}\n{EXAMPLES}", columns_help()))]
    Import(Box<Arguments>),
}

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// Table to fill; `topology` fills nodes and lines from GraphML, GeoJSON or KML
    #[arg(value_parser = PossibleValuesParser::new(tables::INPUTS.iter().map(|table| table.name).chain([TOPOLOGY])))]
    table: String,
    /// Files to load, all or none of them; - is standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Fill a column from a header; 'A+B' joins two, and an empty header leaves the column out
    #[arg(long, value_name = "COLUMN=HEADER", value_parser = assignment)]
    map: Vec<(String, String)>,
    /// Give a column one value in every row
    #[arg(long, value_name = "COLUMN=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Zone of times that name none, such as Europe/Kyiv or +02:00 [default: the setting `timezone`]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    timezone: Option<Zone>,
    /// dmy, mdy or ymd, for dates such as 01/02/2026 where the column cannot tell
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// point or comma, for numbers such as 1,234 where the column cannot tell
    #[arg(long, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// metric, imperial or tenths where the headers give no unit, or COLUMN=UNIT such as length_km=m
    #[arg(long)]
    units: Vec<Units>,
    /// Sheet of a workbook, by name or number [default: the one that fits the table]
    #[arg(long)]
    sheet: Option<String>,
    /// Encoding of text, such as koi8-u [default: UTF-8, UTF-16, Windows-1251 or -1252, by content]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The days for which an incident log is complete, such as 2025-01-01..2026-01-01; TO is the day after the last
    #[arg(long, value_name = "FROM..TO")]
    covers: Option<Days>,
    /// Set bad rows aside in `rejects` instead of refusing the file
    #[arg(long)]
    skip_bad: bool,
    /// Show how the files would be read and their first rows, and write nothing
    #[arg(long)]
    dry_run: bool,
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (column, value) = text.split_once('=').ok_or("a column's name and = must come first")?;
    Ok((column.trim().into(), value.into()))
}

fn columns_help() -> String {
    let mut help = String::from("Columns (* is required):\n");
    for table in tables::INPUTS {
        let mark = |role| if role == Role::Optional { "" } else { "*" };
        let columns: Vec<_> =
            table.columns.iter().map(|column| format!("{}{}", column.name, mark(column.role))).collect();
        help += &format!("  {}: {}\n", table.name, columns.join(", "));
    }
    help
}

impl Command {
    pub(crate) async fn run(self, app: &App) -> anyhow::Result<()> {
        let Self::Import(arguments) = self;
        let Arguments {
            table,
            files,
            map,
            set,
            timezone,
            date_order,
            decimal,
            units,
            sheet,
            encoding,
            covers,
            skip_bad,
            dry_run,
        } = *arguments;
        let (default_zone, zone, rows_read) = (app.settings.timezone, timezone, Default::default());
        let options = Options {
            map,
            set,
            default_zone,
            zone,
            date_order,
            decimal,
            units,
            sheet,
            encoding,
            skip_bad,
            dry_run,
            rows_read,
        };
        let mut rules = Rules::default();
        rules.covers = covers;
        if let Some(summary) = super::work::import_sheets(app, &files, &options).await? {
            return Ok(write!(std::io::stdout(), "{summary}")?);
        }
        let store = app.store().await?;
        let import = async {
            match tables::find(&table) {
                Some(table) => groundwatch_import::import_with(&store, table, &files, &options, &rules).await,
                None => groundwatch_import::import_topology(&store, &files, &options).await,
            }
        };
        let outcome = tokio::select! {
            outcome = import => outcome,
            never = show_progress(&options.rows_read) => match never {},
        };
        match outcome {
            Ok(summary) => Ok(write!(std::io::stdout(), "{summary}")?),
            Err(Error::Usage(message)) => Err(Exit::Usage(message).into()),
            Err(error) => Err(error.into()),
        }
    }
}

/// Keeps a count of the rows on a terminal, and writes a line now and then to a log. A quick import shows neither.
async fn show_progress(rows_read: &AtomicU64) -> std::convert::Infallible {
    let count = || format!("{} rows read", HumanCount(rows_read.load(Ordering::Relaxed)));
    tokio::time::sleep(Duration::from_secs(2)).await;
    let spinner = std::io::stderr().is_terminal().then(ProgressBar::new_spinner);
    loop {
        match &spinner {
            Some(spinner) => spinner.set_message(count()),
            None => tracing::info!("importing: {}", count()),
        }
        tokio::time::sleep(Duration::from_millis(if spinner.is_some() { 200 } else { 5000 })).await;
    }
}
