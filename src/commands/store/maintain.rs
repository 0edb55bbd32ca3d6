//! `maintain`, and the settings of what is kept.

use std::collections::BTreeMap;
use std::io::{Write, stdout};
use std::num::{NonZeroU16, NonZeroUsize};
use std::time::Duration;

use groundwatch_schemas::tables::{GROUNDING, REJECTS, SOIL_PROBES, WEATHER};
use groundwatch_store::{Keep, Maintained, Store};
use indicatif::DecimalBytes;
use serde::{Deserialize, Serialize};

use super::counted;
use crate::App;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct MaintainSettings {
    keep_runs: NonZeroUsize,
    grace_minutes: u32,
    retention_days: Retention,
}

/// Alarms and incidents never expire, since an old row of theirs may still be open.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Retention {
    grounding: Option<NonZeroU16>,
    weather: Option<NonZeroU16>,
    soil_probes: Option<NonZeroU16>,
    rejects: Option<NonZeroU16>,
}

impl Default for MaintainSettings {
    fn default() -> Self {
        let Keep { runs, grace } = Keep::default();
        Self { keep_runs: runs, grace_minutes: (grace.as_secs() / 60) as u32, retention_days: Retention::default() }
    }
}

impl MaintainSettings {
    pub(crate) fn keep(&self) -> Keep {
        Keep { runs: self.keep_runs, grace: Duration::from_secs(u64::from(self.grace_minutes) * 60) }
    }

    fn retention_days(&self) -> BTreeMap<String, NonZeroU16> {
        let Retention { grounding, weather, soil_probes, rejects } = self.retention_days;
        let tables = [(&GROUNDING, grounding), (&WEATHER, weather), (&SOIL_PROBES, soil_probes), (&REJECTS, rejects)];
        tables.into_iter().filter_map(|(table, days)| Some((table.name.into(), days?))).collect()
    }
}

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Say what would be done, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Only verify the store: exit 1 if a file is missing or damaged
    #[arg(long, conflicts_with = "dry_run")]
    check: bool,
}

impl Args {
    pub(super) async fn run(self, app: &App) -> anyhow::Result<()> {
        let store = app.store().await?;
        if self.check {
            return check(&store).await;
        }
        let tables = store.maintain(app.settings.maintain.retention_days(), self.dry_run).await?;
        for table in &tables {
            writeln!(stdout(), "{}: {}", table.table, describe(table, self.dry_run))?;
        }
        if tables.is_empty() {
            writeln!(stdout(), "Nothing to do in {}.", store.location())?;
        } else if self.dry_run {
            writeln!(stdout(), "Dry run: nothing was changed.")?;
        }
        Ok(())
    }
}

fn describe(done: &Maintained, dry_run: bool) -> String {
    let [delete, merge, remove] =
        if dry_run { ["would delete", "would merge", "would remove"] } else { ["deleted", "merged", "removed"] };
    let (unused, freed) = (counted(done.removed_files, "unused file"), DecimalBytes(done.removed_bytes));
    let steps = [
        (done.expired_rows > 0).then(|| format!("{delete} {} past retention", counted(done.expired_rows, "row"))),
        (done.merged_files > 0).then(|| format!("{merge} {} files into {}", done.merged_files, done.merged_into)),
        (done.removed_files > 0).then(|| format!("{remove} {unused} ({freed})")),
    ];
    steps.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

async fn check(store: &Store) -> anyhow::Result<()> {
    let checked = store.check().await?;
    if !checked.problems.is_empty() {
        anyhow::bail!(
            "found {} in {}:\n  {}\n`groundwatch repair` mends what it safely can, and says what mends the rest.",
            counted(checked.problems.len(), "problem"),
            store.location(),
            Vec::from_iter(checked.problems).join("\n  ")
        );
    }
    let (tables, files) = (counted(checked.tables, "table"), counted(checked.files, "file"));
    Ok(writeln!(stdout(), "Checked {tables} ({files}, {}): all are sound.", DecimalBytes(checked.bytes))?)
}
