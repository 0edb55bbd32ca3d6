//! The groundwatch report, as HTML, CSV and Excel.
//!
//! The page's content is SQL in assets/content, and its words are the templates in assets/sections.

mod assumptions;
pub mod chart;
mod error;
mod export;
mod format;
mod output;
mod page;
mod rows;

use std::path::{Path, PathBuf};

use groundwatch_engine::{Options, Run, RunId, Session};
use groundwatch_store::Store;

pub use error::Error;
use error::Result;
pub use format::format_availability;
use output::Folder;

/// Type, tables and figures for a plain page inside `<main>`.
pub const STYLE: &str = include_str!("../assets/base.css");

/// Writes index.html, report.xlsx and a CSV per summary table into `folder`, and gives the page's path.
///
/// Everything is read as the run had it, the last one if none is named. An earlier report in the
/// folder stays whole until all of the new one is written.
pub async fn write(store: &Store, options: &Options, run: Option<RunId>, folder: &Path) -> Result<PathBuf> {
    let runs = groundwatch_engine::runs(store).await?;
    let id = run.or(runs.last().map(|run| run.id)).ok_or_else(|| Error::NoRun(store.location().into()))?;
    let run = runs.iter().find(|run| run.id == id).ok_or(groundwatch_engine::Error::NoSuchRun(id))?;
    let previous = runs.iter().rfind(|run| run.id < id);

    let session = open(store, options, run).await?;
    if let Some(previous) = previous
        && let Some(catalog) = open(store, options, previous).await?.context().catalog("groundwatch")
    {
        session.context().register_catalog("previous", catalog);
    }

    let folder = Folder::create(folder)?;
    let assumptions = assumptions::list(&session, run).await?;
    let exports = Box::pin(export::start(&session, run, &assumptions, &folder)).await?;
    let page = Box::pin(page::render(&session, run, previous, &assumptions, &exports.files)).await;
    let unused = exports.finish().await?;
    folder.write(output::PAGE, page?.as_bytes())?;
    folder.publish(&unused)
}

async fn open(store: &Store, options: &Options, run: &Run) -> Result<Session> {
    let session = Session::open(store, options, Some(run.id)).await?;
    // With one partition, rows come in their stored order and sums add up in that order, so a run's
    // report is the same each time and nothing has to be sorted again. The exports use the other cores.
    session.context().state_ref().write().config_mut().options_mut().execution.target_partitions = 1;
    Ok(session)
}
