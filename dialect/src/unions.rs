//! DataFusion makes a UNION of dates with instants a time without a zone, which AT TIME ZONE then shifts the wrong way.

use std::sync::Arc;

use arrow::datatypes::DataType;
use datafusion::common::tree_node::Transformed;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, LogicalPlan, Projection, Union, cast};

use crate::functions::timestamp;

/// Casts those dates to instants. Types must not have been coerced yet.
pub(crate) fn keep_zone(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let LogicalPlan::Union(union) = &plan else { return Ok(Transformed::no(plan)) };
    let is_mixed = |index: usize| {
        let fields = || union.inputs.iter().filter_map(|input| input.schema().fields().get(index));
        fields().any(|field| *field.data_type() == DataType::Date32)
            && fields().any(|field| matches!(field.data_type(), DataType::Timestamp(_, Some(_))))
    };
    let mixed: Vec<usize> = (0..union.schema.fields().len()).filter(|index| is_mixed(*index)).collect();
    if mixed.is_empty() {
        return Ok(Transformed::no(plan));
    }
    let mut inputs = Vec::new();
    for input in &union.inputs {
        let mut columns = Vec::new();
        for (index, (qualifier, field)) in input.schema().iter().enumerate() {
            let value = Expr::from((qualifier, field));
            columns.push(if mixed.contains(&index) {
                cast(value, timestamp(true)).alias_qualified(qualifier.cloned(), field.name())
            } else {
                value
            });
        }
        inputs.push(Arc::new(LogicalPlan::Projection(Projection::try_new(columns, input.clone())?)));
    }
    Ok(Transformed::yes(LogicalPlan::Union(Union::try_new_with_loose_types(inputs)?)))
}
