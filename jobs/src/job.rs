//! One job: how much of it must be done again, and doing that.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use arrow::array::AsArray;
use arrow::datatypes::DataType;
use chrono::{Days, NaiveDate};
use datafusion::prelude::{col, lit};
use datafusion::scalar::ScalarValue;
use futures::TryStreamExt;
use groundwatch_engine::cluster::Cluster;
use groundwatch_engine::{JobRecord, Session};
use groundwatch_schemas::{Value, date_from_days, days_from_date};
use groundwatch_store::{DataFile, Pin, Snapshot, Staged, Store, Version};
use groundwatch_transform::StepContext;

use crate::change::{Change, Memo, hash_of, month_start};
use crate::error::Result;
use crate::execute;
use crate::output::{self, Output};
use crate::plan::Job;
use crate::script::{Placeholders, Script};
use crate::work::Work;

/// What every job of a run shares.
pub(crate) struct Shared {
    pub(crate) store: Store,
    pub(crate) session: Session,
    /// The session as the built-in queries see it.
    pub(crate) built_in: Session,
    /// The previous run, unless this one is to reuse nothing.
    pub(crate) previous: Option<Previous>,
    pub(crate) days: Range<NaiveDate>,
    /// The first day of a `@history` table.
    pub(crate) history_from: NaiveDate,
    /// The days whose means the verdicts judge.
    pub(crate) judged: Range<NaiveDate>,
    pub(crate) placeholders: Placeholders,
    /// Of the program and the assumptions: what every table depends on.
    pub(crate) fingerprint: u64,
    /// The listed nodes, sorted, at which `@per_node` jobs are cut into slices.
    pub(crate) nodes: Vec<String>,
    pub(crate) rows_per_slice: u64,
    pub(crate) cores: usize,
    pub(crate) cluster: Option<Cluster>,
}

impl Shared {
    /// Lets `@history` tables reach back to `first_day`, the first with data, if the run starts later.
    pub(crate) fn with_history_from(mut self, first_day: NaiveDate) -> Self {
        self.history_from = first_day.min(self.days.start);
        self.placeholders.add_day("history_from", self.history_from);
        self
    }
}

pub(crate) struct Previous {
    pub(crate) session: Session,
    pub(crate) as_of: NaiveDate,
}

/// What a job is told of the tables that it reads.
pub(crate) struct Inputs {
    pub(crate) change: Change,
    pub(crate) rows: u64,
    /// A table named by `@needs` is empty.
    pub(crate) unmet: bool,
    /// Its own table's version and memo in the previous run.
    pub(crate) before: Option<(Pin, Memo)>,
}

pub(crate) enum Content {
    /// It has nothing to work on, and its table has never been written.
    Absent,
    Unchanged(Pin),
    Staged(Staged),
}

pub(crate) struct Outcome {
    pub(crate) record: JobRecord,
    pub(crate) change: Change,
    pub(crate) content: Content,
    pub(crate) memo: Memo,
}

impl Job {
    /// Makes the job's table, and adds it to the run's session.
    pub(crate) async fn run(self: &Arc<Self>, run: &Arc<Shared>, inputs: Inputs) -> Result<Outcome> {
        let start = Instant::now();
        let newest = run.store.version(self.name()).await?;
        let mut outcome = if inputs.unmet && newest.is_none() {
            let (record, memo) = Default::default();
            Outcome { record, change: Change::Nowhere, content: Content::Absent, memo }
        } else {
            self.update(run, inputs, newest).await?
        };
        outcome.record.name = self.name().into();
        outcome.record.own = Some(!self.built_in);
        outcome.record.seconds = start.elapsed().as_micros() as f64 / 1e6;
        Ok(outcome)
    }

    async fn update(self: &Arc<Self>, run: &Arc<Shared>, inputs: Inputs, newest: Option<Version>) -> Result<Outcome> {
        let fingerprint = self.fingerprint(run)?;
        // A table that a killed run has written since, or that has lost a file, is made afresh.
        let reusable = inputs.before.clone().filter(|(pin, _)| self.built_in && Some(pin.version) == newest);
        let before = match &reusable {
            Some((pin, memo)) => run.store.pinned(self.name(), pin).await.ok().zip(Some(memo.clone())),
            None => None,
        };
        let unchanged = reusable.map(|(pin, _)| Content::Unchanged(pin));
        let change = match (&before, &run.previous) {
            (Some((_, memo)), Some(previous)) if memo.fingerprint == fingerprint => {
                self.reach(run, previous, inputs.change)
            }
            _ => Change::Anywhere,
        };
        let mut record = JobRecord::default();
        if let (Change::Nowhere, Some((snapshot, memo)), Some(Content::Unchanged(pin))) = (change, &before, &unchanged)
        {
            (record.rows, record.reused) = (rows(&snapshot.files), true);
            run.session.add_result(self.name(), &snapshot.schema, snapshot.files.clone());
            return Ok(Outcome { record, change, content: Content::Unchanged(pin.clone()), memo: memo.clone() });
        }

        let first_day = self.first_day(run);
        let since = match change {
            Change::Since(day) => month_start(day).max(first_day),
            _ => first_day,
        };
        let script = Script::read(&self.query.text, &self.placeholders(run, since))?;
        let session = if self.built_in { &run.built_in } else { &run.session };
        let mut plans = Vec::new();
        for statement in script.statements.iter().filter(|_| !inputs.unmet) {
            plans.push(session.sql(statement).await?.into_unoptimized_plan());
        }
        let schema = match plans.first() {
            Some(plan) if self.query.table.columns.is_empty() => {
                output::stored_schema(&groundwatch_dialect::result_schema(plan))?
            }
            _ => self.query.table.schema(),
        };

        let staging = match self.built_in {
            true => run.store.stage(self.name(), schema.clone())?,
            false => run.store.stage_own(self.name(), schema.clone())?,
        };
        let mut output = match self.incremental() {
            Some(column) => Output::incremental(staging, column.into(), run.days.end),
            None => Output::whole(staging, self.query.dated.clone()),
        };
        let mut rows_read = inputs.rows;
        if let Some((snapshot, _)) = before.as_ref().filter(|_| since > first_day) {
            self.carry_over(run, snapshot, since, &mut output).await?;
            let days = |first: NaiveDate| (run.days.end - first).num_days().max(1) as u64;
            rows_read = rows_read / days(first_day) * days(since);
        }
        let context = Arc::new(StepContext::new(run.session.assumptions().clone(), first_day, run.days.end));
        if !inputs.unmet {
            let work =
                Work { job: self.clone(), run: run.clone(), context: context.clone(), schema: schema.clone(), since };
            work.compute(plans, rows_read, &mut output).await?;
        }
        let (staged, digest) = output.finish().await?;
        record.rows = rows(staged.files());

        let (change, content, files) = match before {
            Some((snapshot, memo)) if self.incremental().is_none() => match digest.change_from(&memo.digest) {
                Change::Nowhere if snapshot.schema == schema => (Change::Nowhere, unchanged, snapshot.files),
                Change::Nowhere => (Change::Anywhere, None, staged.files().to_vec()),
                change => (change, None, staged.files().to_vec()),
            },
            _ => (change, None, staged.files().to_vec()),
        };
        run.session.add_result(self.name(), &schema, files);
        let mut notes = context.take_notes();
        for statement in script.notes.iter().filter(|_| !inputs.unmet) {
            notes.extend(read_notes(session, statement).await?);
        }
        let content = content.unwrap_or(Content::Staged(staged));
        Ok(Outcome { record, change, content, memo: Memo { fingerprint, digest, notes } })
    }

    pub(crate) fn incremental(&self) -> Option<&str> {
        self.query.dated.as_deref().filter(|_| self.query.incremental)
    }

    fn first_day(&self, run: &Shared) -> NaiveDate {
        if self.built_in && self.query.covers_history() { run.history_from } else { run.days.start }
    }

    fn placeholders(&self, run: &Shared, since: NaiveDate) -> Placeholders {
        let mut placeholders = run.placeholders.clone();
        placeholders.add_day("from", self.first_day(run));
        placeholders.add_day("since", since);
        placeholders
    }

    /// The run's end is left out for an incremental table, whose earlier rows stay true when the end moves. Any other
    /// table depends on the end if its text or its step can read it.
    fn fingerprint(&self, run: &Shared) -> Result<u64> {
        let first_day = self.first_day(run);
        let mut placeholders = self.placeholders(run, first_day);
        if self.query.incremental {
            placeholders.add_day("as_of", first_day);
        }
        let end = (self.query.step.is_some() && !self.query.incremental).then_some(run.days.end);
        Ok(hash_of((run.fingerprint, first_day, Script::read(&self.query.text, &placeholders)?, end)))
    }

    /// How far a change in its inputs reaches into this job's table.
    fn reach(&self, run: &Shared, previous: &Previous, inputs: Change) -> Change {
        if !self.query.incremental {
            return if inputs == Change::Nowhere { inputs } else { Change::Anywhere };
        }
        let moved = (previous.as_of != run.days.end).then(|| Change::Since(previous.as_of.min(run.days.end)));
        match inputs.min(moved.unwrap_or(Change::Nowhere)) {
            // A reading can close a gap before it, and its local day can be two from its UTC day.
            Change::Since(day) => {
                let margin = u64::from(run.session.assumptions().parameters.max_gap_days) + 2;
                day.min(run.days.end).checked_sub_days(Days::new(margin)).map_or(Change::Anywhere, Change::Since)
            }
            other => other,
        }
    }

    /// Takes the rows before `since` from the previous run: whole files where it can, else row by row.
    async fn carry_over(&self, run: &Shared, before: &Snapshot, since: NaiveDate, output: &mut Output) -> Result<()> {
        let (Some(column), Some(previous)) = (self.incremental(), &run.previous) else { return Ok(()) };
        let span = |file: &DataFile| match file.bounds.get(column) {
            Some((Value::Date(first), Value::Date(last))) => (date_from_days(*first), date_from_days(*last)),
            _ => (date_from_days(-100_000), NaiveDate::MAX),
        };
        // The cut moves back until it falls between files.
        let mut cut = since;
        while let Some((first, _)) = before.files.iter().map(span).find(|(first, last)| *first < cut && cut <= *last) {
            cut = first;
        }
        before.files.iter().filter(|file| span(file).1 < cut).for_each(|file| output.keep(file));
        if cut < since {
            let day = |day| lit(ScalarValue::Date32(Some(days_from_date(day))));
            let table = previous.session.context().table(self.name()).await?;
            let plan =
                table.filter(col(column).gt_eq(day(cut)).and(col(column).lt(day(since))))?.into_unoptimized_plan();
            let (schema, mut batches) = (self.query.table.schema(), execute::stream(&previous.session, plan, 1).await?);
            while let Some(batch) = batches.try_next().await? {
                output.write(output::conform(&batch, &schema)?).await?;
            }
        }
        Ok(())
    }
}

pub(crate) fn rows(files: &[DataFile]) -> u64 {
    files.iter().map(|file| file.rows).sum()
}

async fn read_notes(session: &Session, statement: &str) -> Result<Vec<String>> {
    let plan = session.sql(statement).await?.into_unoptimized_plan();
    let batch = execute::gather(execute::stream(session, plan, 1).await?).await?;
    let Some(column) = batch.columns().first() else { return Ok(Vec::new()) };
    let texts = arrow::compute::cast(column, &DataType::Utf8)?;
    Ok(texts.as_string::<i32>().iter().flatten().map(String::from).collect())
}
