//! `demo`: the whole pipeline on a synthetic fleet.

use std::path::PathBuf;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Run the whole pipeline on a synthetic fleet, through an embedded broker
    ///
    /// It reads no settings and touches no store but the one that it makes.
    #[command(after_help = "Example:\n  groundwatch demo --out /tmp/groundwatch-demo")]
    Demo {
        /// Folder for the demo's input files, store and report
        #[arg(long, value_name = "DIR", default_value = "groundwatch-demo")]
        out: PathBuf,
    },
}

impl Command {
    pub(crate) async fn run(self) -> anyhow::Result<()> {
        let Self::Demo { out } = self;
        crate::demo::run(&out).await
    }
}
