//! A built-in query's rows, outside a run.

use arrow::array::RecordBatch;
use groundwatch_engine::Session;
use groundwatch_transform::{Step, StepContext};

use crate::error::{Error, Result};
use crate::judge::{built_in, evaluate};
use crate::output;
use crate::script::Placeholders;

/// The rows that a built-in query gives for the session's run, from the session's tables as they now stand.
///
/// The report replaces `periods` and calls this, to get a quarter's figures by the definitions of a month's.
#[doc(hidden)]
pub async fn recompute(session: &Session, name: &str) -> Result<RecordBatch> {
    let run = session.run().ok_or_else(|| Error::Invalid("there is no run yet; start one with `run`".into()))?;
    let query = built_in(name)?;
    let schema = query.table.schema();
    for needed in &query.needs {
        if session.batch(&format!("SELECT true FROM {needed} LIMIT 1")).await?.num_rows() == 0 {
            return Ok(RecordBatch::new_empty(schema));
        }
    }

    let parameters = serde_json::to_value(&run.assumptions.parameters);
    let mut placeholders = Placeholders::default();
    placeholders.add("", &parameters.map_err(|error| Error::Invalid(error.to_string()))?);
    placeholders.add_day("from", run.from);
    placeholders.add_day("as_of", run.as_of);
    let mut inputs = evaluate(session, query, &placeholders).await?;
    let rows = match &query.step {
        None => inputs.swap_remove(0),
        Some(name) => {
            let step = Step::find(name).ok_or_else(|| Error::Invalid(format!("there is no step `{name}`")))?;
            let context = StepContext::new(run.assumptions.clone(), run.from, run.as_of);
            tokio::task::spawn_blocking(move || step.run(&context, &inputs)).await??
        }
    };
    output::conform(&rows, &schema)
}
