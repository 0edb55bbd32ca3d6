//! One region or one period of a run. Views take the place of the run's tables, so that no query can show another part.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::{RecordBatch, StringArray};
use arrow::compute::concat_batches;
use datafusion::catalog::{MemorySchemaProvider, SchemaProvider, TableProvider};
use groundwatch_engine::built_in_queries;
use groundwatch_schemas::{Columns, tables};

use crate::reader::{Reader, in_memory};
use crate::screen::Screen;
use crate::{Error, Period, Result};

/// The tables with a row for each period, each after those that it is made from.
const BY_PERIOD: &[&str] = &[
    "node_availability",
    "region_availability",
    "line_reliability",
    "line_availability",
    "incident_causes",
    "network_answers",
    "network_availability",
    "channel_availability",
];

/// The columns that tie a row to a region, by the kind of asset that they name.
const IDS: &[(&str, &str)] = &[
    ("node_id", "kind = 'node'"),
    ("line_id", "kind = 'line'"),
    ("channel_id", "kind = 'channel'"),
    ("route_id", "kind = 'route'"),
    ("section_id", "kind = 'section'"),
    ("asset_id", "kind NOT IN ('channel', 'station', 'region')"),
    ("subject", "true"),
];

/// Keeps the reader's choice of a region or a customer as `report.chosen`, so that no name enters the text of a query.
pub(crate) fn choose(reader: &Reader, name: &str) -> Result<()> {
    reader.keep("chosen", RecordBatch::try_from_iter([("name", Arc::new(StringArray::from(vec![name])) as _)])?)
}

/// The name as the query's column `name` spells it. Case matters only where it tells two apart.
pub(crate) async fn find(reader: &Reader, what: &'static str, wanted: &str, query: &str) -> Result<String> {
    const LISTED: usize = 20;
    let names = reader.batch(query).await?.texts("name")?;
    let names: Vec<_> = names.iter().flatten().collect();
    let folded = wanted.trim().to_lowercase();
    let alike: Vec<_> = names.iter().filter(|name| name.to_lowercase() == folded).collect();
    match alike[..] {
        _ if names.contains(&wanted) => Ok(wanted.into()),
        [only] => Ok((*only).into()),
        _ => {
            let more = if names.len() > LISTED { " and others" } else { "" };
            let known =
                if names.is_empty() { "none".into() } else { names[..names.len().min(LISTED)].join(", ") + more };
            Err(Error::NoSuchName { what, name: wanted.into(), run: reader.run.id, known })
        }
    }
}

/// The run's tables, any of which can be replaced.
pub(crate) struct Views<'a> {
    reader: &'a Reader,
    schema: Arc<MemorySchemaProvider>,
}

impl<'a> Views<'a> {
    pub(crate) async fn install(reader: &'a Reader) -> Result<Self> {
        let schema = Arc::new(MemorySchemaProvider::new());
        for name in tables::all().map(|table| table.name).chain(built_in_queries().iter().map(|query| query.name())) {
            schema.register_table(name.into(), reader.session.context().table_provider(name).await?)?;
        }
        reader.catalog()?.register_schema("public", schema.clone())?;
        Ok(Self { reader, schema })
    }

    fn replace(&self, name: &str, table: Arc<dyn TableProvider>) -> Result<()> {
        self.schema.deregister_table(name)?;
        self.schema.register_table(name.into(), table)?;
        Ok(())
    }

    /// The query still reads the table that it replaces.
    async fn redefine(&self, name: &str, sql: &str) -> Result<()> {
        self.replace(name, self.reader.session.sql(sql).await?.into_view())
    }

    /// As `redefine`, for a `UNION ALL` whose parts must keep their order. A view would give them as they come.
    async fn stack(&self, name: &str, sql: &str) -> Result<()> {
        let frame = self.reader.session.sql(sql).await?;
        let planned = frame.schema().inner().clone();
        let batches = Box::pin(frame.collect_partitioned()).await?.concat();
        let rows = concat_batches(&batches.first().map_or(planned, RecordBatch::schema), &batches)?;
        self.replace(name, in_memory(rows)?)
    }

    async fn filter(&self, name: &str, condition: &str) -> Result<()> {
        self.redefine(name, &format!("SELECT * FROM \"{name}\" WHERE {condition}")).await
    }

    async fn columns(&self) -> Result<BTreeMap<String, Vec<String>>> {
        let mut columns = BTreeMap::new();
        for name in self.schema.table_names() {
            let table = self.reader.session.context().table_provider(name.as_str()).await?;
            columns.insert(name, table.schema().fields().iter().map(|field| field.name().clone()).collect());
        }
        Ok(columns)
    }

    /// Puts the period's own verdicts in the place of the run's, and gives the tables rows for it and the one before.
    pub(crate) async fn judge(&self, period: Period) -> Result<()> {
        let verdicts = Box::pin(groundwatch_jobs::judge(&self.reader.session, period.days())).await?;
        self.replace("verdicts", in_memory(verdicts)?)?;
        if period.days().end < self.reader.run.as_of {
            self.filter("verdicts", "basis IN ('observed', 'expected')").await?;
        }
        if period.is_stored() { Ok(()) } else { self.restate(period).await }
    }

    /// Runs the nightly queries again with two more periods, so that a quarter is defined just as a month or a year is.
    async fn restate(&self, period: Period) -> Result<()> {
        let before = period.before();
        let sql = format!(
            "SELECT * FROM periods WHERE period = 'all' UNION ALL \
             SELECT * REPLACE (CASE WHEN month < DATE '{}' THEN '{before}' ELSE '{period}' END AS period) \
             FROM periods WHERE period = 'all' AND month >= DATE '{}' AND month < DATE '{}'",
            period.days().start,
            before.days().start,
            period.days().end,
        );
        let stored_periods = self.reader.session.context().table_provider("periods").await?;
        self.replace("periods", in_memory(self.reader.session.batch(&sql).await?)?)?;
        let is_new = format!("period IN ('{before}', '{period}')");
        for name in BY_PERIOD {
            let rows = Box::pin(groundwatch_jobs::recompute(&self.reader.session, name)).await?;
            self.reader.keep("restated", rows)?;
            let sql = format!("SELECT * FROM report.restated WHERE {is_new} UNION ALL SELECT * FROM {name}");
            self.stack(name, &sql).await?;
        }
        self.reader.keep("restated", self.reader.session.batch("SELECT * FROM periods").await?)?;
        self.replace("periods", stored_periods)?;
        self.stack("periods", &format!("SELECT * FROM report.restated WHERE {is_new} UNION ALL SELECT * FROM periods"))
            .await
    }

    /// Keeps the rows of the region in `report.chosen`. A table whose rows cannot be tied to a region is left empty.
    pub(crate) async fn keep_region(&self) -> Result<()> {
        let places = "SELECT * FROM report.places WHERE region IN (SELECT name FROM report.chosen)";
        self.reader.keep("own", self.reader.batch(places).await?)?;
        for (name, columns) in self.columns().await? {
            let has = |column: &str| columns.iter().any(|other| other == column);
            let by_id = IDS.iter().find(|(column, _)| has(column));
            let by_id = by_id.map(|(column, kinds)| format!("{column} IN (SELECT id FROM report.own WHERE {kinds})"));
            let is_input = tables::find(&name).is_some();
            let condition = match name.as_str() {
                "periods" | "parameters" => continue,
                "verdicts" => "concat(subject_kind, ':', CASE WHEN subject_kind <> 'run' THEN subject END) IN \
                     (SELECT concat(kind, ':', id) FROM report.own UNION ALL SELECT 'run:')"
                    .into(),
                "network_weak_points" => "concat(asset_kind, ':', asset_id) IN (SELECT concat(kind, ':', id) FROM report.own) \
                     AND (scope_kind = 'network' OR concat(scope_kind, ':', scope) IN (SELECT concat(kind, ':', id) FROM report.own))"
                    .into(),
                // An input's region may be empty where the results say `unassigned`, and a channel has two.
                _ if has("region") && !is_input && !has("channel_id") => {
                    "region IN (SELECT name FROM report.chosen)".into()
                }
                _ => by_id.unwrap_or("false".into()),
            };
            self.filter(&name, &condition).await?;
        }
        Ok(())
    }

    /// Keeps the period's rows, those of its months, and what happened within it.
    pub(crate) async fn keep_period(&self, period: Period) -> Result<()> {
        let (from, until) = (period.days().start, period.days().end);
        let months: Vec<_> =
            from.iter_days().take_while(|day| *day < until).map(|day| format!("'{}'", day.format("%Y-%m"))).collect();
        let months = Vec::from_iter(std::collections::BTreeSet::from_iter(months)).join(", ");
        for (name, _) in self.columns().await?.iter().filter(|table| table.1.iter().any(|column| column == "period")) {
            self.filter(name, &format!("CAST(period AS text) IN ('{period}', {months})")).await?;
        }
        let (opens, closes) = (format!("day_start(DATE '{from}')"), format!("day_start(DATE '{until}')"));
        let reaches = format!("started_at >= {opens} OR is_open OR coalesce(restored_at, repaired_at) > {opens}");
        self.filter("events", &format!("started_at < {closes} AND ({reaches})")).await?;
        self.filter("channel_outages", &format!("started_at < {closes} AND ended_at > {opens}")).await?;
        self.filter("log_coverage", &format!("started_at < {closes} AND ends_at > {opens}")).await?;
        self.filter("finished_work", &format!("closed_on >= DATE '{from}' AND closed_on < DATE '{until}'")).await?;
        if until < self.reader.run.as_of {
            self.filter("open_outages", "false").await?;
        }
        Ok(())
    }

    /// Gives the period's rows the name `all`, under which the page looks for its main figures.
    pub(crate) async fn lead_with(&self, period: Period) -> Result<()> {
        for name in BY_PERIOD.iter().chain(&["periods"]) {
            let sql = format!(
                "SELECT * REPLACE ('all' AS period) FROM {name} WHERE period = '{period}' \
                 UNION ALL SELECT * FROM {name} WHERE period LIKE '____-0_' OR period LIKE '____-1_'"
            );
            self.stack(name, &sql).await?;
        }
        Ok(())
    }
}

/// Finds the texts that name another region, or an asset that is only in others.
pub(crate) async fn other_regions(reader: &Reader) -> Result<Screen> {
    let others = reader.rows("SELECT id FROM report.places EXCEPT SELECT id FROM report.own").await?;
    Ok(Screen::new(others.column("id")?, others.count))
}
