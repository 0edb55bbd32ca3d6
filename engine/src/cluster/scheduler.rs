//! The scheduler's process.

use std::net::SocketAddr;
use std::sync::Arc;

use ballista_scheduler::cluster::BallistaCluster;
use ballista_scheduler::config::{SchedulerConfig, TaskDistributionPolicy};
use ballista_scheduler::scheduler_process::{create_scheduler, start_grpc_service_with_listener};
use datafusion::execution::SessionStateBuilder;
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion_proto::protobuf::{LogicalPlanNode, PhysicalPlanNode};
use groundwatch_store::Store;
use tokio::net::TcpListener;

use super::codec::Codec;
use super::{MESSAGE_BYTES, announce, config, failed, host, runtime};
use crate::Result;

/// An executor that is silent for this long is given up, and its tasks go to the others.
const EXECUTOR_TIMEOUT_S: u64 = 20;

/// Runs a scheduler until it fails. Executors report to the host `advertise`.
pub async fn schedule(listen: SocketAddr, advertise: Option<String>, store: &Store) -> Result<()> {
    let cannot_listen = |error| failed(format!("cannot listen on {listen}: {error}. Choose another with --listen"));
    let listener = TcpListener::bind(listen).await.map_err(cannot_listen)?;
    let address = listener.local_addr().map_err(cannot_listen)?;
    let external_host = match advertise {
        Some(host) => host,
        None if address.ip().is_unspecified() => std::fs::read_to_string("/proc/sys/kernel/hostname")
            .map_err(|_| failed("name with --advertise the host by which executors reach this scheduler"))?,
        None => host(address),
    };
    let runtime = runtime(RuntimeEnvBuilder::new(), store)?;
    let settings = SchedulerConfig {
        external_host: external_host.trim().into(),
        bind_host: host(address),
        bind_port: address.port(),
        task_distribution: TaskDistributionPolicy::RoundRobin,
        executor_timeout_seconds: EXECUTOR_TIMEOUT_S,
        no_executors_grace_period_seconds: EXECUTOR_TIMEOUT_S,
        expire_dead_executor_interval_seconds: 2,
        grpc_server_max_decoding_message_size: MESSAGE_BYTES,
        grpc_server_max_encoding_message_size: MESSAGE_BYTES,
        grpc_client_max_message_size: MESSAGE_BYTES,
        override_config_producer: Some(Arc::new(config)),
        override_physical_codec: Some(Arc::new(Codec::default())),
        override_session_builder: Some(Arc::new(move |config| {
            let state = SessionStateBuilder::new().with_default_features().with_config(config);
            Ok(state.with_runtime_env(runtime.clone()).build())
        })),
        ..SchedulerConfig::default()
    };
    let cluster = BallistaCluster::new_from_config(&settings).await.map_err(failed)?;
    let scheduler = create_scheduler::<LogicalPlanNode, PhysicalPlanNode>(cluster, Arc::new(settings)).await;
    announce("Scheduler", address);
    start_grpc_service_with_listener(listener, scheduler.map_err(failed)?).await.map_err(failed)
}
