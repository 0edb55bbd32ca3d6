//! Each node's resistance over time, packed for the chart that the script draws.

use std::collections::HashMap;

use arrow::array::Array;
use futures::TryStreamExt;
use groundwatch_engine::{Error, Run, Session};
use groundwatch_schemas::{Columns, days_from_date};
use serde_json::{Value, json};

use super::blocks::Blocks;
use crate::Result;
use crate::format::one_line;
use crate::rows::Rows;

/// A point takes about a byte of the page. A fleet with more node-days than this gets a point per several days.
const MOST_POINTS: usize = 3_000_000;
/// The nodes that come first, which are those with work to do, keep every day.
const DAILY_NODES: usize = 100;
const NODES_PER_BLOCK: usize = 50;
/// A resistance is kept as its logarithm against the norm, in this many steps per unit: to 0.2%.
const LEVELS: f64 = 500.0;

/// What a point rests on. Of the days in one point, the last in this order stands.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Basis {
    #[default]
    Unknown,
    Modelled,
    Measured,
    Open,
}

struct History {
    norm_ohm: f64,
    days_per_point: usize,
    /// The highest level of each point's days.
    points: Vec<(Basis, Option<i16>)>,
}

impl History {
    fn add(&mut self, day: usize, basis: Basis, resistance_ohm: Option<f64>) {
        // Rounded up, so that a level is above zero exactly when the resistance is over the norm.
        let level = resistance_ohm.map(|ohm| ((ohm / self.norm_ohm).ln() * LEVELS).ceil() as i16);
        if let Some(point) = self.points.get_mut(day / self.days_per_point) {
            *point = (point.0.max(basis), point.1.max(level));
        }
    }

    /// A digit per point for its basis, and each level's change from the last known one, which compresses well.
    fn pack(&self) -> (String, String) {
        let bases = self.points.iter().map(|point| char::from(b'0' + point.0 as u8)).collect();
        let (mut changes, mut last) = (Vec::new(), 0);
        for (_, level) in &self.points {
            if let Some(level) = level.map(i32::from) {
                changes.extend_from_slice((level - std::mem::replace(&mut last, level)).to_string().as_bytes());
            }
            changes.push(b',');
        }
        changes.pop();
        (bases, String::from_utf8_lossy(&changes).into_owned())
    }
}

/// `nodes` has `node_id`, `norm_ohm` and whatever else the script shows of a node.
pub(super) async fn pack(session: &Session, run: &Run, nodes: &Rows, blocks: &mut Blocks) -> Result<()> {
    let (ids, norms) = (nodes.column("node_id")?, nodes.column("norm_ohm")?);
    let first_day = days_from_date(run.from);
    let days = (run.as_of - run.from).num_days().max(0) as usize;
    let coarse = (nodes.count * days).div_ceil(MOST_POINTS).max(1);
    let history = |row: usize| {
        let days_per_point = if row < DAILY_NODES { 1 } else { coarse };
        let points = vec![Default::default(); days.div_ceil(days_per_point)];
        History { norm_ohm: norms.number(row).unwrap_or(1.0), days_per_point, points }
    };
    let mut histories: Vec<_> = (0..nodes.count).map(history).collect();
    let places: HashMap<_, _> = (0..nodes.count).map(|row| (ids.text(row), row)).collect();

    let sql =
        "SELECT node_id, day, resistance_ohm, source = 'measured' AS measured, open_share > 0 AS open FROM node_daily";
    let mut batches = Box::pin(session.sql(sql).await?.execute_stream()).await.map_err(Error::from)?;
    while let Some(batch) = batches.try_next().await.map_err(Error::from)? {
        let (ids, days, ohms) = (batch.texts("node_id")?, batch.dates("day")?, batch.floats("resistance_ohm")?);
        let (measured, open) = (batch.flags("measured")?, batch.flags("open")?);
        let mut node = (None, None);
        for row in 0..batch.num_rows() {
            if node.0 != Some(ids.value(row)) {
                node = (Some(ids.value(row)), places.get(ids.value(row)));
            }
            let ohm = ohms.is_valid(row).then(|| ohms.value(row));
            let basis = match ohm {
                _ if open.is_valid(row) && open.value(row) => Basis::Open,
                None => continue,
                Some(_) if measured.value(row) => Basis::Measured,
                Some(_) => Basis::Modelled,
            };
            if let (Some(place), Ok(day)) = (node.1, usize::try_from(days.value(row) - first_day)) {
                histories[*place].add(day, basis, ohm);
            }
        }
    }

    for (block, histories) in histories.chunks(NODES_PER_BLOCK).enumerate() {
        let record = |(history, row): (&History, usize)| {
            let (bases, changes) = history.pack();
            json!({ "facts": nodes.object(row), "daysPerPoint": history.days_per_point, "bases": bases, "changes": changes })
        };
        let records: Value = histories.iter().zip(block * NODES_PER_BLOCK..).map(record).collect();
        blocks.add(format!("histories/{block}"), &records.to_string());
    }
    let [ids, regions] = [ids, nodes.column("region")?]
        .map(|column| (0..nodes.count).map(|row| one_line(column.text(row))).collect::<Vec<_>>());
    let index = json!({
        "ids": ids, "regions": regions, "perBlock": NODES_PER_BLOCK, "levels": LEVELS, "firstDay": first_day, "days": days,
    });
    blocks.add("histories".into(), &index.to_string());
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_keeps_the_worst_of_its_days_and_its_side_of_the_norm() {
        let mut history = History { norm_ohm: 4.0, days_per_point: 2, points: vec![Default::default(); 4] };
        history.add(0, Basis::Measured, Some(2.0));
        history.add(1, Basis::Modelled, Some(4.0));
        history.add(4, Basis::Modelled, Some(4.000_001));
        history.add(7, Basis::Open, None);
        assert_eq!(history.pack(), ("2013".into(), "0,,1,".into()));
    }
}
