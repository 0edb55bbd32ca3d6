//! Running one statement, over all nodes or a slice of them.

use arrow::array::RecordBatch;
use arrow::compute::concat_batches;
use datafusion::common::Column;
use datafusion::common::tree_node::Transformed;
use datafusion::error::Result;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{Expr, Filter, LogicalPlan, lit};
use datafusion::physical_plan::common::collect;
use datafusion::prelude::DataFrame;
use groundwatch_engine::Session;

/// The nodes whose ids lie in `first..end`; `None` leaves a side open.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Slice {
    first: Option<String>,
    end: Option<String>,
}

impl Slice {
    /// Up to `count` slices with equal shares of the sorted ids `nodes`, which between them hold every id.
    pub(crate) fn split(nodes: &[String], count: usize) -> Vec<Self> {
        let count = count.clamp(1, nodes.len().max(1));
        let cut = |index: usize| (0 < index && index < count).then(|| nodes[index * nodes.len() / count].clone());
        (0..count).map(|index| Self { first: cut(index), end: cut(index + 1) }).collect()
    }

    /// The plan with every table that has a `node_id` narrowed to this slice.
    pub(crate) fn narrow(&self, plan: LogicalPlan) -> Result<LogicalPlan> {
        let narrowed = plan.transform_up_with_subqueries(|plan| {
            let LogicalPlan::TableScan(scan) = &plan else { return Ok(Transformed::no(plan)) };
            let node = Expr::Column(Column::new(Some(scan.table_name.clone()), "node_id"));
            let first = self.first.as_deref().map(|first| node.clone().gt_eq(lit(first)));
            let end = self.end.as_deref().map(|end| node.clone().lt(lit(end)));
            match conjunction(first.into_iter().chain(end)) {
                Some(within) if scan.projected_schema.has_column_with_unqualified_name("node_id") => {
                    Ok(Transformed::yes(LogicalPlan::Filter(Filter::try_new(within, plan.into())?)))
                }
                _ => Ok(Transformed::no(plan)),
            }
        });
        Ok(narrowed?.data)
    }
}

/// Runs a plan on this machine. With one partition it runs as one task, and adds its numbers in one order.
pub(crate) async fn stream(
    session: &Session,
    plan: LogicalPlan,
    partitions: usize,
) -> Result<SendableRecordBatchStream> {
    let mut state = session.context().state();
    let options = state.config_mut().options_mut();
    options.execution.target_partitions = partitions;
    // A run plans some sixty statements, and further passes cost more than they save.
    options.optimizer.max_passes = 1;
    Box::pin(DataFrame::new(state, plan).execute_stream()).await
}

pub(crate) async fn gather(stream: SendableRecordBatchStream) -> Result<RecordBatch> {
    let planned = stream.schema();
    let batches = collect(stream).await?;
    Ok(concat_batches(&batches.first().map_or(planned, RecordBatch::schema), &batches)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slices_meet_and_are_open_at_both_ends() {
        let nodes = ["a", "b", "c", "d"].map(String::from);
        let halves = [Slice { first: None, end: Some("c".into()) }, Slice { first: Some("c".into()), end: None }];
        assert_eq!(Slice::split(&nodes, 2), halves);
        assert_eq!(Slice::split(&nodes, 9).len(), 4);
        assert_eq!(Slice::split(&[], 9), [Slice::default()]);
    }
}
