//! What has changed since the previous run, which decides how much of a job is done again.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use arrow::array::RecordBatch;
use arrow::row::{RowConverter, SortField};
use chrono::{DateTime, Datelike, NaiveDate};
use groundwatch_schemas::{Columns, Value, date_from_days, days_from_date};
use groundwatch_store::DataFile;
use serde::{Deserialize, Serialize};

use crate::error::Result;

/// How a table differs from the previous run's. The lesser of two changes covers both.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Change {
    Anywhere,
    /// Only in rows of this day or later, give or take the day that a zone can shift a time by.
    Since(NaiveDate),
    Nowhere,
}

impl Change {
    /// Between two versions of an input: a file never changes, so only those in just one of them count.
    pub(crate) fn between(before: &[DataFile], now: &[DataFile]) -> Self {
        let paths = |files: &[DataFile]| files.iter().map(|file| file.path.clone()).collect::<BTreeSet<_>>();
        let shared = &paths(before) & &paths(now);
        let start = |file: &DataFile| match file.bounds.get("ts")? {
            (Value::Time(first), _) => Some(DateTime::from_timestamp_micros(*first)?.date_naive()),
            _ => None,
        };
        let differing = before.iter().chain(now).filter(|file| !shared.contains(&file.path));
        differing.map(|file| start(file).map_or(Self::Anywhere, Self::Since)).min().unwrap_or(Self::Nowhere)
    }
}

/// What a run remembers of a job, for the next one.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Memo {
    /// Of the program, the query and every value that it was given.
    pub(crate) fingerprint: u64,
    pub(crate) digest: Digest,
    pub(crate) notes: Vec<String>,
}

pub(crate) fn hash_of(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// The sum of the hashes of a table's rows, in any order, for each month that they are dated in.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Digest(BTreeMap<i32, u64>);

impl Digest {
    const UNDATED: i32 = i32::MIN;

    pub(crate) fn add(&mut self, batch: &RecordBatch, dated: Option<&str>) -> Result<()> {
        let fields = batch.columns().iter().map(|column| SortField::new(column.data_type().clone()));
        let rows = RowConverter::new(fields.collect())?.convert_columns(batch.columns())?;
        let days = dated.map(|column| batch.dates(column)).transpose()?;
        let mut days = days.iter().flatten();
        for row in &rows {
            let month = days.next().flatten().map(|day| days_from_date(month_start(date_from_days(day))));
            let sum = self.0.entry(month.unwrap_or(Self::UNDATED)).or_default();
            *sum = sum.wrapping_add(hash_of(row.as_ref()));
        }
        Ok(())
    }

    pub(crate) fn change_from(&self, before: &Self) -> Change {
        let months = self.0.keys().chain(before.0.keys());
        match months.filter(|month| self.0.get(month) != before.0.get(month)).min() {
            None => Change::Nowhere,
            Some(&Self::UNDATED) => Change::Anywhere,
            Some(month) => Change::Since(date_from_days(*month)),
        }
    }
}

pub(crate) fn month_start(day: NaiveDate) -> NaiveDate {
    day.with_day(1).unwrap_or(day)
}
