//! A period beside the one before it.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, Float64Array, RecordBatch};

use crate::reader::Reader;
use crate::rows::{Cell, Rows};
use crate::{Result, chance, templates};

/// A change is more than chance if periods that are alike would differ as much less often than this.
const SIGNIFICANCE: f64 = 0.05;

/// Keeps the table `report.comparison`: the rows of compared_figures.sql, with `p_value` and `beyond_chance`.
pub(crate) async fn prepare(reader: &Reader) -> Result<()> {
    reader.prepare("compared_events").await?;
    let events = reader.rows("SELECT * FROM report.compared_events ORDER BY hours").await?;
    let mut samples = HashMap::<_, [Vec<f64>; 2]>::new();
    for row in 0..events.count {
        let is_later = events.column("is_later")?.cell(row) == Cell::Flag(true);
        samples.entry(key(&events, row)?).or_default()[usize::from(is_later)]
            .extend(events.column("hours")?.number(row));
    }

    let batch = reader.batch(templates::sql("compared_figures")?).await?;
    let figures = Rows::new(&batch, reader.run.assumptions.timezone)?;
    let no_events = Default::default();
    let mut p_values = Vec::new();
    for row in 0..figures.count {
        p_values.push(p_value(&figures, row, samples.get(&key(&figures, row)?).unwrap_or(&no_events)));
    }
    let marks: BooleanArray = p_values.iter().map(|p| p.map(|p| p < SIGNIFICANCE)).collect();

    let names = batch.schema_ref().fields().iter().map(|field| field.name().as_str());
    let tests: [(&str, ArrayRef); 2] =
        [("p_value", Arc::new(Float64Array::from(p_values))), ("beyond_chance", Arc::new(marks))];
    reader.keep("comparison", RecordBatch::try_from_iter(names.zip(batch.columns().iter().cloned()).chain(tests))?)
}

fn key(rows: &Rows, row: usize) -> Result<(&str, &str)> {
    Ok((rows.column("subject")?.text(row), rows.column("measure")?.text(row)))
}

/// `None` where a period has no figure, and for the model's, which is not a sample.
fn p_value(figures: &Rows, row: usize, [earlier, later]: &[Vec<f64>; 2]) -> Option<f64> {
    let number = |name: &str| figures.find(name)?.number(row);
    let later_share = || {
        let (before, after) = (number("exposure_before")?, number("exposure_after")?);
        (before > 0.0 && after > 0.0).then_some(after / (before + after))
    };
    number("before").and(number("after"))?;
    match figures.find("measure")?.text(row) {
        "outage_density" | "fault_density" => {
            chance::of_counts(number("events_before")? as u64, number("events_after")? as u64, later_share()?)
        }
        "node_restoration" | "line_restoration" => chance::of_durations(earlier, later),
        "node_observed" | "line_observed" | "channel_observed" => {
            Some(chance::of_losses(earlier, later, later_share()?))
        }
        _ => None,
    }
}
