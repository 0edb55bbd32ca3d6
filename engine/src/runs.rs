//! Finished runs, as the table `runs` records them.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::num::ParseIntError;
use std::str::FromStr;

use arrow::array::{Array, RecordBatch};
use chrono::{DateTime, NaiveDate, Utc};
use groundwatch_schemas::tables::RUNS;
use groundwatch_schemas::{Columns, RowBuilder, Value, date_from_days, days_from_date};
use groundwatch_store::{Identity, Pin, Store, Version};
use groundwatch_transform::Assumptions;
use serde::{Deserialize, Serialize};

use crate::{Error, Result, names};

/// The number of a run, from 1.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct RunId(pub i64);

impl fmt::Display for RunId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl FromStr for RunId {
    type Err = ParseIntError;

    fn from_str(text: &str) -> Result<Self, ParseIntError> {
        text.parse().map(Self)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct JobRecord {
    /// The table that the job makes.
    pub name: String,
    pub seconds: f64,
    pub rows: u64,
    /// Nothing that the job reads had changed, so the previous run's table stands.
    pub reused: bool,
    /// It is one of the user's own queries. The first release did not record this.
    #[doc(hidden)]
    pub own: Option<bool>,
}

#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Run {
    pub id: RunId,
    pub started_at: DateTime<Utc>,
    pub finished_at: DateTime<Utc>,
    /// The run covers `from..as_of`.
    pub from: NaiveDate,
    pub as_of: NaiveDate,
    pub assumptions: Assumptions,
    pub parameters_version: i64,
    pub inputs: BTreeMap<String, Version>,
    pub results: BTreeMap<String, Version>,
    pub jobs: Vec<JobRecord>,
    /// What could not be computed, and why.
    pub notes: Vec<String>,
    pub program_version: String,
    #[doc(hidden)]
    pub fingerprints: String,
    /// Of each table in `inputs` and `results`. The first release recorded none.
    #[doc(hidden)]
    pub identities: Option<BTreeMap<String, Identity>>,
}

/// Every finished run that the store keeps, oldest first.
pub async fn runs(store: &Store) -> Result<Vec<Run>> {
    let rows = store.read(&RUNS).await?;
    (0..rows.num_rows()).map(|row| Run::from_row(&rows.slice(row, 1))).collect()
}

/// The run with this id, or else the last one.
pub(crate) async fn find(store: &Store, id: Option<RunId>) -> Result<Option<Run>> {
    let rows = store.read(&RUNS).await?;
    let row = match id {
        Some(id) => Some(rows.ints("run_id")?.iter().position(|run| run == Some(id.0)).ok_or(Error::NoSuchRun(id))?),
        None => rows.num_rows().checked_sub(1),
    };
    row.map(|row| Run::from_row(&rows.slice(row, 1))).transpose()
}

impl Run {
    /// The version of an input or a result that this run had.
    #[doc(hidden)]
    pub fn pin(&self, table: &str) -> Option<Pin> {
        Some(Pin {
            version: *self.inputs.get(table).or_else(|| self.results.get(table))?,
            identity: self.identities.as_ref().and_then(|identities| identities.get(table).cloned()),
            made_before: self.identities.is_none().then_some(self.finished_at),
        })
    }

    pub(crate) fn pins(&self, versions: &BTreeMap<String, Version>) -> BTreeMap<String, Pin> {
        versions.keys().filter_map(|table| Some((table.clone(), self.pin(table)?))).collect()
    }

    /// The names of the user's own queries.
    pub(crate) fn own_queries(&self) -> BTreeSet<String> {
        let own = self.jobs.iter().filter(|job| job.own.unwrap_or_else(|| !names::is_reserved(&job.name)));
        own.map(|job| job.name.clone()).collect()
    }

    /// The name under which this run stored a built-in result.
    #[doc(hidden)]
    pub fn stored_name(&self, built_in: &str) -> String {
        names::stored_name(built_in, &self.own_queries())
    }

    /// Whether the release that made this run had a built-in result, and the run had something to make it of.
    #[doc(hidden)]
    pub fn has_built_in(&self, name: &str) -> bool {
        self.results.contains_key(&self.stored_name(name))
    }

    fn from_row(row: &RecordBatch) -> Result<Self> {
        let id = RunId(row.ints("run_id")?.value(0));
        let text = |name: &str| Ok::<_, Error>(row.texts(name)?.value(0).to_owned());
        let time =
            |name: &str| Ok::<_, Error>(DateTime::from_timestamp_micros(row.times(name)?.value(0)).unwrap_or_default());
        let bad = |error: serde_json::Error| Error::BadRun { run: id, reason: error.to_string() };
        Ok(Self {
            id,
            started_at: time("started_at")?,
            finished_at: time("finished_at")?,
            from: date_from_days(row.dates("from_day")?.value(0)),
            as_of: date_from_days(row.dates("as_of")?.value(0)),
            assumptions: Assumptions {
                timezone: serde_json::from_value(text("timezone")?.into()).map_err(bad)?,
                parameters: serde_json::from_str(&text("parameters")?).map_err(bad)?,
            },
            parameters_version: row.ints("parameters_version")?.value(0),
            inputs: serde_json::from_str(&text("inputs")?).map_err(bad)?,
            results: serde_json::from_str(&text("results")?).map_err(bad)?,
            jobs: serde_json::from_str(&text("jobs")?).map_err(bad)?,
            notes: serde_json::from_str(&text("notes")?).map_err(bad)?,
            program_version: text("program_version")?,
            fingerprints: text("fingerprints")?,
            identities: match row.texts("identities")?.is_valid(0) {
                true => serde_json::from_str(&text("identities")?).map_err(bad)?,
                false => None,
            },
        })
    }

    /// Makes the run's results visible, under the next free id.
    #[doc(hidden)]
    pub async fn commit(&mut self, store: &Store) -> Result<()> {
        while !store.insert_new(&RUNS, self.to_row()?).await? {
            self.id.0 += 1;
        }
        Ok(())
    }

    fn to_row(&self) -> Result<RecordBatch> {
        let bad = |reason: String| Error::BadRun { run: self.id, reason };
        let json = |text: serde_json::Result<String>| text.map(Value::Text).map_err(|error| bad(error.to_string()));
        let mut rows = RowBuilder::new(&RUNS);
        rows.push_named([
            ("run_id", Value::Int(self.id.0)),
            ("started_at", Value::Time(self.started_at.timestamp_micros())),
            ("finished_at", Value::Time(self.finished_at.timestamp_micros())),
            ("from_day", Value::Date(days_from_date(self.from))),
            ("as_of", Value::Date(days_from_date(self.as_of))),
            ("timezone", Value::Text(self.assumptions.timezone.name().into())),
            ("parameters_version", Value::Int(self.parameters_version)),
            ("parameters", json(serde_json::to_string(&self.assumptions.parameters))?),
            ("inputs", json(serde_json::to_string(&self.inputs))?),
            ("results", json(serde_json::to_string(&self.results))?),
            ("jobs", json(serde_json::to_string(&self.jobs))?),
            ("notes", json(serde_json::to_string(&self.notes))?),
            ("program_version", Value::Text(self.program_version.clone())),
            ("fingerprints", Value::Text(self.fingerprints.clone())),
            (
                "identities",
                self.identities.as_ref().map_or(Ok(Value::Null), |known| json(serde_json::to_string(known)))?,
            ),
        ])
        .map_err(|error| bad(error.to_string()))?;
        Ok(rows.finish())
    }
}
