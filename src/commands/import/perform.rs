//! One import, with its progress shown.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use groundwatch_import::{Error, Options, Rules, Summary};
use groundwatch_schemas::tables;
use groundwatch_store::Store;
use indicatif::{HumanCount, ProgressBar};

use crate::exit::Exit;

const TOPOLOGY: &str = "topology";

pub(super) fn table_names() -> impl Iterator<Item = &'static str> {
    tables::INPUTS.iter().map(|table| table.name).chain([TOPOLOGY])
}

pub(super) fn check_table(name: &str) -> Result<(), Exit> {
    match table_names().any(|known| known == name) {
        true => Ok(()),
        false => {
            let known = table_names().collect::<Vec<_>>().join(", ");
            Err(Exit::Usage(format!("{name} is not a table that can be imported; use one of {known}")))
        }
    }
}

pub(super) async fn perform(
    store: &Store,
    table: &str,
    files: &[PathBuf],
    options: &Options,
    rules: &Rules,
) -> anyhow::Result<Summary> {
    check_table(table)?;
    let import = async {
        match tables::find(table) {
            Some(table) => groundwatch_import::import_with(store, table, files, options, rules).await,
            None => groundwatch_import::import_topology_with(store, files, options, rules).await,
        }
    };
    let outcome = tokio::select! {
        outcome = import => outcome,
        never = show_progress(&options.rows_read) => match never {},
    };
    outcome.map_err(|error| match error {
        Error::Usage(message) => Exit::Usage(message).into(),
        error => error.into(),
    })
}

/// Keeps a count of the rows on a terminal, and writes a line now and then to a log. A quick import shows neither.
async fn show_progress(rows_read: &AtomicU64) -> std::convert::Infallible {
    let count = || format!("{} rows read", HumanCount(rows_read.load(Ordering::Relaxed)));
    tokio::time::sleep(Duration::from_secs(2)).await;
    let spinner = std::io::stderr().is_terminal().then(ProgressBar::new_spinner);
    loop {
        match &spinner {
            Some(spinner) => spinner.set_message(count()),
            None => tracing::info!("importing: {}", count()),
        }
        tokio::time::sleep(Duration::from_millis(if spinner.is_some() { 200 } else { 5000 })).await;
    }
}
