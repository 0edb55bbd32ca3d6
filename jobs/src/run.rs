//! A run from start to end.

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use chrono::{Days, NaiveDate, Utc};
use futures::{StreamExt, TryStreamExt};
use groundwatch_engine::cluster::{Cluster, SchedulerUrl};
use groundwatch_engine::{Options, Run, RunId, Session};
use groundwatch_schemas::{Columns, tables};
use groundwatch_store::{DataFile, Lock, Pin, Store};
use groundwatch_transform::local_day;
use indicatif::{ProgressBar, ProgressStyle};
use tokio::task::JoinSet;

use crate::change::{Change, Memo, hash_of};
use crate::error::{Error, Result};
use crate::job::{Content, Inputs, Outcome, Previous, Shared, rows};
use crate::plan::{self, Job};
use crate::script::Placeholders;
use crate::{earlier_work, judge, span};

/// A slice of this many readings is grouped within about 50 MB.
const ROWS_PER_SLICE: u64 = 2_000_000;
/// A generous figure for what a row that a slice reads comes to in memory.
const BYTES_PER_ROW: usize = 200;

/// What to run.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Request {
    /// The first day of the figures; by default, the first with a grounding reading or an incident. The state of the
    /// nodes always rests on all earlier days too.
    pub from: Option<NaiveDate>,
    /// The day after the last one covered; by default, today.
    pub as_of: Option<NaiveDate>,
    /// Reuse nothing of the previous run.
    pub full: bool,
    /// A folder of further .sql files.
    pub queries_dir: Option<PathBuf>,
    /// Days of silence after which a sensor or a station is stale.
    pub stale_after_days: u32,
    /// The scheduler of a cluster on which to run the SQL.
    pub cluster: Option<SchedulerUrl>,
    /// The verdicts judge the means of this many last days; by default, of the whole run.
    pub judge_days: Option<NonZeroU32>,
}

impl Default for Request {
    fn default() -> Self {
        Self {
            from: None,
            as_of: None,
            full: false,
            queries_dir: None,
            stale_after_days: 3,
            cluster: None,
            judge_days: None,
        }
    }
}

/// How a table stands in this run.
#[derive(Debug, Clone, Copy)]
struct Standing {
    change: Change,
    rows: u64,
}

/// Runs every job, and makes the results visible all at once. Waits if another run is under way.
pub async fn run(store: &Store, options: &Options, request: &Request) -> Result<Run> {
    let mut record = Run::default();
    record.as_of = request.as_of.unwrap_or_else(|| local_day(options.assumptions.timezone, Utc::now()));
    if let Some(from) = request.from.filter(|from| *from >= record.as_of) {
        return Err(Error::EmptySpan { from, as_of: record.as_of });
    }
    let _lock = turn(store).await?;
    record.started_at = Utc::now();
    store.finish_renames().await?;

    let own_files = plan::own_files(request.queries_dir.as_deref())?;
    let own: BTreeSet<String> = own_files.iter().map(|(name, _)| name.clone()).collect();
    let (mut files, mut pins) = (BTreeMap::new(), BTreeMap::new());
    for table in tables::all().filter(|table| table.name != tables::RUNS.name && !own.contains(table.name)) {
        if let Some((snapshot, pin)) = store.pin(table.name).await? {
            record.inputs.insert(table.name.into(), pin.version);
            record
                .identities
                .get_or_insert_default()
                .extend(pin.identity.clone().map(|identity| (table.name.into(), identity)));
            pins.insert(table.name.to_owned(), pin);
            files.insert(table.name.to_owned(), snapshot.files);
        }
    }
    let session = Session::for_jobs(store, options, &pins, &own).await?;
    record.id = RunId(session.run().map_or(1, |last| last.id.0 + 1));
    record.assumptions = session.assumptions().clone();
    record.parameters_version = session.parameters_version();
    record.program_version = env!("CARGO_PKG_VERSION").into();
    // Tonight's run of a store that began today is its first, and has no better one to hide.
    if (request.as_of.is_some() || session.run().is_some())
        && let Some(first_day) = span::starts_after(record.as_of, &session, &files).await?
    {
        return Err(Error::BeforeAllData { as_of: record.as_of, first_day });
    }
    let first_day = span::first_day(&session, &files).await?.map_or(record.as_of, |first| first.min(record.as_of));
    record.from = request.from.unwrap_or(first_day);

    let previous = session.run().filter(|_| !request.full).cloned();
    let standings = standings(store, &record, &files, previous.as_ref()).await;
    let shared = share(store, session, options, request, &record, &standings, previous.as_ref()).await?;
    let shared = Arc::new(shared.with_history_from(first_day));
    let jobs = plan::jobs(&own_files, &shared.placeholders)?;
    for job in jobs.iter().filter(|_| request.full) {
        for repair in store.repair_result(job.name()).await? {
            tracing::warn!("{repair}");
        }
    }
    let outcomes = work_through(jobs, &shared, standings, previous.as_ref()).await?;
    publish(store, outcomes, &mut record).await?;
    Ok(record)
}

async fn turn(store: &Store) -> Result<Lock> {
    let mut told = false;
    loop {
        if let Some(lock) = store.try_lock("run")? {
            return Ok(lock);
        }
        if !std::mem::replace(&mut told, true) {
            tracing::info!("another run is under way in this store; waiting for it to end");
        }
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
}

async fn standings(
    store: &Store,
    record: &Run,
    files: &BTreeMap<String, Vec<DataFile>>,
    previous: Option<&Run>,
) -> BTreeMap<String, Standing> {
    let mut standings = BTreeMap::new();
    for table in tables::all() {
        let now = files.get(table.name).map_or(&[][..], Vec::as_slice);
        let change = match previous.filter(|_| table.name != tables::RUNS.name).map(|run| run.pin(table.name)) {
            None => Change::Anywhere,
            Some(before) if before == record.pin(table.name) => Change::Nowhere,
            Some(None) => Change::between(&[], now),
            Some(Some(before)) => match store.pinned(table.name, &before).await {
                Ok(before) => Change::between(&before.files, now),
                // Whatever became of the earlier version, the newest has been read whole.
                Err(_) => Change::Anywhere,
            },
        };
        standings.insert(table.name.into(), Standing { change, rows: rows(now) });
    }
    standings
}

async fn share(
    store: &Store,
    session: Session,
    options: &Options,
    request: &Request,
    record: &Run,
    standings: &BTreeMap<String, Standing>,
    previous: Option<&Run>,
) -> Result<Shared> {
    let parameters =
        serde_json::to_value(&record.assumptions.parameters).map_err(|error| Error::Invalid(error.to_string()))?;
    let mut placeholders = Placeholders::default();
    placeholders.add("", &parameters);
    placeholders.add("stale_after_days", &request.stale_after_days.into());
    placeholders.add("has_incidents", &(standings[tables::INCIDENTS.name].rows > 0).into());
    for (name, day) in [("from", record.from), ("since", record.from), ("as_of", record.as_of)] {
        placeholders.add_day(name, day);
    }
    let recent = request.judge_days.and_then(|days| record.as_of.checked_sub_days(Days::new(days.get().into())));
    let judged = recent.map_or(record.from, |first| first.max(record.from))..record.as_of;
    judge::add_days(&mut placeholders, &judged, &(record.from..record.as_of));
    earlier_work::supply(store, &session, record.as_of, &mut placeholders).await?;
    // A new build may compute differently under the same version number.
    let build = std::env::current_exe().and_then(std::fs::metadata).ok().map(|file| (file.len(), file.modified().ok()));
    let fingerprint = hash_of((&record.program_version, build, parameters.to_string(), record.assumptions.timezone));

    let nodes = session.batch("SELECT node_id FROM nodes ORDER BY node_id").await?.texts("node_id")?;
    let previous = match previous {
        Some(run) => Some(Previous { session: Session::open(store, options, Some(run.id)).await?, as_of: run.as_of }),
        None => None,
    };
    // Under a limit, one thing at a time has all of it.
    let cores =
        if options.memory_limit.is_some() { 1 } else { std::thread::available_parallelism().map_or(1, usize::from) };
    let cluster = match &request.cluster {
        Some(url) => Some(Box::pin(Cluster::connect(url, &session)).await?),
        None => None,
    };
    // Each executor is taken to be a machine like this one.
    let cores = cores * cluster.as_ref().map_or(1, Cluster::executors);
    let affordable = options.memory_limit.map_or(u64::MAX, |limit| (limit / BYTES_PER_ROW) as u64);
    Ok(Shared {
        store: store.clone(),
        built_in: session.built_in(),
        session,
        previous,
        judged,
        days: record.from..record.as_of,
        history_from: record.from,
        placeholders,
        fingerprint,
        nodes: nodes.iter().flatten().map(String::from).collect(),
        rows_per_slice: affordable.clamp(10_000, ROWS_PER_SLICE),
        cores,
        cluster,
    })
}

/// Starts each job once the tables that it reads are made. The outcomes are in the jobs' order.
async fn work_through(
    jobs: Vec<Job>,
    shared: &Arc<Shared>,
    mut standings: BTreeMap<String, Standing>,
    previous: Option<&Run>,
) -> Result<Vec<Outcome>> {
    let memos: BTreeMap<String, Memo> =
        previous.and_then(|run| serde_json::from_str(&run.fingerprints).ok()).unwrap_or_default();
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} jobs, {elapsed}: {msg}");
    let progress =
        ProgressBar::new(jobs.len() as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let mut unmade: BTreeSet<String> = jobs.iter().map(|job| job.name().to_owned()).collect();
    let mut waiting: Vec<(usize, Job)> = jobs.into_iter().enumerate().collect();
    let (mut running, mut outcomes) = (JoinSet::new(), BTreeMap::new());
    // Most jobs are short and end by waiting for the disk, so it takes several to keep a core busy.
    let at_once = 4 * shared.cores - 3;
    loop {
        while running.len() < at_once
            && let Some(ready) = waiting.iter().position(|(_, job)| job.reads.is_disjoint(&unmade))
        {
            let (index, job) = waiting.remove(ready);
            let read = || job.reads.iter().filter_map(|table| standings.get(table));
            let inputs = Inputs {
                change: read().map(|table| table.change).min().unwrap_or(Change::Nowhere),
                rows: read().map(|table| table.rows).sum(),
                unmet: job.query.needs.iter().any(|table| standings.get(table).is_some_and(|table| table.rows == 0)),
                before: previous.and_then(|run| Some((run.pin(job.name())?, memos.get(job.name())?.clone()))),
            };
            progress.set_message(job.name().to_owned());
            let (job, shared) = (Arc::new(job), shared.clone());
            running.spawn(async move { (index, job.run(&shared, inputs).await.map_err(|error| job.failed(error))) });
        }
        let Some(done) = running.join_next().await else { break };
        let (index, outcome) = done?;
        let outcome = outcome.inspect_err(|_| progress.finish_and_clear())?;
        let record = &outcome.record;
        progress.inc(1);
        // A log has no bar, so a long run tells of each job there instead.
        if progress.is_hidden() && progress.elapsed() > Duration::from_secs(10) {
            tracing::info!(
                "job {} of {}: {}, {} rows",
                outcomes.len() + 1,
                outcomes.len() + unmade.len(),
                record.name,
                record.rows
            );
        }
        unmade.remove(&record.name);
        standings.insert(record.name.clone(), Standing { change: outcome.change, rows: record.rows });
        outcomes.insert(index, outcome);
    }
    progress.finish_and_clear();
    Ok(outcomes.into_values().collect())
}

async fn publish(store: &Store, outcomes: Vec<Outcome>, record: &mut Run) -> Result<()> {
    let (mut staged, mut pins, mut memos) = (Vec::new(), Vec::new(), BTreeMap::new());
    for Outcome { record: job, content, memo, .. } in outcomes {
        match content {
            Content::Absent => continue,
            Content::Unchanged(pin) => pins.push((job.name.clone(), pin)),
            Content::Staged(files) => staged.push((job.name.clone(), store.clone(), files)),
        }
        for note in &memo.notes {
            if !record.notes.contains(note) {
                record.notes.push(note.clone());
            }
        }
        memos.insert(job.name.clone(), memo);
        record.jobs.push(job);
    }
    let commits = staged.into_iter().map(|(name, store, files)| async move {
        Ok::<_, Error>((name, tokio::spawn(async move { store.publish_pinned(files).await }).await??))
    });
    let published: Vec<(String, Pin)> = futures::stream::iter(commits).buffer_unordered(8).try_collect().await?;
    for (table, pin) in pins.into_iter().chain(published) {
        record.results.insert(table.clone(), pin.version);
        record.identities.get_or_insert_default().extend(pin.identity.map(|identity| (table, identity)));
    }
    record.fingerprints = serde_json::to_string(&memos).map_err(|error| Error::Invalid(error.to_string()))?;
    record.finished_at = Utc::now();
    Ok(record.commit(store).await?)
}
