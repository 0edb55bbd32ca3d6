//! `status`, `maintain`, `repair`, `delete`, `backup` and `restore`.

mod delete;
mod maintain;
mod repair;
mod status;

use std::io::Write;
use std::num::NonZeroUsize;

use groundwatch_store::{Keep, Store};
use indicatif::DecimalBytes;
pub(crate) use maintain::MaintainSettings;

use crate::App;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Show how fresh and how large the tables are, the last run and the open alarms
    #[command(after_help = "Example:\n  groundwatch status --format json")]
    Status(status::Args),
    /// Merge small files, apply the configured retention, and remove files that nothing needs
    #[command(after_help = "Example:\n  groundwatch maintain --dry-run")]
    Maintain(maintain::Args),
    /// Mend the damage that can be mended without loss, and say what mends the rest
    #[command(after_help = "Example:\n  groundwatch repair --from /mnt/backups/2026-04-01")]
    Repair(repair::Args),
    /// Delete a wrong row by its key, the rows of a stretch of time, or all rows of a table
    #[command(after_help = "Example:\n  groundwatch delete grounding node_id=N1 ts=2026-04-01T06:00:00Z\n  \
        groundwatch delete weather --from 2026-03-01 --until 2026-04-01 --dry-run")]
    Delete(delete::Args),
    /// Copy the store, with its kept runs, to a new place; it may be in use meanwhile
    #[command(after_help = "Example:\n  groundwatch backup /mnt/backups/2026-04-01")]
    Backup {
        /// A new or empty folder, or s3://bucket/prefix
        destination: String,
    },
    /// Copy a backup into the store, which must be new or empty
    #[command(after_help = "Example:\n  groundwatch --store restored restore /mnt/backups/2026-04-01")]
    Restore {
        /// The folder or s3://bucket/prefix that `backup` wrote
        backup: String,
    },
}

impl Command {
    pub(crate) async fn run(self, app: &App) -> anyhow::Result<()> {
        match self {
            Self::Status(args) => args.run(app).await,
            Self::Maintain(args) => args.run(app).await,
            Self::Repair(args) => args.run(app).await,
            Self::Delete(args) => args.run(app).await,
            Self::Backup { destination } => copy(&app.store().await?, &Store::open(&destination).await?).await,
            Self::Restore { backup } => {
                let every_run = Keep { runs: NonZeroUsize::MAX, ..Keep::default() };
                copy(&Store::open(&backup).await?.keeping(every_run), &app.store().await?).await
            }
        }
    }
}

async fn copy(source: &Store, target: &Store) -> anyhow::Result<()> {
    let copied = source.copy_to(target).await?;
    Ok(writeln!(
        std::io::stdout(),
        "Copied and verified {} ({}, {}) from {} to {}.",
        counted(copied.tables, "table"),
        counted(copied.files, "file"),
        DecimalBytes(copied.bytes),
        source.location(),
        target.location()
    )?)
}

fn counted(count: impl ToString, noun: &str) -> String {
    match count.to_string() {
        one if one == "1" => format!("1 {noun}"),
        many => format!("{many} {noun}s"),
    }
}
