//! Checked rows on their way to the store. One thread reads the files while the runtime writes what it has read.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use arrow::array::RecordBatch;
use chrono::Utc;
use groundwatch_schemas::{Invalid, RowBuilder, Table, Value, tables};
use groundwatch_store::{Store, Upsert};
use tokio::sync::mpsc;

use crate::error::{Refusal, Result};
use crate::gather::incident::Incident;
use crate::gather::log::{self, Log};
use crate::rules::Rules;
use crate::summary::{FileReport, Summary, TableReport};
use crate::{Error, Options};

const BATCH_ROWS: usize = 65_536;
/// Of the file's text; bounds a batch of long rows.
const BATCH_BYTES: usize = 16 << 20;
const BATCHES_IN_FLIGHT: usize = 8;
const PREVIEW_ROWS: usize = 5;

struct Outlet {
    builder: RowBuilder,
    report: TableReport,
}

/// The reading thread's end.
pub(crate) struct Sink {
    outlets: Vec<Outlet>,
    log: Log,
    sender: mpsc::Sender<(&'static Table, RecordBatch)>,
    preview_rows: usize,
    rows_read: Arc<AtomicU64>,
    rows: usize,
    bytes: usize,
}

impl Sink {
    fn outlet(&mut self, table: &'static Table) -> &mut Outlet {
        let found = self.outlets.iter().position(|outlet| std::ptr::eq(outlet.report.table, table));
        let index = found.unwrap_or_else(|| {
            self.outlets.push(Outlet { builder: RowBuilder::new(table), report: TableReport::new(table) });
            self.outlets.len() - 1
        });
        &mut self.outlets[index]
    }

    pub(crate) fn push(&mut self, table: &'static Table, row: &[Value]) -> Result<(), Invalid> {
        let preview_rows = self.preview_rows;
        if std::ptr::eq(table, &tables::INCIDENTS) {
            table.check(row)?;
            self.log.add(Incident::of_row(row));
        } else {
            self.outlet(table).builder.push(row)?;
        }
        let report = &mut self.outlet(table).report;
        report.rows += 1;
        if report.first_rows.len() < preview_rows {
            report.first_rows.push(row.to_vec());
        }
        Ok(())
    }

    pub(crate) fn reject(&mut self, table: &Table, source: &str, reason: String, raw: &[u8]) -> Result<()> {
        let text = |text: &str| Value::Text(text.into());
        let row = [
            ("reject_id", Value::Text(format!("import:{}:{source}:{:08x}", table.name, crc32fast::hash(raw)))),
            ("received_at", Value::Time(Utc::now().timestamp_micros())),
            ("source", text(source)),
            ("origin", text("import")),
            ("table_name", text(table.name)),
            ("reason", Value::Text(reason)),
            ("raw", Value::Bytes(raw.to_vec())),
        ];
        let kept = self.outlet(&tables::REJECTS).builder.push_named(row);
        kept.map_err(|invalid| {
            Refusal::new(format!("a bad row cannot be kept: {invalid}"), "Check the system's clock.")
        })
    }

    /// Counts a row of the file, and sends what has gathered once that is enough.
    #[inline]
    pub(crate) fn count(&mut self, bytes: usize) -> Result<()> {
        self.rows += 1;
        self.bytes += bytes;
        if self.rows < BATCH_ROWS && self.bytes < BATCH_BYTES { Ok(()) } else { self.send() }
    }

    /// Sends the incidents, and a row of `incident_logs` for each entry.
    fn finish(&mut self, entries: &[[Value; 4]]) -> Result<()> {
        let invalid = |invalid: Invalid| Refusal::new(invalid.to_string(), "Check --covers and the system's clock.");
        for incident in std::mem::take(&mut self.log).into_changes() {
            // A corrected start may have passed a stored end, which `data_quality` then reports.
            self.outlet(&tables::INCIDENTS).builder.push_merged(&incident.into_row()).map_err(invalid)?;
        }
        for entry in entries {
            self.outlet(&tables::INCIDENT_LOGS).builder.push(entry).map_err(invalid)?;
        }
        self.send()
    }

    fn send(&mut self) -> Result<()> {
        self.rows_read.fetch_add(self.rows as u64, Ordering::Relaxed);
        (self.rows, self.bytes) = (0, 0);
        for outlet in self.outlets.iter_mut().filter(|outlet| !outlet.builder.is_empty()) {
            // The writer has failed, and its error is the one that is reported.
            let stopped = |_| Refusal::new("the store stopped taking rows", "Run the import again.");
            self.sender.blocking_send((outlet.report.table, outlet.builder.finish())).map_err(stopped)?;
        }
        Ok(())
    }
}

/// Runs `read` on a thread of its own, and commits its rows only if it has found every file good.
pub(crate) async fn load(
    store: &Store,
    filled: &[&'static Table],
    options: &Options,
    rules: &Rules,
    read: impl FnOnce(&Options, &mut Sink) -> Result<Vec<FileReport>, Error> + Send + 'static,
) -> Result<Summary, Error> {
    let (sender, mut receiver) = mpsc::channel(BATCHES_IN_FLIGHT);
    let preview_rows = if options.dry_run { PREVIEW_ROWS } else { 0 };
    let is_log = filled.iter().any(|table| table.name == tables::INCIDENTS.name);
    let (mut log, mut entries) = (Log::default(), Vec::new());
    let covers = rules.covers;
    if is_log {
        log =
            Log::new(Incident::all_of(&store.read(&tables::INCIDENTS).await?).map_err(groundwatch_store::Error::from)?);
        // Incidents from before imports were recorded would otherwise lie outside all that is covered.
        if covers.is_some() && !log.is_empty() && store.version(tables::INCIDENT_LOGS.name).await?.is_none() {
            entries.push(log::entry("earlier imports", None));
        }
    }
    let mut sink = Sink {
        outlets: Vec::new(),
        log,
        sender,
        preview_rows,
        rows_read: options.rows_read.clone(),
        rows: 0,
        bytes: 0,
    };
    for table in filled {
        sink.outlet(table);
    }
    let owned = options.clone();
    let reader = tokio::task::spawn_blocking(move || {
        let files = read(&owned, &mut sink)?;
        entries.extend(files.iter().filter(|_| is_log).map(|file| log::entry(file.name_alone(), covers)));
        sink.finish(&entries).map_err(|refusal| refusal.of_file("the import"))?;
        Ok::<_, Error>((files, sink.outlets.into_iter().map(|outlet| outlet.report).collect::<Vec<_>>()))
    });

    let mut upserts: Vec<(&'static Table, Upsert)> = Vec::new();
    while let Some((table, batch)) = receiver.recv().await {
        let index = upserts.iter().position(|(open, _)| open.name == table.name).unwrap_or_else(|| {
            let cleared = if table.name == tables::INCIDENTS.name { log::FINAL_COLUMNS } else { &[] };
            upserts.push((table, store.upsert(table).clearing(cleared)));
            upserts.len() - 1
        });
        upserts[index].1.write(batch).await?;
    }
    // A library's decoder can panic on a damaged workbook or Parquet file.
    let unreadable = |_| Error::Refused("a file is damaged beyond reading.\nNothing was imported.".into());
    let (files, mut reports) = reader.await.map_err(unreadable)??;

    // Rejects go first, so that no failure can leave the good rows stored and the bad ones forgotten.
    // A log's coverage goes last, since it would make the missing incidents look like a quiet time.
    upserts.sort_by_key(|(table, _)| (table.name != tables::REJECTS.name, table.name == tables::INCIDENT_LOGS.name));
    let mut committed: Vec<&'static Table> = Vec::new();
    for (table, upsert) in upserts {
        let outcome = if options.dry_run { upsert.preview().await } else { upsert.commit().await };
        let counts = outcome.map_err(|source| match committed.is_empty() || options.dry_run {
            true => Error::Store(source),
            false => Error::Partial {
                committed: committed.iter().map(|table| table.name).collect::<Vec<_>>().join(" and "),
                failed: table.name,
                source: source.into(),
            },
        })?;
        committed.push(table);
        if let Some(report) = reports.iter_mut().find(|report| report.table.name == table.name) {
            (report.added, report.replaced, report.unchanged) = (counts.added, counts.replaced, counts.unchanged);
        }
    }
    for table in committed.into_iter().filter(|_| !options.dry_run) {
        if let Err(error) = store.compact(table).await {
            tracing::warn!("the rows are stored, but {} could not be compacted: {error}", table.name);
        }
    }
    reports.retain(|report| !tables::KEPT.iter().any(|kept| kept.name == report.table.name));
    Ok(Summary { files, tables: reports, dry_run: options.dry_run })
}
