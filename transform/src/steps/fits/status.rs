//! The table `node_status`: the state of each node's ground and sensor at the run's end, and its earth tests.

use arrow::array::{BooleanArray, Date32Array, Float64Array, Int64Array, RecordBatch, StringArray};
use chrono::Datelike;
use datafusion::common::internal_err;
use datafusion::error::Result;
use groundwatch_models::levels::{Present, Sensor, State, Test};
use groundwatch_schemas::{Columns, date_from_days, days_from_date};

use super::{column, seasons};
use crate::StepContext;
use crate::electrodes::cell;
use crate::histories::{self, NodeHistory};

/// A renewed electrode that no sensor watches is due for a test within this many days.
const TEST_AFTER_RENEWAL_DAYS: i32 = 30;

struct Row<'a> {
    node: &'a NodeHistory,
    norm_ohm: f64,
    /// ln of the seasonal coefficients.
    season: Option<&'a [f64; 12]>,
    present: Option<Present>,
    state: State,
    sensor: Sensor,
    level_since: Option<i32>,
    last_test: Option<Test>,
    test_interval_days: i32,
}

impl Row<'_> {
    fn last_test_worst_ohm(&self) -> Option<f64> {
        let test = self.last_test?;
        let month = date_from_days(test.day).month0() as usize;
        let to_worst = |season: &[f64; 12]| (season.iter().copied().fold(f64::MIN, f64::max) - season[month]).exp();
        Some(rounded(test.ohm? * self.season.map_or(1.0, to_worst)))
    }

    fn test_passed(&self) -> Option<bool> {
        self.last_test.map(|_| self.last_test_worst_ohm().is_some_and(|ohm| ohm <= self.norm_ohm))
    }

    fn next_test_on(&self) -> Option<i32> {
        let last = self.last_test.map(|test| test.day);
        // An open circuit on the day of a renewal is the ground as it was found, and no test of the new one.
        let found_open_on = self.last_test.filter(|test| test.ohm.is_none()).map(|test| test.day);
        let is_untested = |day: i32| Some(day) > last || Some(day) == found_open_on;
        let untested = self.node.renewed_on.filter(|day| self.sensor != Sensor::Reporting && is_untested(*day));
        untested
            .map(|day| day + TEST_AFTER_RENEWAL_DAYS)
            .or(last.map(|day| day.saturating_add(self.test_interval_days)))
    }
}

/// The last digit of a fit must not carry a node that is at its norm over it.
fn rounded(ohm: f64) -> f64 {
    (ohm * 1e9).round() / 1e9
}

/// The columns of the first statement pass through.
pub(super) fn run(context: &StepContext, inputs: &[RecordBatch]) -> Result<RecordBatch> {
    let [nodes, days, renewals, coefficients] = inputs else {
        return internal_err!("node_status takes four statements");
    };
    let (parameters, today) = (&context.assumptions.parameters, days_from_date(context.as_of));
    let histories = histories::read(nodes, days, renewals, parameters)?;
    let seasons = seasons(coefficients, "node_id")?;
    let (norms, fitted, level_since) =
        (nodes.floats("norm_ohm")?, nodes.floats("fitted_ohm")?, nodes.dates("level_since")?);
    let (intervals, stale_after) = (nodes.floats("test_interval_days")?, nodes.floats("stale_after_days")?);
    let (pits_tested_on, pit_ohms) = (nodes.dates("pits_tested_on")?, nodes.floats("worst_pit_ohm")?);
    let mut rows = Vec::new();
    for (row, node) in histories.iter().enumerate() {
        let (norm_ohm, season) = (norms.value(row), seasons.get(&node.node_id));
        let present = node.history.present(cell(&fitted, row).zip(season), norm_ohm);
        // The site's own reading stands over its pits' of the same day.
        let of_pits = cell(&pits_tested_on, row).map(|day| Test { day, ohm: cell(&pit_ohms, row) });
        rows.push(Row {
            node,
            norm_ohm,
            season,
            present,
            state: node.history.state(present.as_ref(), norm_ohm, parameters.near_norm_share),
            sensor: node.history.sensor(today, stale_after.value(row) as i32),
            level_since: cell(&level_since, row),
            last_test: of_pits.into_iter().chain(node.history.last_test).max_by_key(|test| test.day),
            test_interval_days: intervals.value(row).round() as i32,
        });
    }

    let dates = |cell: fn(&Row) -> Option<i32>| column::<Date32Array, _, _>(&rows, cell);
    let floats = |cell: fn(&Row) -> Option<f64>| column::<Float64Array, _, _>(&rows, cell);
    let flags = |cell: fn(&Row) -> Option<bool>| column::<BooleanArray, _, _>(&rows, cell);
    let found = [
        ("last_reading_on", dates(|row| Some(row.node.last_reading?.day))),
        ("last_ohm", floats(|row| row.node.last_reading?.ohm)),
        ("level_ohm", floats(|row| Some(rounded(row.present?.level_ohm)))),
        ("worst_ohm", floats(|row| Some(rounded(row.present?.worst_ohm)))),
        ("over_norm_now", flags(|row| Some(row.present?.over_norm_now))),
        ("state", column::<StringArray, _, _>(&rows, |row| Some(row.state.name()))),
        ("since_on", dates(|row| row.node.history.open_since().or(row.level_since))),
        ("renewed_on", dates(|row| row.node.renewed_on)),
        ("sensor", column::<StringArray, _, _>(&rows, |row| Some(row.sensor.name()))),
        ("last_sensor_on", dates(|row| row.node.history.last_sensor_day)),
        ("cadence_days", column::<Int64Array, _, _>(&rows, |row| row.node.history.cadence_days.map(i64::from))),
        ("last_test_on", dates(|row| Some(row.last_test?.day))),
        ("last_test_ohm", floats(|row| row.last_test?.ohm)),
        ("last_test_worst_ohm", floats(|row| row.last_test_worst_ohm())),
        ("test_passed", flags(|row| row.test_passed())),
        ("next_test_on", dates(|row| row.next_test_on())),
    ];
    let given =
        nodes.schema_ref().fields().iter().map(|field| field.name().as_str()).zip(nodes.columns().iter().cloned());
    Ok(RecordBatch::try_from_iter(given.chain(found))?)
}
