//! An executor's process.

use std::collections::BTreeMap;
use std::net::{SocketAddr, TcpListener};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;

use ballista_core::JobId;
use ballista_core::registry::BallistaFunctionRegistry;
use ballista_executor::execution_engine::{DefaultExecutionEngine, ExecutionEngine, QueryStageExecutor};
use ballista_executor::executor_process::{ExecutorProcessConfig, start_executor_process};
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::datasource::physical_plan::FileScanConfig;
use datafusion::datasource::source::DataSourceExec;
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::prelude::{SessionConfig, SessionContext};
use groundwatch_store::Store;

use super::codec::Codec;
use super::{MESSAGE_BYTES, SchedulerUrl, announce, config, failed, host, runtime};
use crate::Result;

/// How to start an executor. A port of 0 is any free one.
#[derive(Debug, Clone)]
pub struct Executor {
    pub scheduler: SchedulerUrl,
    /// Where other executors and the run fetch its results.
    pub listen: SocketAddr,
    /// Where, on the same host, the scheduler hands it tasks.
    pub control_port: u16,
    pub advertise: Option<String>,
    pub tasks: Option<NonZeroUsize>,
    /// A folder for this executor alone, which it empties as it stops.
    pub work_dir: PathBuf,
    /// Bytes for all its tasks together; by default 70% of the machine's.
    pub memory_limit: Option<usize>,
}

impl Executor {
    /// Waits for the scheduler, and works for it until SIGTERM or Ctrl-C.
    pub async fn run(self, store: &Store) -> Result<()> {
        let (results, control) = self.ports().map_err(|error| {
            failed(format!("cannot listen on {}: {error}. Check --listen and --control-port", self.listen))
        })?;
        announce("Executor", results);
        tracing::info!("Working for the scheduler at {} as soon as it answers.", self.scheduler);
        let runtime = runtime(RuntimeEnvBuilder::new().with_temp_file_path(&self.work_dir), store)?;
        let settings = ExecutorProcessConfig {
            bind_host: host(results),
            external_host: self.advertise.or_else(|| (!results.ip().is_unspecified()).then(|| host(results))),
            port: results.port(),
            grpc_port: control.port(),
            scheduler_host: self.scheduler.host,
            scheduler_port: self.scheduler.port,
            scheduler_connect_timeout_seconds: u16::MAX,
            vcores: self.tasks.map_or(0, NonZeroUsize::get),
            work_dir: Some(self.work_dir.to_string_lossy().into()),
            memory_pool_size: self.memory_limit.map(|bytes| bytes as u64),
            executor_heartbeat_interval_seconds: 2,
            grpc_max_decoding_message_size: MESSAGE_BYTES,
            grpc_max_encoding_message_size: MESSAGE_BYTES,
            override_config_producer: Some(Arc::new(config)),
            override_runtime_producer: Some(Arc::new(move |_: &SessionConfig| Ok(runtime.clone()))),
            override_physical_codec: Some(Arc::new(Codec::default())),
            override_function_registry: Some(Arc::new(BallistaFunctionRegistry::from(&SessionContext::new().state()))),
            override_execution_engine: Some(Arc::new(Logging(DefaultExecutionEngine::new()))),
            ..ExecutorProcessConfig::default()
        };
        start_executor_process(Arc::new(settings)).await.map_err(failed)
    }

    /// Ballista must be told its ports before it binds them.
    fn ports(&self) -> std::io::Result<(SocketAddr, SocketAddr)> {
        let (results, control) =
            (TcpListener::bind(self.listen)?, TcpListener::bind((self.listen.ip(), self.control_port))?);
        Ok((results.local_addr()?, control.local_addr()?))
    }
}

/// Ballista's engine, telling what each stage reads.
struct Logging(DefaultExecutionEngine);

impl ExecutionEngine for Logging {
    fn create_query_stage_exec(
        &self,
        job: JobId,
        stage: usize,
        task: usize,
        partitions: Vec<usize>,
        plan: Arc<dyn ExecutionPlan>,
        work_dir: &str,
        config: &SessionConfig,
    ) -> datafusion::error::Result<Arc<dyn QueryStageExecutor>> {
        if stage > 1 {
            tracing::info!("Running stage {stage} of job {job}.");
        }
        log_scans(&plan)?;
        self.0.create_query_stage_exec(job, stage, task, partitions, plan, work_dir, config)
    }
}

/// Logs the tables that a task is about to read, which are the folders of its files.
pub(super) fn log_scans(plan: &Arc<dyn ExecutionPlan>) -> datafusion::error::Result<()> {
    let mut files = BTreeMap::<String, usize>::new();
    plan.apply(|node| {
        let scan =
            node.downcast_ref::<DataSourceExec>().and_then(|node| node.data_source().downcast_ref::<FileScanConfig>());
        for file in scan.into_iter().flat_map(|scan| &scan.file_groups).flat_map(|group| group.iter()) {
            let folder = file.object_meta.location.as_ref().rsplit('/').nth(1).unwrap_or_default();
            *files.entry(folder.into()).or_default() += 1;
        }
        Ok(TreeNodeRecursion::Continue)
    })?;
    for (table, count) in files {
        tracing::info!("Scanning {table}: {count} {}.", if count == 1 { "file" } else { "files" });
    }
    Ok(())
}
