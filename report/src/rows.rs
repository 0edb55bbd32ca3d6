//! A query's rows, read cell by cell.

use std::collections::BTreeMap;

use arrow::array::TimestampMicrosecondArray;
use arrow::array::{Array, BooleanArray, Date32Array, Float64Array, Int64Array, RecordBatch, StringArray};
use arrow::datatypes::DataType;
use chrono::{DateTime, NaiveDate};
use chrono_tz::Tz;
use groundwatch_engine::Session;
use groundwatch_schemas::{Columns, date_from_days};
use serde_json::{Map, Value};

use crate::{Error, Result};

pub(crate) const WHOLE_RUN: &str = "all";
/// Parts the names in a column `regions`. It is `chr(31)` in SQL.
pub(crate) const BETWEEN_REGIONS: &str = "\u{1f}";
pub(crate) const TIME_PATTERN: &str = "%Y-%m-%d %H:%M";

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Cell<'a> {
    Null,
    Text(&'a str),
    Float(f64),
    Int(i64),
    Flag(bool),
    Date(NaiveDate),
    /// In the run's zone.
    Time(DateTime<Tz>),
}

impl Cell<'_> {
    pub(crate) fn to_json(self) -> Value {
        match self {
            Self::Null => Value::Null,
            Self::Text(text) => text.into(),
            Self::Float(number) => number.into(),
            Self::Int(number) => number.into(),
            Self::Flag(flag) => flag.into(),
            Self::Date(day) => day.to_string().into(),
            Self::Time(time) => time.format(TIME_PATTERN).to_string().into(),
        }
    }
}

pub(crate) enum Column {
    Text(StringArray),
    Float(Float64Array),
    Int(Int64Array),
    Flag(BooleanArray),
    Date(Date32Array),
    Time(TimestampMicrosecondArray, Tz),
}

impl Column {
    pub(crate) fn cell(&self, row: usize) -> Cell<'_> {
        match self {
            Self::Text(array) if array.is_valid(row) => Cell::Text(array.value(row)),
            Self::Float(array) if array.is_valid(row) && array.value(row).is_finite() => Cell::Float(array.value(row)),
            Self::Int(array) if array.is_valid(row) => Cell::Int(array.value(row)),
            Self::Flag(array) if array.is_valid(row) => Cell::Flag(array.value(row)),
            Self::Date(array) if array.is_valid(row) => Cell::Date(date_from_days(array.value(row))),
            Self::Time(array, zone) if array.is_valid(row) => DateTime::from_timestamp_micros(array.value(row))
                .map_or(Cell::Null, |time| Cell::Time(time.with_timezone(zone))),
            _ => Cell::Null,
        }
    }

    pub(crate) fn number(&self, row: usize) -> Option<f64> {
        match self.cell(row) {
            Cell::Float(number) => Some(number),
            Cell::Int(number) => Some(number as f64),
            Cell::Date(day) => Some(day.to_epoch_days().into()),
            _ => None,
        }
    }

    /// Empty for NULL.
    pub(crate) fn text(&self, row: usize) -> &str {
        if let Cell::Text(text) = self.cell(row) { text } else { "" }
    }
}

pub(crate) struct Rows {
    pub(crate) columns: Vec<(String, Column)>,
    pub(crate) count: usize,
}

impl Rows {
    pub(crate) async fn query(session: &Session, sql: &str) -> Result<Self> {
        Self::new(&session.batch(sql).await?, session.assumptions().timezone)
    }

    pub(crate) fn new(batch: &RecordBatch, zone: Tz) -> Result<Self> {
        let mut columns = Vec::new();
        for field in batch.schema_ref().fields() {
            let name = field.name();
            let column = match field.data_type() {
                DataType::Boolean => Column::Flag(batch.flags(name)?),
                DataType::Date32 | DataType::Date64 => Column::Date(batch.dates(name)?),
                DataType::Timestamp(..) => Column::Time(batch.times(name)?, zone),
                kind if kind.is_integer() => Column::Int(batch.ints(name)?),
                kind if kind.is_numeric() => Column::Float(batch.floats(name)?),
                _ => Column::Text(batch.texts(name)?),
            };
            columns.push((name.clone(), column));
        }
        Ok(Self { columns, count: batch.num_rows() })
    }

    pub(crate) fn find(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.0 == name).map(|column| &column.1)
    }

    pub(crate) fn column(&self, name: &str) -> Result<&Column> {
        self.find(name).ok_or_else(|| Error::Layout(format!("a query gives no column {name}")))
    }

    pub(crate) fn object(&self, row: usize) -> Map<String, Value> {
        self.columns.iter().map(|(name, column)| (name.clone(), column.cell(row).to_json())).collect()
    }

    pub(crate) fn objects(&self) -> Vec<minijinja::Value> {
        (0..self.count).map(|row| minijinja::Value::from_serialize(self.object(row))).collect()
    }

    /// The column that says in which regions a row is shown: `regions`, which may name several, or else `region`.
    pub(crate) fn regions(&self) -> Option<&Column> {
        self.find("regions").or(self.find("region"))
    }

    /// The rows of each period, in their order. Without a column `period` they all describe the whole run.
    pub(crate) fn by_period(&self) -> BTreeMap<&str, Vec<usize>> {
        let periods = self.find("period");
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for row in 0..self.count {
            groups.entry(periods.map_or(WHOLE_RUN, |periods| periods.text(row))).or_default().push(row);
        }
        groups
    }
}

/// Sorts periods by which should stay when not all fit: the whole run, then years, seasons and months, newest first.
pub(crate) fn sort_by_worth(periods: &mut [&str]) {
    let class = |period: &str| match period {
        WHOLE_RUN => 0,
        _ if period.contains('-') => 3,
        _ if period.starts_with(char::is_numeric) => 1,
        _ => 2,
    };
    periods.sort_by(|a, b| class(a).cmp(&class(b)).then(b.cmp(a)));
}

#[cfg(test)]
mod tests {
    #[test]
    fn old_months_are_the_first_to_go() {
        let mut periods = ["2024", "2024-12", "2025", "2025-01", "all", "winter"];
        super::sort_by_worth(&mut periods);
        assert_eq!(periods, ["all", "2025", "2024", "winter", "2025-01", "2024-12"]);
    }
}
