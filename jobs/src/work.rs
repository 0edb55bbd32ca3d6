//! Computing a job's rows: in one piece, or in slices of nodes that run side by side in bounded memory.

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use chrono::NaiveDate;
use datafusion::common::runtime::SpawnedTask;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::memory::MemoryStream;
use futures::{StreamExt, TryStreamExt};
use groundwatch_transform::{Step, StepContext};

use crate::change::month_start;
use crate::error::{Error, Result};
use crate::execute::{self, Slice};
use crate::job::Shared;
use crate::output::{self, Output};
use crate::plan::Job;

/// Below this many rows read, sharing a job among cores costs more than it saves.
const PARALLEL_ROWS: u64 = 100_000;

#[derive(Clone)]
pub(crate) struct Work {
    pub(crate) job: Arc<Job>,
    pub(crate) run: Arc<Shared>,
    pub(crate) context: Arc<StepContext>,
    pub(crate) schema: SchemaRef,
    pub(crate) since: NaiveDate,
}

impl Work {
    pub(crate) async fn compute(&self, plans: Vec<LogicalPlan>, rows_read: u64, output: &mut Output) -> Result<()> {
        let cores = if rows_read < PARALLEL_ROWS { 1 } else { self.run.cores };
        let wanted = (rows_read.div_ceil(self.run.rows_per_slice) as usize).next_multiple_of(cores);
        let slices = Slice::split(&self.run.nodes, if self.job.query.per_node { wanted } else { 1 });
        if slices.len() == 1 {
            let mut batches = self.rows(plans, cores).await?;
            while let Some(batch) = batches.try_next().await? {
                output.write(self.stored(&batch)?).await?;
            }
            return Ok(());
        }
        let tasks = slices.into_iter().map(|slice| {
            let (work, plans) = (self.clone(), plans.clone());
            SpawnedTask::spawn(async move {
                let plans = plans.into_iter().map(|plan| slice.narrow(plan)).collect::<Result<_, _>>()?;
                let batches = work.rows(plans, 1).await?;
                batches.map(|batch| work.stored(&batch?)).try_collect::<Vec<_>>().await
            })
        });
        let mut done = futures::stream::iter(tasks).buffered(cores + usize::from(cores > 1)).boxed();
        while let Some(batches) = done.try_next().await? {
            for batch in batches? {
                output.write(batch).await?;
            }
        }
        Ok(())
    }

    /// The rows of the one statement or, where the query names a step, what that makes of all its statements.
    async fn rows(&self, mut plans: Vec<LogicalPlan>, partitions: usize) -> Result<SendableRecordBatchStream> {
        let Some(name) = &self.job.query.step else {
            return self.execute(plans.swap_remove(0), partitions).await;
        };
        let mut inputs = Vec::new();
        for plan in plans {
            inputs.push(execute::gather(self.execute(plan, partitions).await?).await?);
        }
        let (work, name) = (self.clone(), name.clone());
        let batch = tokio::task::spawn_blocking(move || work.step(&name, &inputs)).await??;
        let schema = batch.schema();
        Ok(Box::pin(MemoryStream::try_new(vec![batch], schema, None)?))
    }

    fn step(&self, name: &str, inputs: &[RecordBatch]) -> Result<RecordBatch> {
        Ok(match name {
            "verdicts" => groundwatch_judgement::verdict::judge(inputs, &self.run.judged, &self.schema)?,
            "work_items" => groundwatch_judgement::work::track(inputs, self.run.days.end, &self.schema)?,
            _ => {
                let step = Step::find(name).ok_or_else(|| Error::Invalid(format!("there is no step `{name}`")))?;
                step.run(&self.context, inputs)?
            }
        })
    }

    async fn execute(&self, plan: LogicalPlan, partitions: usize) -> Result<SendableRecordBatchStream> {
        Ok(match &self.run.cluster {
            Some(cluster) => Box::pin(cluster.execute(plan, partitions)).await?,
            None => execute::stream(&self.run.session, plan, partitions).await?,
        })
    }

    fn stored(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        let batch = output::conform(batch, &self.schema)?;
        let Some(column) = self.job.incremental() else { return Ok(batch) };
        // A table dated by months has a row for the month in which the run starts.
        let first = if column == "month" { month_start(self.since) } else { self.since };
        output::within(&batch, column, &(first..self.run.days.end))
    }
}
