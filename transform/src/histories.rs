//! Each node's lives and levels, from the tables that hold its days. The nightly run and `simulate` read them alike.

use arrow::array::RecordBatch;
use arrow::error::ArrowError;
use groundwatch_models::Parameters;
use groundwatch_models::levels::{History, Reading};
use groundwatch_schemas::Columns;

use crate::electrodes::{cell, grouped};

#[derive(Debug)]
pub struct NodeHistory {
    pub node_id: String,
    pub history: History,
    pub last_reading: Option<Reading>,
    pub renewed_on: Option<i32>,
}

/// One for each row of `nodes`, from rows of `grounding_daily` and the rows of `electrode_visits` that are renewals.
/// Readings from outside a node's service are left out.
pub fn read(
    nodes: &RecordBatch,
    days: &RecordBatch,
    renewals: &RecordBatch,
    parameters: &Parameters,
) -> Result<Vec<NodeHistory>, ArrowError> {
    let (ids, installed, retired) = (nodes.texts("node_id")?, nodes.dates("installed_on")?, nodes.dates("retired_on")?);
    let visited_on = renewals.dates("visited_on")?;
    let mut renewals = grouped(renewals, "node_id", |row| visited_on.value(row))?;
    let reading = reader(days)?;
    let mut rows = grouped(days, "node_id", |row| row)?;
    let node = |row: usize| {
        let node_id = ids.value(row).to_owned();
        let service = cell(&installed, row).unwrap_or(i32::MIN)..cell(&retired, row).unwrap_or(i32::MAX);
        let mut readings: Vec<_> = rows.remove(&node_id).unwrap_or_default().into_iter().map(&reading).collect();
        readings.retain(|reading| service.contains(&reading.day));
        readings.sort_by_key(|reading| reading.day);
        let mut renewals = renewals.remove(&node_id).unwrap_or_default();
        renewals.sort_unstable();
        NodeHistory {
            node_id,
            history: History::new(&readings, &renewals, parameters),
            last_reading: readings.last().copied(),
            renewed_on: renewals.last().copied(),
        }
    };
    Ok((0..nodes.num_rows()).map(node).collect())
}

fn reader(rows: &RecordBatch) -> Result<impl Fn(usize) -> Reading, ArrowError> {
    let (days, counts, ends_open) = (rows.dates("day")?, rows.ints("readings")?, rows.flags("ends_open")?);
    let (ohms, marked) = (rows.floats("resistance_ohm")?, rows.floats("marked_ohm")?);
    let (temps, moistures) = (rows.floats("soil_temp_c")?, rows.floats("soil_moisture")?);
    Ok(move |row| Reading {
        day: days.value(row),
        ohm: cell(&ohms, row),
        readings: counts.value(row) as u32,
        ends_open: ends_open.value(row),
        marked_ohm: cell(&marked, row),
        soil_temp_c: cell(&temps, row),
        soil_moisture: cell(&moistures, row),
    })
}
