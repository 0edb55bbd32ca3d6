//! The table `electrode_steps`: the large steps that the days show and the smaller ones that the months show, with sizes.

use arrow::array::{BooleanArray, Date32Array, Float64Array, Int64Array, RecordBatch, StringArray};
use datafusion::common::internal_err;
use datafusion::error::Result;
use groundwatch_models::corrosion::{Month, Step, are_separable, fit_steps, further_steps};
use groundwatch_schemas::Columns;

use super::column;
use super::months::{read_months, record};
use crate::StepContext;
use crate::electrodes::grouped;

struct Life<'a> {
    node_id: &'a str,
    life: i64,
    months: Vec<Month>,
    /// Each step as it was seen, and whether the readings on its two sides were close in time.
    seen: Vec<(Step, bool)>,
}

struct Row<'a> {
    life: &'a Life<'a>,
    step: Step,
    separable: bool,
}

pub(super) fn run(context: &StepContext, inputs: &[RecordBatch]) -> Result<RecordBatch> {
    let [nodes, months, large] = inputs else { return internal_err!("electrode_steps takes three statements") };
    let (ids, regions, months) = (nodes.texts("node_id")?, nodes.texts("region")?, read_months(months)?);
    let (of_life, days) = (large.ints("life")?, large.dates("day")?);
    let (sizes, sharp) = (large.floats("size")?, large.flags("sharp")?);
    let large = grouped(large, "node_id", |row| row)?;
    let seen = |row: &usize| (Step { day: days.value(*row), size: sizes.value(*row) }, sharp.value(*row));

    let (mut lives, mut records) = (Vec::new(), Vec::new());
    for (node_id, region) in ids.iter().flatten().zip(regions.iter().flatten()) {
        let Some(months) = months.get(node_id) else { continue };
        for months in months.chunk_by(|left, right| left.life == right.life) {
            let life = months[0].life;
            let steps = large.get(node_id).into_iter().flatten().filter(|row| of_life.value(**row) == life);
            let parts = months.iter().map(|row| row.month).collect();
            lives.push(Life { node_id, life, months: parts, seen: steps.map(seen).collect() });
            records.push(record(region, months, None));
        }
    }
    let known: Vec<_> = lives.iter().map(|life| fit_steps(&life.months, &life.seen)).collect();
    let further = further_steps(&records, &known, &context.assumptions.parameters.corrosion);
    for (life, further) in lives.iter_mut().zip(further) {
        life.seen.extend(further.into_iter().map(|step| (step, true)));
        // The sort is stable, so of two steps on one day the large one stays.
        life.seen.sort_by_key(|(step, _)| step.day);
        life.seen.dedup_by_key(|(step, _)| step.day);
    }

    let mut rows = Vec::new();
    for life in lives.iter().filter(|life| !life.seen.is_empty()) {
        let steps = fit_steps(&life.months, &life.seen);
        let separable = are_separable(&life.months, &steps);
        rows.extend(steps.into_iter().map(|step| Row { life, step, separable }));
    }
    let sized = |row: &Row| Some(row.separable || row.life.seen.iter().all(|(_, is_sharp)| *is_sharp));
    Ok(RecordBatch::try_from_iter([
        ("node_id", column::<StringArray, _, _>(&rows, |row| Some(row.life.node_id))),
        ("life", column::<Int64Array, _, _>(&rows, |row| Some(row.life.life))),
        ("day", column::<Date32Array, _, _>(&rows, |row| Some(row.step.day))),
        ("size", column::<Float64Array, _, _>(&rows, |row| Some(row.step.size))),
        ("separable", column::<BooleanArray, _, _>(&rows, |row| Some(row.separable))),
        ("sized", column::<BooleanArray, _, _>(&rows, sized)),
    ])?)
}
