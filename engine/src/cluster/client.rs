//! The run's side: sending a statement, and never waiting for ever.

use std::sync::Arc;
use std::time::Duration;

use ballista_core::execution_plans::execute_physical_plan;
use ballista_core::extension::SessionConfigExt;
use datafusion::common::exec_datafusion_err;
use datafusion::common::tree_node::TreeNode;
use datafusion::execution::{SendableRecordBatchStream, SessionState};
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_plan::joins::{HashJoinExec, PartitionMode};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{ExecutionPlan, ExecutionPlanProperties, Partitioning, execute_stream};
use datafusion_proto::bytes::{
    physical_plan_from_bytes_with_extension_codec, physical_plan_to_bytes_with_extension_codec,
};
use datafusion_proto::protobuf::PhysicalPlanNode;
use futures::{StreamExt, TryStreamExt};
use tokio::time::{Instant, sleep, timeout};

use super::codec::Codec;
use super::sealed::SealedExec;
use super::{SchedulerUrl, config, failed};
use crate::{Result, Session};

/// How long the scheduler may be silent, or without executors, before the run fails.
const PATIENCE: Duration = Duration::from_secs(15);

/// How long an executor may take to send the next rows of a finished result.
const FETCH_TIMEOUT: Duration = Duration::from_secs(60);

const ATTEMPTS: usize = 3;

/// Operators that give the same rows when each partition runs in a process of its own.
const SHARE_NOTHING: [&str; 15] = [
    "AggregateExec",
    "BoundedWindowAggExec",
    "CoalescePartitionsExec",
    "DataSourceExec",
    "EmptyExec",
    "FilterExec",
    "GlobalLimitExec",
    "LocalLimitExec",
    "ProjectionExec",
    "SortExec",
    "SortExec(TopK)",
    "SortPreservingMergeExec",
    "UnionExec",
    "UnnestExec",
    "WindowAggExec",
];

/// A scheduler with its executors, on which to run one session's statements.
pub struct Cluster {
    url: SchedulerUrl,
    session: Session,
    codec: Codec,
    http: reqwest::Client,
    executors: usize,
}

impl Cluster {
    /// Waits briefly for the scheduler to answer and to have an executor.
    pub async fn connect(url: &SchedulerUrl, session: &Session) -> Result<Self> {
        let codec = Codec::bound_to(session.assumptions()).map_err(failed)?;
        let http = reqwest::Client::builder().no_proxy().tls_built_in_root_certs(false).timeout(PATIENCE / 3);
        let http = http.build().map_err(failed)?;
        let cluster = Self { url: url.clone(), session: session.clone(), codec, http, executors: 0 };
        Ok(Self { executors: cluster.ready().await?, ..cluster })
    }

    /// How many executors there were on connecting.
    pub fn executors(&self) -> usize {
        self.executors
    }

    /// Runs a statement as one task or, with more `partitions` than one, in stages across the executors.
    pub async fn execute(&self, plan: LogicalPlan, partitions: usize) -> Result<SendableRecordBatchStream> {
        let mut state = self.state(partitions);
        let mut physical = state.create_physical_plan(&plan).await?;
        let staged = partitions > 1 && !physical.exists(|node| Ok(!shares_nothing(node)))?;
        if partitions > 1 && !staged {
            state = self.state(1);
            physical = state.create_physical_plan(&plan).await?;
        }
        let encoded = physical_plan_to_bytes_with_extension_codec(physical.clone(), &self.codec).and_then(|encoded| {
            physical_plan_from_bytes_with_extension_codec(&encoded, &state.task_ctx(), &self.codec).map(|_| encoded)
        });
        match encoded {
            Ok(_) if staged => {}
            Ok(encoded) => physical = Arc::new(SealedExec::new(&encoded, physical.schema(), self.codec.clone())),
            Err(reason) => {
                let reason: String = reason.to_string().chars().take_while(|next| *next != '\n').take(200).collect();
                tracing::warn!("A statement runs on this machine, since Ballista cannot carry its plan: {reason}");
                return Ok(execute_stream(physical, state.task_ctx())?);
            }
        }

        let mut attempt = 1;
        loop {
            let outcome = tokio::select! {
                outcome = Box::pin(self.submit(physical.clone(), &state)) => outcome,
                lost = Box::pin(self.lost()) => return Err(lost),
            };
            match outcome.map_err(|error| crate::Error::from(error).to_string()) {
                Ok(rows) => return Ok(rows),
                // The scheduler retries tasks itself, and tells of a job only when it has failed for good.
                // It cannot know that an executor died between finishing a result and handing it over.
                Err(reason) if attempt < ATTEMPTS && !reason.starts_with("Job ") => {
                    sleep(Duration::from_secs(1)).await;
                    self.ready().await?;
                    tracing::warn!("Trying a statement again, after a fault in the cluster: {reason}");
                    attempt += 1;
                }
                Err(reason) => return Err(failed(format!("on the cluster at {}: {reason}", self.url))),
            }
        }
    }

    fn state(&self, partitions: usize) -> SessionState {
        let mut state = self.session.context().state();
        let own = state.config().options().clone();
        *state.config_mut() = config().with_target_partitions(partitions);
        groundwatch_dialect::configure(state.config_mut());
        let options = state.config_mut().options_mut();
        options.execution.sort_spill_reservation_bytes = own.execution.sort_spill_reservation_bytes;
        options.optimizer.max_passes = 1;
        if partitions == 1 {
            // Within one task, joins and subqueries can be planned just as on one machine.
            options.optimizer.hash_join_single_partition_threshold = own.optimizer.hash_join_single_partition_threshold;
            options.optimizer.hash_join_single_partition_threshold_rows =
                own.optimizer.hash_join_single_partition_threshold_rows;
            options.optimizer.enable_physical_uncorrelated_scalar_subquery =
                own.optimizer.enable_physical_uncorrelated_scalar_subquery;
        }
        state
    }

    /// Returns once the first rows are here: up to then, the statement can be run again without repeating any.
    async fn submit(
        &self,
        plan: Arc<dyn ExecutionPlan>,
        state: &SessionState,
    ) -> datafusion::error::Result<SendableRecordBatchStream> {
        let (url, config, session) = (self.url.to_string(), state.config().clone(), uuid::Uuid::new_v4().to_string());
        let (schema, ballista) = (plan.schema(), config.ballista_config());
        let rows =
            execute_physical_plan::<PhysicalPlanNode>(url, &ballista, plan, &self.codec, session, config).await?;
        let mut rows = futures::stream::try_unfold(rows, |mut rows| async move {
            let next = timeout(FETCH_TIMEOUT, rows.try_next()).await.map_err(|silence| silence.to_string());
            match next.and_then(|next| next.map_err(|error| error.strip_backtrace())) {
                Ok(batch) => Ok(batch.map(|batch| (batch, rows))),
                Err(reason) => Err(exec_datafusion_err!("an executor was lost as it handed over a result: {reason}")),
            }
        })
        .boxed();
        let first = rows.try_next().await?;
        let rows = match first {
            Some(first) => futures::stream::iter([Ok(first)]).chain(rows).boxed(),
            None => futures::stream::empty().boxed(),
        };
        Ok(Box::pin(RecordBatchStreamAdapter::new(schema, rows)))
    }

    /// Completes only if the cluster can no longer work. Ballista itself would leave a job queued for ever.
    async fn lost(&self) -> crate::Error {
        loop {
            sleep(Duration::from_secs(2)).await;
            if let Err(error) = self.ready().await {
                return error;
            }
        }
    }

    /// The number of executors, once there is any.
    async fn ready(&self) -> Result<usize> {
        let (url, start) = (&self.url, Instant::now());
        loop {
            let answer = self.http.get(format!("{url}/readyz")).send().await;
            let fault = match answer.map(|answer| (answer.status().as_u16(), answer)) {
                Ok((200, answer)) => {
                    let text = answer.text().await.unwrap_or_default();
                    return Ok(text.split(' ').find_map(|word| word.parse().ok()).unwrap_or(1).max(1));
                }
                Ok((503, _)) => {
                    format!("the scheduler at {url} has no executor. `groundwatch cluster executor` starts one")
                }
                _ => format!("no scheduler answers at {url}. `groundwatch cluster scheduler` starts one"),
            };
            if start.elapsed() > PATIENCE {
                return Err(failed(fault));
            }
            sleep(Duration::from_millis(200)).await;
        }
    }
}

/// Other joins keep one record of matched rows for all partitions, so across processes they would lose rows.
fn shares_nothing(node: &Arc<dyn ExecutionPlan>) -> bool {
    if let Some(join) = node.downcast_ref::<HashJoinExec>() {
        return *join.partition_mode() == PartitionMode::Partitioned && !join.null_aware;
    }
    match node.output_partitioning() {
        // Ballista's shuffle encodes its keys without our codec, and keeps no order.
        Partitioning::Hash(keys, _) if node.name() == "RepartitionExec" => {
            keys.iter().all(|key| key.downcast_ref::<Column>().is_some()) && node.output_ordering().is_none()
        }
        _ => SHARE_NOTHING.contains(&node.name()),
    }
}
