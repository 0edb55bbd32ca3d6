//! One import from start to end. A thread reads the files while the runtime writes what it has read, and nothing is
//! committed unless every file was good.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::RecordBatch;
use groundwatch_schemas::{Table, Value, tables};
use groundwatch_store::{Store, Upsert};
use tokio::runtime::Handle;
use tokio::sync::mpsc;

use crate::check::check;
use crate::error::{Error, Refusal, Result, counted};
use crate::gather::incident::Incident;
use crate::gather::lists::{Ids, is_list};
use crate::gather::log::{self, Log};
use crate::listed::{Listed, NearMatches};
use crate::options::Options;
use crate::rules::Rules;
use crate::sink::Sink;
use crate::source::Input;
use crate::summary::{FileReport, Summary, TableReport};

const BATCHES_IN_FLIGHT: usize = 8;

/// What the reading thread has to tell.
struct Read {
    summary: Summary,
    near: NearMatches,
    /// `--sync` was asked for, and no row was set aside.
    is_whole: bool,
}

pub(crate) async fn load(
    store: &Store,
    filled: &[&'static Table],
    paths: &[PathBuf],
    options: &Options,
    rules: &Rules,
    read: impl Fn(&str, &Input, &Options, &mut Sink) -> Result<Vec<FileReport>> + Send + 'static,
) -> Result<Summary, Error> {
    check(options, rules, filled)?;
    let rules = Arc::new(rules.clone());
    let (nodes, lines) = (store.read(&tables::NODES).await?, store.read(&tables::LINES).await?);
    let listed = Arc::new(Listed::new(&nodes, &lines, &store.read(&tables::ASSET_ALIASES).await?)?);
    let is_log = filled.iter().any(|table| table.name == tables::INCIDENTS.name);
    let stored = if is_log { Incident::all_of(&store.read(&tables::INCIDENTS).await?)? } else { Vec::new() };
    let log = Log::new(stored, rules.clone(), listed.clone());
    // Incidents from before imports were recorded would otherwise lie outside all that is covered.
    let is_unrecorded =
        rules.covers.is_some() && !log.is_empty() && store.version(tables::INCIDENT_LOGS.name).await?.is_none();
    let entries = is_log.then(|| Vec::from_iter(is_unrecorded.then(|| log::entry("earlier imports", None))));

    let (sender, mut receiver) = mpsc::channel(BATCHES_IN_FLIGHT);
    let mut sink = Sink::new(sender, options, rules.clone(), listed.clone(), log);
    for table in filled {
        sink.report(table);
    }
    let reader = {
        let (paths, options, store, runtime) = (paths.to_vec(), options.clone(), store.clone(), Handle::current());
        tokio::task::spawn_blocking(move || {
            let mut files = Vec::new();
            for path in paths {
                let name = if path == Path::new("-") { "standard input".into() } else { path.display().to_string() };
                let outcome = Input::open(&path, &options).and_then(|input| read(&name, &input, &options, &mut sink));
                files.extend(outcome.map_err(|refusal| refusal.of_file(&name))?);
            }
            if !sink.pits.is_empty() {
                sink.pits.add_stored(&runtime.block_on(store.read(&tables::ELECTRODE_TESTS))?)?;
            }
            finish(sink, files, entries, &options)
        })
    };

    let (mut writer, mut ids) = (Writer { store, upserts: Vec::new() }, Ids::new(listed, rules));
    while let Some((table, batch)) = receiver.recv().await {
        writer.write(table, ids.see(table, batch)?).await?;
    }
    // A library's decoder can panic on a damaged workbook or Parquet file.
    let unreadable = |_| Error::Refused("a file is damaged beyond reading.\nNothing was imported.".into());
    let Read { mut summary, near, is_whole } = reader.await.map_err(unreadable)??;
    ids.near.extend(near);
    summary.notes.extend(ids.note());
    // A map of points alone says nothing of the lines.
    let is_given = |table: &Table| summary.files.iter().any(|file| file.table == table.name);
    for table in filled.iter().copied().filter(|table| is_whole && is_list(table) && is_given(table)) {
        let stored = if table.name == tables::NODES.name { &nodes } else { &lines };
        writer.write(table, ids.retirements(table, stored, options, &mut summary.notes)?).await?;
    }
    writer.commit(&mut summary.tables, options.dry_run).await?;
    summary.tables.retain(|report| !tables::KEPT.iter().any(|kept| kept.name == report.table.name));
    Ok(summary)
}

/// Sends the rows that had to wait for the last file. `entries` are for `incident_logs`, if the files are logs.
fn finish(
    mut sink: Sink,
    files: Vec<FileReport>,
    entries: Option<Vec<[Value; 4]>>,
    options: &Options,
) -> Result<Read, Error> {
    let rules = sink.rules.clone();
    let mut notes = Vec::new();
    let rejected: u64 = files.iter().map(|file| file.rejected).sum();
    let is_whole = rules.sync && rejected == 0;
    if rules.sync && !is_whole {
        notes.push(format!(
            "--sync took nothing out, since the {} set aside may be what seems to be gone",
            counted(rejected, "row")
        ));
    }
    if entries.is_some() && (is_whole || !rules.sync) {
        sink.log.compare(is_whole, options, &mut notes)?;
    }
    let near = std::mem::take(&mut sink.log.near);
    let send = || -> Result<Vec<TableReport>, Refusal> {
        sink.push_log()?;
        for (table, row) in std::mem::take(&mut sink.pits).into_rows(rules.pits) {
            sink.push(table, &row)?;
        }
        if let Some(entries) = entries {
            for entry in entries.into_iter().chain(files.iter().map(|file| log::entry(file.name_alone(), rules.covers)))
            {
                sink.push(&tables::INCIDENT_LOGS, &entry)?;
            }
        }
        sink.finish()
    };
    let tables = send().map_err(|refusal| refusal.of_file("the import"))?;
    Ok(Read { summary: Summary { files, tables, notes, dry_run: options.dry_run }, near, is_whole })
}

struct Writer<'a> {
    store: &'a Store,
    upserts: Vec<(&'static Table, Upsert)>,
}

impl Writer<'_> {
    async fn write(&mut self, table: &'static Table, batch: RecordBatch) -> Result<(), Error> {
        if batch.num_rows() == 0 {
            return Ok(());
        }
        let index = self.upserts.iter().position(|(open, _)| open.name == table.name).unwrap_or_else(|| {
            let cleared = if table.name == tables::INCIDENTS.name { log::FINAL_COLUMNS } else { &[] };
            self.upserts.push((table, self.store.upsert(table).clearing(cleared)));
            self.upserts.len() - 1
        });
        Ok(self.upserts[index].1.write(batch).await?)
    }

    async fn commit(mut self, reports: &mut [TableReport], dry_run: bool) -> Result<(), Error> {
        // Rejects go first, so that no failure can leave the good rows stored and the bad ones forgotten.
        // A log's coverage goes last, since it would make the missing incidents look like a quiet time.
        self.upserts
            .sort_by_key(|(table, _)| (table.name != tables::REJECTS.name, table.name == tables::INCIDENT_LOGS.name));
        let mut committed: Vec<&'static Table> = Vec::new();
        for (table, upsert) in self.upserts {
            let outcome = if dry_run { upsert.preview().await } else { upsert.commit().await };
            let counts = outcome.map_err(|source| match committed.is_empty() || dry_run {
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
        for table in committed.into_iter().filter(|_| !dry_run) {
            if let Err(error) = self.store.compact(table).await {
                tracing::warn!("the rows are stored, but {} could not be compacted: {error}", table.name);
            }
        }
        Ok(())
    }
}
