//! The summary tables as files.

mod csv;
mod xlsx;

use std::sync::Arc;

use groundwatch_engine::{Run, Session, TableDoc, built_in_queries};
use tokio::task::JoinHandle;

use crate::assumptions::Assumptions;
use crate::output::Folder;
use crate::rows::Rows;
use crate::{Error, Result};

/// Written even when empty, in this order.
const CORE: &[&str] = &[
    "work_list",
    "region_availability",
    "node_availability",
    "line_reliability",
    "line_availability",
    "incident_causes",
    "seasonal_coefficients",
    "region_seasonal_coefficients",
    "corrosion",
    "data_quality",
];
/// Series, which are no summaries.
const SERIES: &[&str] = &["events", "node_lightning", "node_modelled"];
/// Beyond this a table of the user's own is no summary either.
const MOST_OWN_ROWS: u64 = 1_000_000;

struct Table {
    doc: TableDoc,
    rows: Rows,
}

/// Files that other threads are writing.
pub(crate) struct Exports {
    /// The tables that get a CSV.
    pub(crate) files: Vec<String>,
    unused: Vec<String>,
    writers: [JoinHandle<Result<()>>; 2],
}

pub(crate) async fn start(session: &Session, run: &Run, assumptions: &Assumptions, folder: &Folder) -> Result<Exports> {
    let mut docs = session.tables();
    docs.retain(|doc| is_summary(&doc.name, run));
    docs.sort_by_key(|doc| (CORE.iter().position(|name| *name == doc.name).unwrap_or(CORE.len()), doc.name.clone()));

    let (mut tables, mut unused) = (Vec::new(), Vec::new());
    for doc in docs {
        let rows = Rows::query(session, &format!("SELECT * FROM \"{}\"", doc.name.replace('"', "\"\""))).await?;
        if rows.count > 0 || CORE.contains(&doc.name.as_str()) {
            tables.push(Table { doc, rows });
        } else {
            unused.push(format!("{}.csv", doc.name));
        }
    }
    let files = tables.iter().map(|table| table.doc.name.clone()).collect();
    let tables = Arc::new(tables);

    let texts = {
        let (tables, folder) = (tables.clone(), folder.clone());
        move || {
            let write =
                |table: &Table| folder.draft(&format!("{}.csv", table.doc.name), |to| csv::write(&table.rows, to));
            tables.iter().try_for_each(write)
        }
    };
    let (run, assumptions, folder) = (run.clone(), assumptions.clone(), folder.clone());
    let workbook = move || {
        folder.draft("report.xlsx", |to| {
            xlsx::write(&tables, &run, &assumptions, folder.scratch(), to).map_err(std::io::Error::other)
        })
    };
    Ok(Exports { files, unused, writers: [tokio::task::spawn_blocking(texts), tokio::task::spawn_blocking(workbook)] })
}

fn is_summary(name: &str, run: &Run) -> bool {
    match built_in_queries().iter().find(|query| query.name() == name) {
        Some(query) => !query.internal && !name.ends_with("_daily") && !SERIES.contains(&name),
        None => run.jobs.iter().any(|job| job.name == name && job.rows <= MOST_OWN_ROWS),
    }
}

impl Exports {
    /// Waits for the files, and gives the names of those that this report has no rows for.
    pub(crate) async fn finish(self) -> Result<Vec<String>> {
        for outcome in futures::future::join_all(self.writers).await {
            outcome.map_err(|error| Error::Layout(error.to_string()))??;
        }
        Ok(self.unused)
    }
}
