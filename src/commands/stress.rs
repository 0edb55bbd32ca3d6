//! `stress`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Context;
use groundwatch_studies::stress::{self, Overrides};

use crate::App;

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
pub(crate) enum Format {
    Text,
    Json,
}

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Simulate a site's equipment under a hazard such as surge, fire or falling debris
    ///
    /// A TOML file gives the rooms, racks and modules, and the hazard. The result is the chance of
    /// failure by type of module, the repair classes, spares, availability, readiness and the least
    /// threshold that meets the requirements, each with its interval. It uses neither the settings
    /// nor the store. data/stress/exchange.toml is a file to start from.
    #[command(after_help = "Example:\n  groundwatch stress data/stress/exchange.toml --format json")]
    Stress {
        /// The site and the hazard
        file: PathBuf,
        /// How to print the result
        #[arg(long, value_enum, default_value = "text")]
        format: Format,
        /// Seed, in place of the file's
        #[arg(long)]
        seed: Option<u64>,
        /// Number of trials, in place of the file's
        #[arg(long, value_parser = clap::value_parser!(u64).range(2..=1_000_000_000))]
        trials: Option<u64>,
        /// Threads to use; they do not change the result [default: all cores]
        #[arg(long, value_parser = clap::value_parser!(u16).range(1..=4096))]
        threads: Option<u16>,
    },
}

impl Command {
    pub(crate) async fn run(self, _app: &App) -> anyhow::Result<()> {
        let Self::Stress { file, format, seed, trials, threads } = self;
        let text = std::fs::read_to_string(&file).with_context(|| format!("cannot read {}", file.display()))?;
        let findings = stress::run(&text, Overrides { seed, trials, threads: threads.map(usize::from) })
            .map_err(|error| anyhow::anyhow!("{}: {error}", file.display()))?;
        Ok(match format {
            Format::Text => write!(std::io::stdout(), "{findings}"),
            Format::Json => writeln!(std::io::stdout(), "{}", serde_json::to_string_pretty(&findings)?),
        }?)
    }
}
