//! `simulate` and `accuracy`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Context;
use groundwatch_studies::accuracy;
use groundwatch_studies::simulate::Scenario;

use crate::App;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Forecast resistance and availability over up to 30 years, for variants side by side
    ///
    /// A scenario is a TOML file that gives a climate or a station, the soil, the electrode, the
    /// lightning and how the ground is inspected, for one node or for the stored fleet. The main
    /// figures are printed; the charts and the daily, seasonal and yearly tables go to a folder.
    /// data/scenarios has files to start from.
    #[command(after_help = "Example:\n  groundwatch simulate data/scenarios/rods-or-sensor.toml")]
    Simulate {
        /// The scenario
        file: PathBuf,
        /// Folder for index.html and the CSV tables
        #[arg(long, value_name = "DIR", default_value = "groundwatch-simulation")]
        out: PathBuf,
    },
    /// Measure the models against theory, real stations and synthetic fleets
    ///
    /// Gives the accuracy page in Markdown. It uses the built-in defaults, and neither the settings
    /// nor the store.
    #[command(after_help = "Example:\n  groundwatch accuracy reference-data --out docs/accuracy.md")]
    Accuracy {
        /// Folder whose soil/ holds the reference stations that docs/accuracy.md lists
        data: PathBuf,
        /// Write the page to this file [default: standard output]
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
    },
}

impl Command {
    pub(crate) async fn run(self, app: &App) -> anyhow::Result<()> {
        match self {
            Self::Simulate { file, out } => {
                let outcome = Scenario::read(&file)?.run(&app.session(None).await?).await?;
                outcome.notes().iter().for_each(|note| eprintln!("{note}"));
                outcome.write(&out)?;
                Ok(writeln!(
                    std::io::stdout(),
                    "{outcome}\nCharts and full tables: {}",
                    out.join("index.html").display()
                )?)
            }
            Self::Accuracy { data, out } => {
                let page = accuracy::page(&data)?;
                match out {
                    Some(out) => std::fs::write(&out, page).with_context(|| format!("cannot write {}", out.display())),
                    None => Ok(std::io::stdout().write_all(page.as_bytes())?),
                }
            }
        }
    }
}
