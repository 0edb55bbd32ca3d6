//! The versions in `parameters`. They are only ever added, so that each run's stays as it was.

use std::collections::BTreeMap;

use arrow::array::Array;
use chrono::Utc;
use groundwatch_schemas::tables::PARAMETERS;
use groundwatch_schemas::{Columns, RowBuilder, Value};
use groundwatch_store::Store;
use groundwatch_transform::electrodes::cell;

use super::check::{Verdict, verdict_name};
use super::{Calibration, Error, Finding, Result, text};

/// The scope and name of the row that marks a copy. It also lets a version hold no parameter at all.
const COPY: (&str, &str) = ("version", "restored_from");

#[derive(Debug, Clone, Default)]
struct Entry {
    value: Option<f64>,
    low: Option<f64>,
    high: Option<f64>,
    evidence: Option<String>,
    verdict: Option<String>,
}

#[derive(Debug, Clone, Default)]
struct Version {
    applied_at: Option<i64>,
    restored_from: Option<i64>,
    /// By scope and name.
    entries: BTreeMap<(String, String), Entry>,
}

/// Version 0, the settings alone, is always there.
async fn read(store: &Store) -> Result<BTreeMap<i64, Version>> {
    let rows = store.read(&PARAMETERS).await?;
    let (numbers, scopes, names) = (rows.ints("version")?, rows.texts("scope")?, rows.texts("name")?);
    let (values, lows, highs) = (rows.floats("value")?, rows.floats("low")?, rows.floats("high")?);
    let (evidence, times) = (rows.texts("evidence")?, rows.times("applied_at")?);
    let verdicts = rows.texts("verdict")?;
    let mut versions = BTreeMap::from([(0, Version::default())]);
    for row in 0..rows.num_rows() {
        let version = versions.entry(numbers.value(row)).or_default();
        version.applied_at = cell(&times, row);
        if (scopes.value(row), names.value(row)) == COPY {
            version.restored_from = cell(&values, row).map(|number| number as i64);
            continue;
        }
        let evidence = evidence.is_valid(row).then(|| evidence.value(row).to_owned());
        let verdict = verdicts.is_valid(row).then(|| verdicts.value(row).to_owned());
        let entry =
            Entry { value: cell(&values, row), low: cell(&lows, row), high: cell(&highs, row), evidence, verdict };
        version.entries.insert((scopes.value(row).to_owned(), names.value(row).to_owned()), entry);
    }
    Ok(versions)
}

async fn write(store: &Store, number: i64, entries: BTreeMap<(String, String), Entry>) -> Result<i64> {
    let (mut rows, now) = (RowBuilder::new(&PARAMETERS), Utc::now().timestamp_micros());
    let float = |value: Option<f64>| value.filter(|value| value.is_finite()).map_or(Value::Null, Value::Float);
    for ((scope, name), entry) in entries {
        rows.push_named([
            ("version", Value::Int(number)),
            ("scope", Value::Text(scope)),
            ("name", Value::Text(name)),
            ("value", float(entry.value)),
            ("low", float(entry.low)),
            ("high", float(entry.high)),
            ("evidence", entry.evidence.map_or(Value::Null, Value::Text)),
            ("verdict", entry.verdict.map_or(Value::Null, Value::Text)),
            ("applied_at", Value::Time(now)),
        ])?;
    }
    // Two writers' rows need not share a key, so the store alone would let both into one version.
    let lock = store.try_lock("parameters")?;
    let free = lock.is_some() && !read(store).await?.contains_key(&number);
    if free && store.insert_new(&PARAMETERS, rows.finish()).await? { Ok(number) } else { Err(Error::Overtaken(number)) }
}

impl Calibration {
    /// Stores the fitted values, with the earlier ones that they do not replace, as the next version.
    ///
    /// A fit that made the held-out error worse is held back. Gives the version's number, or `None` if no fit is left.
    pub async fn apply(&self, store: &Store) -> Result<Option<i64>> {
        self.store(store, |finding| finding.verdict != Some(Verdict::Worse)).await
    }

    /// As [`Self::apply`], but holds nothing back.
    pub async fn apply_all(&self, store: &Store) -> Result<Option<i64>> {
        self.store(store, |_| true).await
    }

    async fn store(&self, store: &Store, is_wanted: fn(&Finding) -> bool) -> Result<Option<i64>> {
        let wanted = self.findings.iter().filter(|finding| is_wanted(finding));
        let fitted: Vec<_> = wanted.filter_map(|finding| Some((finding, finding.fitted.ok()?))).collect();
        if fitted.is_empty() {
            return Ok(None);
        }
        let mut entries = read(store).await?.remove(&self.version).unwrap_or_default().entries;
        for (finding, estimate) in fitted {
            let evidence = Some(format!("{} (run {})", finding.evidence, self.run));
            let verdict = Some(verdict_name(finding.verdict).to_owned());
            let entry = Entry {
                value: Some(estimate.value),
                low: Some(estimate.low),
                high: Some(estimate.high),
                evidence,
                verdict,
            };
            entries.insert((finding.scope.clone(), finding.name.clone()), entry);
        }
        write(store, self.version + 1, entries).await.map(Some)
    }
}

/// Stores a copy of an earlier version as the next one, and gives its number. Version 0 is the settings alone.
pub async fn restore(store: &Store, version: i64) -> Result<i64> {
    let mut versions = read(store).await?;
    let next = versions.keys().last().map_or(1, |last| last + 1);
    let mut entries = versions.remove(&version).ok_or(Error::NoSuchVersion(version))?.entries;
    entries.insert((COPY.0.to_owned(), COPY.1.to_owned()), Entry { value: Some(version as f64), ..Entry::default() });
    write(store, next, entries).await
}

/// A table of the versions, and of the runs that used each.
pub async fn versions(store: &Store) -> Result<String> {
    let (versions, runs) = (read(store).await?, groundwatch_engine::runs(store).await?);
    let rows = versions.iter().map(|(number, version)| {
        let used: Vec<_> = runs.iter().filter(|run| run.parameters_version == *number).map(|run| run.id).collect();
        let origin = match version.restored_from {
            Some(source) => format!("copy of {source}"),
            None => if *number == 0 { "the settings" } else { "calibration" }.to_owned(),
        };
        vec![
            format!("{number}{}", if versions.keys().last() == Some(number) { " (active)" } else { "" }),
            version.applied_at.map(|micros| Value::Time(micros - micros % 1_000_000).to_string()).unwrap_or_default(),
            origin,
            version.entries.len().to_string(),
            match &used[..] {
                [] => "none".to_owned(),
                [only] => only.to_string(),
                [first, .., last] => format!("{first} to {last}"),
            },
        ]
    });
    Ok(text::table(&["version", "stored at", "origin", "fitted values", "runs"], rows.collect()))
}
