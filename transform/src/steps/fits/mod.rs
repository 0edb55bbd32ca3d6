//! What the fits of a node's readings need beyond SQL.

mod between_visits;
mod corrosion;
mod events;
mod months;
mod status;
mod steps;

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, RecordBatch};
use datafusion::error::Result;
use groundwatch_schemas::Columns;

use super::Step;
use crate::electrodes::grouped;

pub(super) const STEPS: &[Step] = &[
    Step { name: "ground_events", run: events::run },
    Step { name: "electrode_steps", run: steps::run },
    Step { name: "corrosion", run: corrosion::run },
    Step { name: "between_visits", run: between_visits::run },
    Step { name: "node_status", run: status::run },
];

/// A column of the array type `A`, with one cell for each of `rows`.
fn column<'a, A: Array + FromIterator<Option<T>> + 'static, R, T>(
    rows: &'a [R],
    cell: impl Fn(&'a R) -> Option<T>,
) -> ArrayRef {
    Arc::new(rows.iter().map(cell).collect::<A>())
}

/// ln of the twelve coefficients of each node or region in the column `key`.
fn seasons(rows: &RecordBatch, key: &str) -> Result<BTreeMap<String, [f64; 12]>> {
    let (months, coefficients) = (rows.ints("month")?, rows.floats("coefficient")?);
    let curve = |mut months: Vec<(i64, f64)>| {
        months.sort_by_key(|(month, _)| *month);
        <[(i64, f64); 12]>::try_from(months).ok().map(|months| months.map(|(_, coefficient)| coefficient.ln()))
    };
    let groups = grouped(rows, key, |row| (months.value(row), coefficients.value(row)))?;
    Ok(groups.into_iter().filter_map(|(key, months)| Some((key, curve(months)?))).collect())
}
