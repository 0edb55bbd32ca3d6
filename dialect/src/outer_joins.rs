//! Hides from an outer join that a column of its optional side is constant.
//!
//! DataFusion goes on believing so above the join, where the column may be NULL too, and then does not sort by it.

use std::sync::Arc;

use datafusion::common::JoinType;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::error::Result;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::joins::{HashJoinExec, NestedLoopJoinExec};
use datafusion::physical_plan::union::UnionExec;
use datafusion::physical_plan::{ExecutionPlan, ExecutionPlanProperties};

#[derive(Debug)]
pub(crate) struct OuterJoins;

impl PhysicalOptimizerRule for OuterJoins {
    fn name(&self) -> &str {
        "outer_join_constants"
    }

    fn schema_check(&self) -> bool {
        true
    }

    fn optimize(&self, plan: Arc<dyn ExecutionPlan>, _: &ConfigOptions) -> Result<Arc<dyn ExecutionPlan>> {
        Ok(plan.transform_up(mend_node)?.data)
    }
}

fn mend_node(node: Arc<dyn ExecutionPlan>) -> Result<Transformed<Arc<dyn ExecutionPlan>>> {
    let by_hash = node.downcast_ref::<HashJoinExec>().map(|join| *join.join_type());
    let mut are_optional = match by_hash.or(node.downcast_ref::<NestedLoopJoinExec>().map(|join| *join.join_type())) {
        Some(JoinType::Left) => [false, true].into_iter(),
        Some(JoinType::Right) => [true, false].into_iter(),
        Some(JoinType::Full) => [true, true].into_iter(),
        _ => return Ok(Transformed::no(node)),
    };
    node.map_children(|side| {
        if are_optional.next() != Some(true) || !has_constant(&side) {
            return Ok(Transformed::no(side));
        }
        // A union knows only what holds of all its parts. Unlike a node of our own, it can be sent to a cluster.
        let nothing: Arc<dyn ExecutionPlan> = Arc::new(EmptyExec::new(side.schema()));
        UnionExec::try_new(vec![side, nothing]).map(Transformed::yes)
    })
}

fn has_constant(side: &Arc<dyn ExecutionPlan>) -> bool {
    let constants = side.equivalence_properties().constants();
    constants.iter().any(|constant| constant.expr.downcast_ref::<Column>().is_some())
}
