//! Tests of a site's separate pits, and the one reading that they make for the site.

use std::collections::BTreeMap;

use arrow::array::{Array, RecordBatch};
use arrow::error::ArrowError;
use groundwatch_schemas::tables::{ELECTRODE_TESTS, GROUNDING};
use groundwatch_schemas::{Columns, Table, Value};
use groundwatch_values::MICROS_PER_HOUR;
use groundwatch_values::unit::tidy;

use crate::lexicon::{Topic, Topics};
use crate::rules::PitRule;

/// Pits that are read within this time, each once, belong to one visit.
const VISIT: i64 = 12 * MICROS_PER_HOUR;

/// A row of `grounding`, as one pit or all of them together gave it.
type Reading = Vec<Value>;

#[derive(Clone)]
struct Test {
    reading: Reading,
    /// It was not in the store, or is being replaced.
    is_new: bool,
}

/// Each site's tests by time and pit. The combined reading has no pit.
#[derive(Default)]
pub(crate) struct Pits(BTreeMap<String, BTreeMap<(i64, Option<String>), Test>>);

/// A row of one table with the values that another has under the same names.
fn recast(row: &[Value], from: &Table, to: &Table) -> Vec<Value> {
    to.columns.iter().map(|column| from.position(column.name).map_or(Value::Null, |at| row[at].clone())).collect()
}

fn cell<'a>(reading: &'a mut Reading, name: &str) -> &'a mut Value {
    &mut reading[GROUNDING.position(name).expect("grounding has the column")]
}

/// Infinite for an open circuit.
fn ohms(reading: &mut Reading) -> f64 {
    let is_open = *cell(reading, "open_circuit") == Value::Flag(true);
    match *cell(reading, "resistance_ohm") {
        Value::Float(ohms) if !is_open => ohms,
        _ => f64::INFINITY,
    }
}

impl Pits {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Takes a valid row of `grounding` or `electrode_tests`. A pit with no name, or one such as `Overall`, is the site.
    pub(crate) fn add(&mut self, table: &Table, row: &[Value], pit: &str) {
        let topics = Topics::of_header(pit);
        let is_combined = pit.is_empty() || topics.has(Topic::Combined) && !topics.has(Topic::Part);
        let reading = recast(row, table, &GROUNDING);
        if let [Value::Text(node), Value::Time(ts), ..] = &reading[..] {
            let tests = self.0.entry(node.clone()).or_default();
            tests.insert((*ts, (!is_combined).then(|| pit.into())), Test { reading, is_new: true });
        }
    }

    /// Adds the stored tests of the same sites, so that a file with one pit of a visit does not stand for all.
    pub(crate) fn add_stored(&mut self, stored: &RecordBatch) -> Result<(), ArrowError> {
        let nodes = stored.texts("node_id")?;
        let pits = stored.texts("electrode")?;
        let times = stored.times("ts")?;
        let ohms = stored.floats("resistance_ohm")?;
        let open = stored.flags("open_circuit")?;
        let days = stored.dates("for_day")?;
        for row in 0..stored.num_rows() {
            let Some(tests) = self.0.get_mut(nodes.value(row)) else { continue };
            let mut reading = vec![Value::Null; GROUNDING.columns.len()];
            *cell(&mut reading, "node_id") = Value::Text(nodes.value(row).into());
            *cell(&mut reading, "ts") = Value::Time(times.value(row));
            *cell(&mut reading, "open_circuit") = Value::Flag(open.is_valid(row) && open.value(row));
            if ohms.is_valid(row) {
                *cell(&mut reading, "resistance_ohm") = Value::Float(ohms.value(row));
            }
            if days.is_valid(row) {
                *cell(&mut reading, "for_day") = Value::Date(days.value(row));
            }
            tests.entry((times.value(row), Some(pits.value(row).into()))).or_insert(Test { reading, is_new: false });
        }
        Ok(())
    }

    /// The rows of `electrode_tests`, and for each visit the one of `grounding`.
    pub(crate) fn into_rows(self, rule: PitRule) -> Vec<(&'static Table, Vec<Value>)> {
        let mut rows = Vec::new();
        for tests in self.0.into_values() {
            let mut visits: Vec<Vec<(i64, Option<String>, Test)>> = Vec::new();
            for ((ts, pit), test) in tests {
                if let Some(pit) = pit.as_ref().filter(|_| test.is_new) {
                    let mut row = recast(&test.reading, &GROUNDING, &ELECTRODE_TESTS);
                    row[1] = Value::Text(pit.clone());
                    rows.push((&ELECTRODE_TESTS, row));
                }
                match visits.last_mut() {
                    Some(visit) if ts - visit[0].0 < VISIT && visit.iter().all(|(_, other, _)| *other != pit) => {
                        visit.push((ts, pit, test))
                    }
                    _ => visits.push(vec![(ts, pit, test)]),
                }
            }
            visits.retain(|visit| visit.iter().any(|(.., test)| test.is_new));
            rows.extend(visits.into_iter().map(|visit| (&GROUNDING, of_site(visit, rule))));
        }
        rows
    }
}

/// The site's reading, at the time of the visit's first.
fn of_site(mut visit: Vec<(i64, Option<String>, Test)>, rule: PitRule) -> Reading {
    let combined = visit.iter_mut().find(|(_, pit, _)| pit.is_none()).map(|(.., test)| ohms(&mut test.reading));
    let each = visit.iter_mut().map(|(.., test)| ohms(&mut test.reading));
    let ohms = combined.unwrap_or_else(|| match rule {
        PitRule::Highest => each.fold(0.0, f64::max),
        PitRule::Parallel => 1.0 / each.map(f64::recip).sum::<f64>(),
    });
    let least = GROUNDING.columns.iter().find(|column| column.name == "resistance_ohm").and_then(|column| column.range);
    let mut reading = visit.swap_remove(0).2.reading;
    *cell(&mut reading, "open_circuit") = Value::Flag(ohms.is_infinite());
    *cell(&mut reading, "resistance_ohm") = match ohms.is_finite() {
        true => Value::Float(tidy(ohms).max(least.map_or(0.0, |(least, _)| least))),
        false => Value::Null,
    };
    reading
}
