//! A plan that Ballista runs as one task, since it cannot see inside.

use std::fmt;
use std::sync::{Arc, LazyLock};

use arrow::datatypes::SchemaRef;
use arrow::ipc::reader::StreamReader;
use arrow::ipc::writer::StreamWriter;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{exec_datafusion_err, exec_err};
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{EquivalenceProperties, PhysicalExpr};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::stream::RecordBatchReceiverStream;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, Partitioning, PlanProperties, execute_stream,
};
use datafusion_proto::bytes::physical_plan_from_bytes_with_extension_codec;
use futures::TryStreamExt;
use tokio::runtime::{Builder, Runtime};

use super::codec::Codec;
use super::executor::log_scans;

/// A whole statement is deeper than a stage, and too deep for the stacks of Ballista's threads.
static WORKERS: LazyLock<std::io::Result<Runtime>> =
    LazyLock::new(|| Builder::new_multi_thread().enable_all().thread_stack_size(32 << 20).build());

pub(super) struct SealedExec {
    /// Decoded only where it runs.
    plan: Arc<[u8]>,
    codec: Codec,
    properties: Arc<PlanProperties>,
}

impl SealedExec {
    pub(super) fn new(plan: &[u8], schema: SchemaRef, codec: Codec) -> Self {
        let (columns, one) = (EquivalenceProperties::new(schema), Partitioning::UnknownPartitioning(1));
        let properties = PlanProperties::new(columns, one, EmissionType::Incremental, Boundedness::Bounded);
        Self { plan: plan.into(), codec, properties: Arc::new(properties) }
    }

    /// The plan's length, the plan, and its schema as an Arrow stream without rows.
    pub(super) fn encode(&self, buf: &mut Vec<u8>) -> Result<()> {
        buf.extend((self.plan.len() as u64).to_le_bytes());
        buf.extend_from_slice(&self.plan);
        Ok(StreamWriter::try_new(buf, &self.schema())?.finish()?)
    }

    pub(super) fn decode(buf: &[u8], codec: Codec) -> Result<Self> {
        let parts =
            buf.split_first_chunk().and_then(|(size, rest)| rest.split_at_checked(u64::from_le_bytes(*size) as _));
        let Some((plan, schema)) = parts else { return exec_err!("a sealed plan is cut short") };
        Ok(Self::new(plan, StreamReader::try_new(schema, None)?.schema(), codec))
    }
}

impl ExecutionPlan for SealedExec {
    fn name(&self) -> &str {
        "SealedExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Arc<dyn ExecutionPlan>> {
        Vec::new()
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, _: Vec<Arc<dyn ExecutionPlan>>) -> Result<Arc<dyn ExecutionPlan>> {
        Ok(self)
    }

    fn execute(&self, _: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let workers = WORKERS.as_ref().map_err(|error| exec_datafusion_err!("cannot start threads: {error}"))?;
        let mut output = RecordBatchReceiverStream::builder(self.schema(), 2);
        let (sender, plan, codec) = (output.tx(), self.plan.clone(), self.codec.clone());
        let running = async move {
            let plan = physical_plan_from_bytes_with_extension_codec(&plan, &context, &codec)?;
            log_scans(&plan)?;
            let mut batches = execute_stream(plan, context)?;
            while let Some(batch) = batches.try_next().await? {
                if sender.send(Ok(batch)).await.is_err() {
                    break;
                }
            }
            Ok(())
        };
        output.spawn_on(running, workers.handle());
        Ok(output.build())
    }
}

impl fmt::Debug for SealedExec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SealedExec: {} bytes", self.plan.len())
    }
}

impl DisplayAs for SealedExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}
