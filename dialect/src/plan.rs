//! From a statement to its logical plan.

use std::collections::HashMap;

use arrow::datatypes::{DataType, IntervalUnit, SchemaRef, TimeUnit};
use datafusion::common::DFSchema;
use datafusion::common::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::logical_expr::{Expr, LogicalPlan, Projection, cast};
use datafusion::optimizer::AnalyzerRule;
use datafusion::optimizer::analyzer::type_coercion::TypeCoercion;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{Query, Statement as Sql};

use crate::functions::call;
use crate::rewrite::{Output, Rewriter};

/// How a result's columns appear. Their values are the same either way.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Columns {
    /// `count(*)` is called `count`.
    Postgres,
    /// `count(*)` is called `count(*)`, and the difference of two times is an Arrow duration, which files can hold.
    DataFusion,
}

/// Plans a statement on a [`state`](crate::state). It is for the caller to refuse one that writes.
pub async fn plan(state: &SessionState, mut statement: Statement, columns: Columns) -> Result<LogicalPlan> {
    let mut tables = HashMap::new();
    for name in state.resolve_table_references(&statement)? {
        if let Ok(schema) = state.schema_for_ref(name.clone())
            && let Some(table) = schema.table(name.table()).await?
        {
            tables.insert(name, table.schema());
        }
    }
    let written = statement.clone();
    let output = query_of(&mut statement).map(|query| Rewriter::rewrite(state, &tables, query)).transpose()?;
    let plan = Box::pin(state.statement_to_plan(statement)).await?;
    let plan = plan.transform_up_with_subqueries(crate::unions::keep_zone)?.data;
    let is_explained = matches!(plan, LogicalPlan::Explain(_) | LogicalPlan::Analyze(_));
    let Some(output) = output.filter(|_| !is_explained) else { return Ok(plan) };

    let has_interval = plan.schema().fields().iter().any(|field| matches!(field.data_type(), DataType::Interval(_)));
    let may_differ = has_interval || output.columns.iter().any(|column| column.is_unnamed);
    let unmended = match columns {
        Columns::DataFusion if may_differ => Box::pin(state.statement_to_plan(written)).await.ok(),
        _ => None,
    };
    let width = plan.schema().fields().len();
    let unmended = unmended.as_ref().map(|plan| plan.schema().as_ref()).filter(|schema| schema.fields().len() == width);
    named(plan, &output, unmended)
}

/// The columns that a plan will give. Its own schema has only the first type of a CASE or a UNION, so that
/// `CASE WHEN … THEN 1 ELSE 0.5 END` seems to be an integer.
pub fn result_schema(plan: &LogicalPlan) -> SchemaRef {
    // What is wrong with a plan is told when it is run.
    let coerced = TypeCoercion::new().analyze(plan.clone(), &ConfigOptions::default());
    coerced.as_ref().unwrap_or(plan).schema().inner().clone()
}

fn query_of(statement: &mut Statement) -> Option<&mut Query> {
    fn within(sql: &mut Sql) -> Option<&mut Query> {
        match sql {
            Sql::Query(query) => Some(query),
            Sql::Explain { statement, .. } => within(statement),
            _ => None,
        }
    }
    match statement {
        Statement::Statement(sql) => within(sql),
        Statement::Explain(explain) => query_of(&mut explain.statement),
        _ => None,
    }
}

/// The plan with its columns under their final names, which may repeat.
fn named(plan: LogicalPlan, output: &Output, unmended: Option<&DFSchema>) -> Result<LogicalPlan> {
    let mut columns = Vec::new();
    let mut is_changed = false;
    for (index, (qualifier, field)) in plan.schema().iter().enumerate() {
        let column = output.columns.iter().find(|column| column.planned == *field.name());
        let unmended = unmended.map(|schema| schema.field(index));
        let name = match (column, unmended) {
            (Some(column), Some(unmended)) if column.is_unnamed => unmended.name(),
            (Some(column), _) => &column.name,
            (None, _) => field.name(),
        };
        let mut value = Expr::from((qualifier, field));
        if *field.data_type() == DataType::Interval(IntervalUnit::MonthDayNano)
            && unmended.is_some_and(|unmended| matches!(unmended.data_type(), DataType::Duration(_)))
        {
            value = cast(call("pg_micros", vec![value]), DataType::Duration(TimeUnit::Microsecond));
            is_changed = true;
        }
        is_changed |= name != field.name();
        // A name may repeat only under different qualifiers.
        columns.push(value.alias_qualified(Some(format!("result_{index}")), name));
    }
    Ok(if is_changed { LogicalPlan::Projection(Projection::try_new(columns, plan.into())?) } else { plan })
}
