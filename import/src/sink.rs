//! Checked rows on their way out of the thread that reads the files.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use arrow::array::RecordBatch;
use chrono::Utc;
use groundwatch_schemas::{Invalid, RowBuilder, Table, Value, tables};
use tokio::sync::mpsc;

use crate::error::{Refusal, Result};
use crate::gather::log::Log;
use crate::gather::pits::Pits;
use crate::listed::Listed;
use crate::options::Options;
use crate::rules::Rules;
use crate::summary::TableReport;

const BATCH_ROWS: usize = 65_536;
/// Of the file's text; bounds a batch of long rows.
const BATCH_BYTES: usize = 16 << 20;
const PREVIEW_ROWS: usize = 5;

pub(crate) type Sender = mpsc::Sender<(&'static Table, RecordBatch)>;

struct Outlet {
    builder: RowBuilder,
    report: TableReport,
}

pub(crate) struct Sink {
    pub(crate) rules: Arc<Rules>,
    pub(crate) listed: Arc<Listed>,
    /// Incidents and pits wait here until every file has been read.
    pub(crate) log: Log,
    pub(crate) pits: Pits,
    outlets: Vec<Outlet>,
    sender: Sender,
    preview_rows: usize,
    rows_read: Arc<AtomicU64>,
    rows: usize,
    bytes: usize,
}

impl Sink {
    pub(crate) fn new(sender: Sender, options: &Options, rules: Arc<Rules>, listed: Arc<Listed>, log: Log) -> Self {
        Self {
            rules,
            listed,
            log,
            pits: Pits::default(),
            outlets: Vec::new(),
            sender,
            preview_rows: if options.dry_run { PREVIEW_ROWS } else { 0 },
            rows_read: options.rows_read.clone(),
            rows: 0,
            bytes: 0,
        }
    }

    fn outlet(&mut self, table: &'static Table) -> &mut Outlet {
        let found = self.outlets.iter().position(|outlet| std::ptr::eq(outlet.report.table, table));
        let index = found.unwrap_or_else(|| {
            self.outlets.push(Outlet { builder: RowBuilder::new(table), report: TableReport::new(table) });
            self.outlets.len() - 1
        });
        &mut self.outlets[index]
    }

    pub(crate) fn report(&mut self, table: &'static Table) -> &mut TableReport {
        &mut self.outlet(table).report
    }

    pub(crate) fn push(&mut self, table: &'static Table, row: &[Value]) -> Result<(), Invalid> {
        let preview_rows = self.preview_rows;
        let Outlet { builder, report } = self.outlet(table);
        builder.push(row)?;
        report.rows += 1;
        if report.first_rows.len() < preview_rows {
            report.first_rows.push(row.to_vec());
        }
        Ok(())
    }

    /// Sends the incidents that the files have changed, which have been counted already.
    pub(crate) fn push_log(&mut self) -> Result<()> {
        let preview_rows = self.preview_rows;
        for incident in std::mem::take(&mut self.log).into_changes() {
            let Outlet { builder, report } = self.outlet(&tables::INCIDENTS);
            let row = incident.into_row();
            // A corrected start may have passed a stored end, which `data_quality` then reports.
            builder.push_merged(&row)?;
            if report.first_rows.len() < preview_rows {
                report.first_rows.push(row.into());
            }
            if builder.len() >= BATCH_ROWS {
                self.send()?;
            }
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
        Ok(self.outlet(&tables::REJECTS).builder.push_named(row)?)
    }

    /// Counts a row of the file, and sends what has gathered once that is enough.
    #[inline]
    pub(crate) fn count(&mut self, bytes: usize) -> Result<()> {
        self.rows += 1;
        self.bytes += bytes;
        if self.rows < BATCH_ROWS && self.bytes < BATCH_BYTES { Ok(()) } else { self.send() }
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

    /// Sends the last rows, and tells what each table was given.
    pub(crate) fn finish(mut self) -> Result<Vec<TableReport>> {
        self.send()?;
        Ok(self.outlets.into_iter().map(|outlet| outlet.report).collect())
    }
}
