//! The summary tables as files.

mod csv;
mod headers;
pub(crate) mod sheet;
mod xlsx;

use std::sync::Arc;

use groundwatch_engine::{ColumnDoc, built_in_queries};
use tokio::task::JoinHandle;

use crate::assumptions::Assumptions;
use crate::output::{Folder, WORKBOOK};
use crate::reader::Reader;
use crate::rows::Rows;
use crate::sites::Sites;
use crate::{Error, Period, Result};

/// Written even when empty, in this order.
const CORE: &[&str] = &[
    "verdicts",
    "work_list",
    "finished_work",
    "region_availability",
    "node_availability",
    "node_status",
    "line_reliability",
    "line_availability",
    "events",
    "incident_causes",
    "seasonal_coefficients",
    "region_seasonal_coefficients",
    "corrosion",
    "data_quality",
];
/// Series, which are no summaries.
const SERIES: &[&str] = &["node_lightning", "node_modelled"];
/// Beyond this a table of the user's own is no summary either.
const MOST_OWN_ROWS: u64 = 1_000_000;
/// The folder of the CSV files that are safe to open in a spreadsheet.
const FOR_SPREADSHEETS: &str = "spreadsheet";
/// The space keeps this name apart from that of any table.
const COMPARISON: &str = "period comparison";

/// What a report says of itself.
#[derive(Clone)]
pub(crate) struct Cover {
    pub(crate) period: Option<Period>,
    pub(crate) region: Option<String>,
    pub(crate) notes: Vec<String>,
    pub(crate) assumptions: Assumptions,
}

/// A table's name, and the meaning of those of its columns that have one.
struct Doc {
    name: String,
    columns: Vec<ColumnDoc>,
}

struct Table {
    doc: Doc,
    rows: Rows,
    has_csv: bool,
}

/// Files that other threads are writing.
pub(crate) struct Exports {
    /// The tables that get a CSV.
    pub(crate) files: Vec<String>,
    unused: Vec<String>,
    writers: [JoinHandle<Result<()>>; 2],
}

pub(crate) async fn start(reader: &Reader, cover: &Cover, sites: &Sites, folder: &Folder) -> Result<Exports> {
    let mut tables = Vec::new();
    let mut unused = Vec::new();
    let is_whole = cover.period.is_none() && cover.region.is_none();
    for (mut doc, is_own) in summaries(reader) {
        let sql = format!("SELECT * FROM \"{}\"", doc.name.replace('"', "\"\""));
        let is_core = !is_own && CORE.contains(&doc.name.as_str());
        if !is_own {
            doc.name = reader.run.stored_name(&doc.name);
        }
        // There is no telling which rows of the user's own table belong to a region or a period.
        let rows = match (is_own, is_whole) {
            (false, _) => Some(Rows::query(&reader.session, &sql).await?),
            (true, true) => Some(Rows::query(&reader.stored, &sql).await?),
            (true, false) => None,
        };
        match rows.filter(|rows| rows.count > 0 || is_core) {
            Some(rows) => tables.push(Table { doc, rows, has_csv: true }),
            None => unused.extend(csv_names(&doc.name)),
        }
    }
    // These follow the verdicts and the work list.
    let undocumented = |name: &str| Doc { name: name.into(), columns: Vec::new() };
    let register =
        reader.rows("SELECT * FROM report.earth_tests ORDER BY result <> 'fail', next_test_on, node_id").await?;
    tables.insert(tables.len().min(2), Table { doc: undocumented("earth tests"), rows: register, has_csv: false });
    if cover.period.is_some() {
        let rows = reader.rows("SELECT * FROM report.comparison").await?;
        tables.insert(1, Table { doc: undocumented(COMPARISON), rows, has_csv: true });
    } else {
        unused.extend(csv_names(COMPARISON));
    }
    let files = tables.iter().filter(|table| table.has_csv).map(|table| table.doc.name.clone()).collect();
    let tables = Arc::new(tables);

    let texts = {
        let (tables, folder) = (tables.clone(), folder.clone());
        move || tables.iter().filter(|table| table.has_csv).try_for_each(|table| write_csv(table, &folder))
    };
    let (run, cover, sites, folder) = (reader.run.clone(), cover.clone(), sites.clone(), folder.clone());
    let workbook = move || {
        folder.draft(WORKBOOK, |to| {
            xlsx::write(&tables, &run, &cover, &sites, folder.scratch(), to).map_err(std::io::Error::other)
        })
    };
    Ok(Exports { files, unused, writers: [tokio::task::spawn_blocking(texts), tokio::task::spawn_blocking(workbook)] })
}

/// The exact file, and the one for spreadsheets.
fn csv_names(table: &str) -> [String; 2] {
    [format!("{table}.csv"), format!("{FOR_SPREADSHEETS}/{table}.csv")]
}

fn write_csv(table: &Table, folder: &Folder) -> Result<()> {
    let [exact, safe] = csv_names(&table.doc.name);
    let mut safe = folder.create_draft(&safe)?;
    folder.draft(&exact, |exact| csv::write(&table.rows, exact, &mut safe))
}

/// The tables to export, in their order, and whether each is the user's own.
fn summaries(reader: &Reader) -> Vec<(Doc, bool)> {
    let is_series = |name: &str| name.ends_with("_daily") || SERIES.contains(&name);
    let built_in = built_in_queries().iter().filter(|query| !query.internal && !is_series(query.name()));
    let mut tables: Vec<_> = built_in.map(|query| (query.table.clone(), false)).collect();
    tables.sort_by_key(|(doc, _)| CORE.iter().position(|name| *name == doc.name).unwrap_or(CORE.len()));

    let stored: Vec<_> = built_in_queries().iter().map(|query| reader.run.stored_name(query.name())).collect();
    let is_small = |name: &str| reader.run.jobs.iter().any(|job| job.name == name && job.rows <= MOST_OWN_ROWS);
    let own = reader.stored.tables().into_iter().filter(|doc| !stored.contains(&doc.name) && is_small(&doc.name));
    tables.extend(own.map(|doc| (doc, true)));
    tables.into_iter().map(|(doc, is_own)| (Doc { name: doc.name, columns: doc.columns }, is_own)).collect()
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
