//! `simulate`.

use crate::App;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {}

impl Command {
    pub(crate) async fn run(self, _app: &App) -> anyhow::Result<()> {
        match self {}
    }
}
