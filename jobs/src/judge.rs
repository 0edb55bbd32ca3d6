//! The verdicts: which days they judge, and the same tests for any other days.

use std::ops::Range;

use arrow::array::RecordBatch;
use chrono::{Datelike, Months, NaiveDate};
use groundwatch_engine::{Query, Session, built_in_queries};

use crate::change::month_start;
use crate::error::{Error, Result};
use crate::execute;
use crate::script::{Placeholders, Script};

/// Adds the judged days, and the part of them that the run's monthly totals hold whole.
pub(crate) fn add_days(placeholders: &mut Placeholders, judged: &Range<NaiveDate>, run: &Range<NaiveDate>) {
    let starts_a_month = judged.start <= run.start || judged.start.day() == 1;
    let whole_from =
        if starts_a_month { judged.start } else { (month_start(judged.start) + Months::new(1)).min(judged.end) };
    let whole_until = if judged.end >= run.end { judged.end } else { month_start(judged.end).max(whole_from) };
    placeholders.add_day("judge_from", judged.start);
    placeholders.add_day("judge_until", judged.end);
    placeholders.add_day("whole_from", whole_from);
    placeholders.add_day("whole_until", whole_until);
}

/// The rows of `verdicts` for these days of the session's run. Days outside the run count as not covered.
#[doc(hidden)]
pub async fn judge(session: &Session, days: Range<NaiveDate>) -> Result<RecordBatch> {
    let run = session.run().ok_or_else(|| Error::Invalid("there is no run to judge; start one with `run`".into()))?;
    let mut placeholders = Placeholders::default();
    placeholders.add_day("from", run.from);
    placeholders.add_day("as_of", run.as_of);
    add_days(&mut placeholders, &days, &(run.from..run.as_of));
    let query = built_in("verdicts")?;
    let inputs = evaluate(&session.built_in(), query, &placeholders).await?;
    Ok(groundwatch_judgement::verdict::judge(&inputs, &days, &query.table.schema())?)
}

pub(crate) fn built_in(name: &str) -> Result<&'static Query> {
    let query = built_in_queries().iter().find(|query| query.name() == name);
    query.ok_or_else(|| Error::Invalid(format!("there is no built-in query `{name}`")))
}

/// The rows of each statement of a query, outside a run.
pub(crate) async fn evaluate(
    session: &Session,
    query: &Query,
    placeholders: &Placeholders,
) -> Result<Vec<RecordBatch>> {
    let mut batches = Vec::new();
    for statement in Script::read(&query.text, placeholders)?.statements {
        let plan = session.sql(&statement).await?.into_unoptimized_plan();
        batches.push(execute::gather(execute::stream(session, plan, 1).await?).await?);
    }
    Ok(batches)
}
