//! Commands that describe the product and need no settings: `init`, `completions`, `man` and `reference`.

use std::fmt::Write as _;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Context;
use arrow::util::display::{ArrayFormatter, FormatOptions};
use clap::CommandFactory;
use groundwatch_engine::{Options, Session};
use groundwatch_schemas::{Column, Role, tables};
use groundwatch_store::Store;

use super::Cli;
use crate::settings::DEFAULT_FILE;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Write a groundwatch.toml with every setting explained
    ///
    /// On a terminal it asks for the zone, the norms and the climate, unless a flag gives them.
    #[command(after_help = "Example:\n  groundwatch init --timezone Europe/Kyiv --norm-ohm 10 --climate temperate")]
    Init(super::init::Args),
    /// Print the reference of the tables or the SQL functions, in Markdown
    #[command(after_help = "Example:\n  groundwatch reference tables | less")]
    Reference { topic: Topic },
    /// Print a shell's completion script
    #[command(
        after_help = "Example:\n  groundwatch completions bash > ~/.local/share/bash-completion/completions/groundwatch"
    )]
    Completions { shell: clap_complete::Shell },
    /// Print the manual page, or write one for each command
    #[command(after_help = "Example:\n  groundwatch man --out ~/.local/share/man/man1")]
    Man {
        /// Folder for the pages
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
pub(crate) enum Topic {
    Tables,
    Functions,
}

impl Command {
    pub(crate) async fn run(self, config: Option<&Path>) -> anyhow::Result<()> {
        let mut text = Vec::new();
        match self {
            Self::Init(args) => writeln!(text, "{}", args.run(config.unwrap_or(Path::new(DEFAULT_FILE)))?)?,
            Self::Reference { topic } => {
                let nowhere = tempfile::tempdir()?;
                let store = Store::open(&nowhere.path().to_string_lossy()).await?;
                let session = Session::open(&store, &Options::default(), None).await?;
                text = match topic {
                    Topic::Tables => table_reference(&session)?,
                    Topic::Functions => function_reference(&session).await?,
                }
                .into_bytes();
            }
            Self::Completions { shell } => {
                clap_complete::generate(shell, &mut Cli::command(), "groundwatch", &mut text)
            }
            Self::Man { out: None } => clap_mangen::Man::new(Cli::command()).render(&mut text)?,
            Self::Man { out: Some(folder) } => std::fs::create_dir_all(&folder)
                .and_then(|()| clap_mangen::generate_to(Cli::command(), &folder))
                .with_context(|| format!("cannot write to {}", folder.display()))?,
        }
        Ok(std::io::stdout().write_all(&text)?)
    }
}

fn table_reference(session: &Session) -> anyhow::Result<String> {
    let mut page = String::from(
        "# Tables\n\nPrinted by `groundwatch reference tables`. Key columns are in bold; they and those marked * are \
         required. Times are stored in UTC, and unknown is NULL. The tables that you import come first, then those \
         that groundwatch keeps, then the results of `run`.\n",
    );
    for table in session.tables() {
        let declared = tables::find(&table.name).map(|table| table.columns);
        writeln!(page, "\n## {}\n\n{}.\n", table.name, table.meaning.trim_end_matches('.'))?;
        page.push_str("| Column | Type | Unit | Meaning |\n|---|---|---|---|\n");
        for (index, column) in table.columns.iter().enumerate() {
            let declared = declared.map(|columns| &columns[index]);
            let name = match declared.map(|column| column.role) {
                Some(Role::Key) => format!("**{}**", column.name),
                Some(Role::Required) => format!("{}*", column.name),
                _ => column.name.clone(),
            };
            let (meaning, rules) = (column.meaning.replace('|', "\\|"), declared.map(rules).unwrap_or_default());
            writeln!(page, "| {name} | {} | {} | {meaning}{rules} |", column.kind.name(), column.unit)?;
        }
    }
    Ok(page)
}

fn rules(column: &Column) -> String {
    let range = column.range.map(|(least, greatest)| format!(" ({least} to {greatest})"));
    range.or(column.default.map(|flag| format!(" (default {flag})"))).unwrap_or_default()
}

async fn function_reference(session: &Session) -> anyhow::Result<String> {
    let mut page = String::from(
        "# SQL functions\n\nPrinted by `groundwatch reference functions`, which runs each example with the default \
         settings. These come on top of DataFusion's own. They use the configured zone and the active parameters, give \
         NULL for NULL unless they say otherwise, and fail with a message outside their domain.\n\n\
         | Function | Meaning | Example | Result |\n|---|---|---|---|\n",
    );
    for function in groundwatch_transform::scalar_functions(session.assumptions()) {
        let Some(doc) = function.documentation() else { continue };
        let example = doc.sql_example.as_deref().unwrap_or_default();
        let row = session.batch(&format!("SELECT {example}")).await?;
        let result =
            ArrayFormatter::try_new(row.column(0), &FormatOptions::new().with_null("NULL"))?.value(0).to_string();
        // The last digits differ between platforms.
        let result = result
            .parse::<f64>()
            .ok()
            .and_then(|number| format!("{number:.8e}").parse::<f64>().ok())
            .map_or(result, |number| number.to_string());
        writeln!(page, "| `{}` | {} | `{example}` | {result} |", doc.syntax_example, doc.description)?;
    }
    Ok(page)
}
