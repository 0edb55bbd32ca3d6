//! The report's view of a run: its tables, some helpers in the schema `report`, and queries written as templates.

use std::sync::Arc;

use arrow::array::RecordBatch;
use datafusion::catalog::{CatalogProvider, MemorySchemaProvider, SchemaProvider, TableProvider};
use datafusion::datasource::MemTable;
use groundwatch_engine::{Options, Run, Session};
use groundwatch_store::Store;
use minijinja::{Environment, Value, context};
use serde_json::json;

use crate::rows::{Rows, TIME_PATTERN};
use crate::{Error, Period, Result, templates};

pub(crate) struct Reader {
    /// A name means the built-in table here, even if a query of the user's has taken it.
    pub(crate) session: Session,
    /// The tables under the names that the user knows.
    pub(crate) stored: Session,
    pub(crate) run: Run,
    pub(crate) environment: Environment<'static>,
    /// What every template knows. A query uses its dates and numbers, and never a text of the user's.
    pub(crate) values: Value,
    helpers: Arc<MemorySchemaProvider>,
}

impl Reader {
    pub(crate) async fn open(store: &Store, options: &Options, run: &Run, period: Option<Period>) -> Result<Self> {
        let stored = Session::open(store, options, Some(run.id)).await?;
        // With one partition, rows come in their stored order and sums add up in that order, so a run's
        // report is the same each time and nothing has to be sorted again. The exports use the other cores.
        stored.context().state_ref().write().config_mut().options_mut().execution.target_partitions = 1;
        let session = stored.built_in();
        let days = period.map_or(run.from..run.as_of, Period::days);
        let values = context! {
            model => run.assumptions.parameters,
            run => describe(run, run),
            period => period.map(Period::describe),
            before => period.map(|period| period.before().describe()),
            from => days.start,
            until => days.end,
        };
        let environment = templates::environment()?;
        let reader = Self { session, stored, run: run.clone(), environment, values, helpers: Arc::default() };
        reader.catalog()?.register_schema("report", reader.helpers.clone())?;
        Ok(reader)
    }

    pub(crate) fn catalog(&self) -> Result<Arc<dyn CatalogProvider>> {
        let context = self.session.context();
        context.catalog("groundwatch").ok_or_else(|| Error::Layout("the session has no catalog".into()))
    }

    pub(crate) fn add_values(&mut self, values: Value) {
        self.values = context! { ..values, ..self.values.clone() };
    }

    pub(crate) async fn batch(&self, template: &str) -> Result<RecordBatch> {
        Ok(self.session.batch(&self.environment.render_str(template, &self.values)?).await?)
    }

    pub(crate) async fn rows(&self, template: &str) -> Result<Rows> {
        Rows::new(&self.batch(template).await?, self.run.assumptions.timezone)
    }

    /// Keeps rows as the table `report.NAME`.
    pub(crate) fn keep(&self, name: &str, rows: RecordBatch) -> Result<()> {
        self.helpers.deregister_table(name)?;
        self.helpers.register_table(name.into(), in_memory(rows)?)?;
        Ok(())
    }

    /// Keeps the rows of assets/sql/NAME.sql as the table `report.NAME`.
    pub(crate) async fn prepare(&self, name: &str) -> Result<()> {
        self.keep(name, self.batch(templates::sql(name)?).await?)
    }
}

pub(crate) fn in_memory(rows: RecordBatch) -> Result<Arc<dyn TableProvider>> {
    Ok(Arc::new(MemTable::try_new(rows.schema(), vec![vec![rows]])?))
}

/// A run's record, with its times in the zone of the run that is reported.
pub(crate) fn describe(run: &Run, reported: &Run) -> serde_json::Value {
    let zone = reported.assumptions.timezone;
    json!({
        "id": run.id,
        "from": run.from,
        "as_of": run.as_of,
        "last_day": run.as_of.pred_opt(),
        "finished_at": run.finished_at.with_timezone(&zone).format(TIME_PATTERN).to_string(),
        "seconds": (run.finished_at - run.started_at).as_seconds_f64(),
        "timezone": run.assumptions.timezone,
        "parameters_version": run.parameters_version,
        "same_assumptions": run.assumptions.parameters == reported.assumptions.parameters,
        "program_version": run.program_version,
        "inputs": run.inputs,
        "has_verdicts": crate::has_verdicts(run),
    })
}
