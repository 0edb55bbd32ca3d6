//! The command line.

mod assets;
mod calibrate;
mod cluster;
mod demo;
pub(crate) mod import;
pub(crate) mod ingest;
mod init;
mod report;
pub(crate) mod run;
pub(crate) mod serve;
mod setup;
mod simulate;
mod sql;
pub(crate) mod store;
mod stress;
mod work;

use std::path::PathBuf;

use crate::App;
use crate::settings::Settings;

/// Availability of a telecom network from grounding, weather and incident data
#[derive(Debug, clap::Parser)]
#[command(name = "groundwatch", version, max_term_width = 100, after_help = "Example:\n  groundwatch demo")]
pub(crate) struct Cli {
    /// Folder or s3://bucket/prefix that holds the tables [default: groundwatch-data]
    #[arg(long, global = true, value_name = "DIR", help_heading = "Global options")]
    store: Option<String>,
    /// Settings file [default: groundwatch.toml, if there is one]
    #[arg(long, global = true, value_name = "FILE", env = "GROUNDWATCH_CONFIG", help_heading = "Global options")]
    config: Option<PathBuf>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    #[command(flatten)]
    Demo(demo::Command),
    #[command(flatten)]
    Ingest(ingest::Command),
    #[command(flatten)]
    Import(import::Command),
    #[command(flatten)]
    Run(run::Command),
    #[command(flatten)]
    Work(work::Command),
    #[command(flatten)]
    Report(report::Command),
    #[command(flatten)]
    Sql(sql::Command),
    #[command(flatten)]
    Serve(serve::Command),
    #[command(flatten)]
    Calibrate(calibrate::Command),
    #[command(flatten)]
    Simulate(simulate::Command),
    #[command(flatten)]
    Stress(stress::Command),
    #[command(flatten)]
    Assets(assets::Command),
    #[command(flatten)]
    Store(store::Command),
    #[command(flatten)]
    Cluster(cluster::Command),
    #[command(flatten)]
    Setup(setup::Command),
}

impl Cli {
    pub(crate) async fn run(self) -> anyhow::Result<()> {
        let config = self.config.as_deref();
        let app = || {
            let mut settings = Settings::load(config)?;
            settings.store = self.store.unwrap_or(settings.store);
            anyhow::Ok(App { settings })
        };
        match self.command {
            Command::Demo(command) => Box::pin(command.run()).await,
            Command::Setup(command) => Box::pin(command.run(config)).await,
            Command::Ingest(command) => Box::pin(command.run(&app()?, config)).await,
            Command::Import(command) => Box::pin(command.run(&app()?)).await,
            Command::Run(command) => Box::pin(command.run(&app()?)).await,
            Command::Work(command) => Box::pin(command.run(&app()?)).await,
            Command::Report(command) => Box::pin(command.run(&app()?)).await,
            Command::Sql(command) => Box::pin(command.run(&app()?)).await,
            Command::Serve(command) => Box::pin(command.run(&app()?)).await,
            Command::Calibrate(command) => Box::pin(command.run(&app()?)).await,
            Command::Simulate(command) => Box::pin(command.run(&app()?)).await,
            Command::Stress(command) => Box::pin(command.run(&app()?)).await,
            Command::Assets(command) => Box::pin(command.run(&app()?)).await,
            Command::Store(command) => Box::pin(command.run(&app()?)).await,
            Command::Cluster(command) => Box::pin(command.run(&app()?)).await,
        }
    }
}
