//! `repair`.

use std::io::{Write, stdout};

use groundwatch_store::{Repair, Store};

use super::counted;
use crate::App;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Take sound copies of damaged files from this backup
    #[arg(long, value_name = "BACKUP")]
    from: Option<String>,
    /// Give up the rows that cannot be read, so that the rest of their table works again
    #[arg(long)]
    accept_loss: bool,
    /// Say what would be done, and change nothing
    #[arg(long)]
    dry_run: bool,
}

impl Args {
    pub(super) async fn run(self, app: &App) -> anyhow::Result<()> {
        let store = app.store().await?;
        let mut repair = Repair::default();
        (repair.accept_loss, repair.dry_run) = (self.accept_loss, self.dry_run);
        if let Some(location) = &self.from {
            let backup = Store::open(location).await?;
            anyhow::ensure!(backup.exists().await?, "there is no backup at {location}");
            repair.backup = Some(backup);
        }
        let repaired = store.repair(repair).await?;
        for line in &repaired.done {
            writeln!(stdout(), "{line}")?;
        }
        if self.dry_run {
            writeln!(stdout(), "Dry run: nothing was changed.")?;
        }
        if !repaired.left.is_empty() {
            anyhow::bail!("{} left to you:\n  {}", counted(repaired.left.len(), "problem"), repaired.left.join("\n  "));
        }
        if repaired.done.is_empty() {
            writeln!(stdout(), "Nothing to repair in {}.", store.location())?;
        }
        Ok(())
    }
}
