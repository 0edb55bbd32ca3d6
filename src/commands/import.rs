//! `import`.

mod flags;
mod perform;
mod scheduled;

use std::io::Write;
use std::path::PathBuf;

use groundwatch_import::Days;
use groundwatch_schemas::{Role, tables};

use self::flags::{Flags, Recipe};
use self::perform::{check_table, perform, table_names};
pub(crate) use self::scheduled::ImportSettings;
use crate::App;
use crate::exit::Exit;

const USAGE: &str = "groundwatch import [OPTIONS] <TABLE> <FILE>...
       groundwatch import [OPTIONS] --recipe <RECIPE> <FILE>...
       groundwatch import --scheduled";
const EXAMPLES: &str = "Example:
  groundwatch import nodes data/nodes.csv
  groundwatch import weather archive.csv.gz --set station_id=KYIV --timezone Europe/Kyiv
  groundwatch import incidents log.xlsx --map 'started_at=Date+Time' --dry-run
  groundwatch import incidents problems.csv --where 'Severity=High' --sync --save problems.toml
  groundwatch import --recipe problems.toml next-week.csv";

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Load CSV, Excel, JSON, Parquet, weather archives, ticket exports or maps into a table
    #[command(override_usage = USAGE, after_help = EXAMPLES, after_long_help = format!("{}\n{EXAMPLES}", columns_help()))]
    Import(Box<Arguments>),
}

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    #[arg(help = table_help(), required_unless_present = "scheduled")]
    table: Option<PathBuf>,
    /// Files to load, all or none of them; - is standard input
    #[arg(value_name = "FILE", required_unless_present_any = ["scheduled", "recipe"])]
    files: Vec<PathBuf>,
    #[command(flatten)]
    flags: Flags,
    /// The days for which an incident log is complete, such as 2025-01-01..2026-01-01; TO is the day after the last
    #[arg(long, value_name = "FROM..TO")]
    covers: Option<Days>,
    /// Keep the table and the flags in this file, if the import succeeds
    #[arg(long, value_name = "RECIPE")]
    save: Option<PathBuf>,
    /// Take the table and the flags from a file that --save wrote; other flags add to them
    #[arg(long, value_name = "RECIPE")]
    recipe: Option<PathBuf>,
    /// Import the files that the recipes in the settings have not seen yet
    #[arg(long, conflicts_with_all = ["table", "files", "Flags", "covers", "save", "recipe"])]
    scheduled: bool,
    /// Show how the files would be read and their first rows, and write nothing to the store
    #[arg(long)]
    dry_run: bool,
}

fn table_help() -> String {
    let names: Vec<_> = table_names().collect();
    format!("Table to fill: {}. The last fills nodes and lines from GraphML, GeoJSON or KML", names.join(", "))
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
        if arguments.scheduled {
            return scheduled::run(app, arguments.dry_run).await;
        }
        let (recipe, files) = arguments.recipe_and_files()?;
        let options = recipe.flags.options(&app.settings, arguments.dry_run)?;
        let mut rules = recipe.flags.rules(&app.settings)?;
        rules.covers = arguments.covers;
        if let Some(summary) = super::work::import_sheets(app, &files, &options).await? {
            return Ok(write!(std::io::stdout(), "{summary}")?);
        }
        arguments.save.as_deref().map(Recipe::check_place).transpose()?;

        let summary = perform(&app.store().await?, &recipe.table, &files, &options, &rules).await?;
        write!(std::io::stdout(), "{summary}")?;
        if let Some(path) = &arguments.save {
            recipe.write(path)?;
            writeln!(std::io::stdout(), "Next time: groundwatch import --recipe {} FILE", path.display())?;
        }
        Ok(())
    }
}

impl Arguments {
    /// With a recipe, the first argument is a file unless it names the recipe's table.
    fn recipe_and_files(&self) -> anyhow::Result<(Recipe, Vec<PathBuf>)> {
        let first = self.table.clone().unwrap_or_default();
        let word = first.to_string_lossy().into_owned();
        let Some(path) = &self.recipe else {
            check_table(&word)?;
            return Ok((Recipe { table: word, flags: self.flags.clone() }, self.files.clone()));
        };
        let Recipe { table, flags } = Recipe::read(path)?;
        let names_table = check_table(&word).is_ok() && !self.files.is_empty();
        if names_table && word != table {
            return Err(Exit::Usage(format!("{} is a recipe for {table}, not for {word}", path.display())).into());
        }
        let files = (!names_table).then_some(first).into_iter().chain(self.files.iter().cloned()).collect();
        Ok((Recipe { table, flags: flags.and(self.flags.clone()) }, files))
    }
}
