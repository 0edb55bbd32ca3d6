//! One row of `incidents`, by name.

use arrow::array::{Array, RecordBatch};
use arrow::error::ArrowError;
use groundwatch_schemas::{Columns, Value};

use crate::lexicon::tickets::Status;

/// Times are microseconds since 1970.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Incident {
    pub(crate) id: String,
    pub(crate) asset: String,
    pub(crate) started_at: i64,
    pub(crate) restored_at: Option<i64>,
    pub(crate) repaired_at: Option<i64>,
    pub(crate) outage: Option<bool>,
    pub(crate) planned: Option<bool>,
    pub(crate) cause: Option<String>,
    pub(crate) status: Option<Status>,
}

impl Incident {
    /// From a row that has passed the table's check.
    pub(crate) fn of_row(row: &[Value]) -> Self {
        let text = |at: usize| if let Value::Text(text) = &row[at] { Some(text.clone()) } else { None };
        let time = |at: usize| if let Value::Time(micros) = row[at] { Some(micros) } else { None };
        let flag = |at: usize| if let Value::Flag(flag) = row[at] { Some(flag) } else { None };
        Self {
            id: text(0).unwrap_or_default(),
            asset: text(1).unwrap_or_default(),
            started_at: time(2).unwrap_or_default(),
            restored_at: time(3),
            repaired_at: time(4),
            outage: flag(5),
            planned: flag(6),
            cause: text(7),
            status: text(8).and_then(|word| Status::of(&word)),
        }
    }

    pub(crate) fn into_row(self) -> [Value; 9] {
        [
            Value::Text(self.id),
            Value::Text(self.asset),
            Value::Time(self.started_at),
            self.restored_at.map_or(Value::Null, Value::Time),
            self.repaired_at.map_or(Value::Null, Value::Time),
            self.outage.map_or(Value::Null, Value::Flag),
            self.planned.map_or(Value::Null, Value::Flag),
            self.cause.map_or(Value::Null, Value::Text),
            self.status.map_or(Value::Null, |status| Value::Text(status.name().into())),
        ]
    }

    /// The stored incidents, without their flags, which an import never has to carry over.
    pub(crate) fn all_of(batch: &RecordBatch) -> Result<Vec<Self>, ArrowError> {
        let ids = batch.texts("incident_id")?;
        let assets = batch.texts("asset_id")?;
        let starts = batch.times("started_at")?;
        let restorations = batch.times("restored_at")?;
        let repairs = batch.times("repaired_at")?;
        let causes = batch.texts("cause")?;
        let statuses = batch.texts("status")?;
        let incident = |row: usize| Self {
            id: ids.value(row).into(),
            asset: assets.value(row).into(),
            started_at: starts.value(row),
            restored_at: restorations.is_valid(row).then(|| restorations.value(row)),
            repaired_at: repairs.is_valid(row).then(|| repairs.value(row)),
            outage: None,
            planned: None,
            cause: causes.is_valid(row).then(|| causes.value(row).into()),
            status: statuses.is_valid(row).then(|| Status::of(statuses.value(row))).flatten(),
        };
        Ok((0..batch.num_rows()).map(incident).collect())
    }

    pub(crate) fn end(&self) -> Option<i64> {
        self.restored_at.or(self.repaired_at)
    }

    /// Whether two incidents start together or overlap. One without an end goes on for ever.
    pub(crate) fn meets(&self, other: &Self) -> bool {
        let is_before_end = |a: &Self, b: &Self| b.end().is_none_or(|end| a.started_at < end);
        self.started_at == other.started_at || is_before_end(self, other) && is_before_end(other, self)
    }

    /// The `@START` of an id that was made from the asset and the start.
    pub(crate) fn made_part(&self) -> Option<&str> {
        let at = self.id.rfind('@')?;
        self.id[at + 1..].starts_with(&Value::Time(self.started_at).to_string()).then(|| &self.id[at..])
    }

    /// The same incident with nothing but its id, its asset and its start.
    pub(crate) fn blank(&self) -> Self {
        Self {
            restored_at: None,
            repaired_at: None,
            outage: None,
            planned: None,
            cause: None,
            status: None,
            ..self.clone()
        }
    }

    /// Takes what a later row of the same incident brings. An empty cell keeps its value, but for the end of a
    /// ticket that is open again.
    pub(crate) fn update(&mut self, mut later: Self) {
        later.settle_status();
        if later.status != Some(Status::Open) {
            let is_newly_ended = later.end().is_some() && self.status == Some(Status::Open);
            later.status = later.status.or(if is_newly_ended { Some(Status::Closed) } else { self.status });
            later.restored_at = later.restored_at.or(self.restored_at);
            later.repaired_at = later.repaired_at.or(self.repaired_at);
        }
        later.outage = later.outage.or(self.outage);
        later.planned = later.planned.or(self.planned);
        later.cause = later.cause.or(self.cause.take());
        *self = later;
    }

    /// A reopened ticket often still shows when it was first resolved.
    pub(crate) fn settle_status(&mut self) {
        if self.status == Some(Status::Reopened) {
            self.status = Some(Status::Open);
            self.restored_at = None;
            self.repaired_at = None;
        }
    }
}

#[cfg(test)]
mod tests {
    use groundwatch_schemas::tables::INCIDENTS;

    #[test]
    fn the_fields_are_in_the_order_of_the_table() {
        let names: Vec<_> = INCIDENTS.columns.iter().map(|column| column.name).collect();
        assert_eq!(
            names.join(" "),
            "incident_id asset_id started_at restored_at repaired_at outage planned cause status"
        );
    }
}
