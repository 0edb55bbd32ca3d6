//! The table `corrosion`: intervals, metal loss and the forecast, around the drift that SQL has fitted.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{ArrayRef, Date32Array, Float64Array, Int64Array, RecordBatch, StringArray};
use chrono::{Datelike, Months};
use datafusion::common::internal_err;
use datafusion::error::Result;
use groundwatch_models::corrosion::{Course, Metal, Record, Status, Step, Trend, Wear, trends_around};
use groundwatch_schemas::{Columns, date_from_days, days_from_date};

use super::months::{read_months, record};
use super::seasons;
use crate::StepContext;
use crate::electrodes::{Calibrated, Electrode, grouped};

pub(super) fn run(context: &StepContext, inputs: &[RecordBatch]) -> Result<RecordBatch> {
    let [nodes, calibrated, visits, coefficients, months, steps] = inputs else {
        return internal_err!("corrosion takes six statements");
    };
    let parameters = &context.assumptions.parameters;
    let (electrodes, calibrated) = (Electrode::read(nodes, visits, parameters)?, Calibrated::read(calibrated)?);
    let (seasons, sources) = (seasons(coefficients, "node_id")?, coefficients.texts("source")?);
    let pooled = grouped(coefficients, "node_id", |row| sources.value(row) == "region")?;
    let mut months = read_months(months)?;
    let (lives, days, sizes) = (steps.ints("life")?, steps.dates("started_on")?, steps.floats("size")?);
    let all_steps =
        grouped(steps, "node_id", |row| (lives.value(row), Step { day: days.value(row), size: sizes.value(row) }))?;
    let (mut records, mut steps, mut measured_days) = (Vec::new(), Vec::<Vec<Step>>::new(), Vec::new());
    for electrode in &electrodes {
        let (id, life) = (&electrode.node_id, electrode.renewals().count() as i64);
        let mut rows = months.remove(id).unwrap_or_default();
        rows.retain(|row| row.life == life);
        records.push(record(&electrode.region, &rows, seasons.get(id).copied().filter(|_| pooled[id][0])));
        steps.push(all_steps.get(id).into_iter().flatten().filter(|step| step.0 == life).map(|step| step.1).collect());
        measured_days.push(rows.iter().map(|row| i64::from(row.month.days)).sum());
    }
    let row = |(place, trend): (usize, Option<Trend>)| {
        let electrode = &electrodes[place];
        let life = Life { record: &records[place], steps: &steps[place], measured_days: measured_days[place] };
        Row::new(context, &calibrated, electrode, life, trend, seasons.get(&electrode.node_id))
    };
    let rows: Vec<_> =
        trends_around(&records, &steps, &parameters.corrosion).into_iter().enumerate().map(row).collect();

    let strange: Vec<_> = electrodes.iter().filter(|node| node.wear(parameters, &calibrated).is_none()).collect();
    if let Some(first) = strange.first() {
        context.note(format!(
            "{} node(s), such as {}, name a material that has no preset, so no loss law applies to them. \
             Correct `material` in `nodes`.",
            strange.len(),
            first.node_id
        ));
    }
    table(&rows)
}

/// The calendar months from the one that holds `day`: each one's place in the year, and its days.
fn months_from(day: i32) -> impl Iterator<Item = (usize, Range<i32>)> {
    let starts =
        std::iter::successors(date_from_days(day).with_day(1), |start| start.checked_add_months(Months::new(1)));
    starts.map(|start| {
        let first = days_from_date(start);
        (start.month0() as usize, first..first + i32::from(start.num_days_in_month()))
    })
}

/// What was measured of a node's present electrode.
struct Life<'a> {
    record: &'a Record,
    steps: &'a [Step],
    measured_days: i64,
}

struct Row<'a> {
    electrode: &'a Electrode,
    status: Status,
    trend: Option<Trend>,
    steps: &'a [Step],
    level_and_worst_ohm: Option<(f64, f64)>,
    crossing: Option<i32>,
    earliest_crossing: Option<i32>,
    wear: Option<Wear>,
    resistivity_ohm_m: Option<f64>,
    started: Option<i32>,
    measured_days: i64,
    measured_share: Option<f64>,
}

impl<'a> Row<'a> {
    fn new(
        context: &StepContext,
        calibrated: &Calibrated,
        electrode: &'a Electrode,
        Life { record, steps, measured_days }: Life<'a>,
        trend: Option<Trend>,
        season: Option<&[f64; 12]>,
    ) -> Self {
        let (parameters, today, rods) =
            (&context.assumptions.parameters, days_from_date(context.as_of), electrode.rods);
        let (started, renewed) = (electrode.driven_before(today), electrode.renewals().last());
        let this_rod = electrode.visits.iter().filter(|visit| Some(visit.day) > renewed);
        let excavations: Vec<_> = this_rod.filter_map(|visit| Some((visit.day, visit.diameter_mm?))).collect();
        let (law, ageing) = (electrode.wear(parameters, calibrated), electrode.ageing(parameters, calibrated));
        let sliver_mm = rods.diameter_mm / 1000.0;
        let metal = Metal {
            new_diameter_mm: rods.diameter_mm,
            limit_mm: parameters.electrode.limit_mm(rods.diameter_mm),
            ln_ohm_per_mm: (rods.thinned(sliver_mm).resistance_ohm(1.0) / rods.resistance_ohm(1.0)).ln() / sliver_mm,
            stray_mm_per_year: law.map_or(0.0, |law| law.radial_loss_mm(0.0, 1.0)),
            law: &|age| law.map_or(0.0, |law| law.radial_loss_mm(ageing * age, age)),
            started,
            excavations: &excavations,
        };
        let status = match Status::new(record, trend.as_ref(), &metal, &parameters.corrosion) {
            Status::TooShort if !steps.is_empty() => Status::Step,
            status => status,
        };
        let first_read = record.months.first().map_or(today, |month| month.first_day);
        let corroding = trend.as_ref().filter(|_| status == Status::Corroding).map(|trend| (trend.slope, first_read));
        let has_evidence = corroding.is_some() || !excavations.is_empty();

        let earlier =
            record.months.partition_point(|month| steps.last().is_some_and(|step| month.first_day < step.day));
        let course = Course::new(&record.months[earlier..], trend.as_ref(), season);
        let crossing = |slope| course?.crossing(electrode.norm_ohm, slope, months_from(first_read));
        let (slope, margin) = trend.as_ref().map_or((0.0, 0.0), |trend| (trend.slope, trend.margin));
        let in_service = (electrode.service.start.max(renewed.unwrap_or(i32::MIN))..electrode.service.end).len();
        let likeliest = crossing(slope).filter(|day| *day < today || slope > margin);
        Self {
            electrode,
            status,
            level_and_worst_ohm: course.and_then(|course| course.level_and_worst_ohm(today)),
            crossing: likeliest,
            // A steeper line starts lower, so it may reach a crossing in the past later.
            earliest_crossing: trend.as_ref().and(crossing(slope + margin)).into_iter().chain(likeliest).min(),
            wear: metal.wear(today, corroding).filter(|_| law.is_some() || has_evidence),
            resistivity_ohm_m: electrode.resistivity_ohm_m(calibrated),
            started,
            measured_days,
            measured_share: (in_service > 0).then(|| (measured_days as f64 / in_service as f64).min(1.0)),
            trend,
            steps,
        }
    }
}

fn table(rows: &[Row]) -> Result<RecordBatch> {
    let texts = |cell: for<'r> fn(&'r Row) -> Option<&'r str>| {
        Arc::new(rows.iter().map(cell).collect::<StringArray>()) as ArrayRef
    };
    let floats = |cell: fn(&Row) -> Option<f64>| Arc::new(rows.iter().map(cell).collect::<Float64Array>()) as ArrayRef;
    let ints = |cell: fn(&Row) -> Option<i64>| Arc::new(rows.iter().map(cell).collect::<Int64Array>()) as ArrayRef;
    let dates = |cell: fn(&Row) -> Option<i32>| Arc::new(rows.iter().map(cell).collect::<Date32Array>()) as ArrayRef;
    Ok(RecordBatch::try_from_iter([
        ("node_id", texts(|row| Some(&row.electrode.node_id))),
        ("region", texts(|row| Some(&row.electrode.region))),
        ("status", texts(|row| Some(row.status.name()))),
        ("drift_per_year", floats(|row| row.trend.as_ref().map(|trend| trend.slope.exp_m1()))),
        ("drift_low", floats(|row| row.trend.as_ref().map(|trend| (trend.slope - trend.margin).exp_m1()))),
        ("drift_high", floats(|row| row.trend.as_ref().map(|trend| (trend.slope + trend.margin).exp_m1()))),
        ("steps", ints(|row| (row.trend.is_some() || !row.steps.is_empty()).then_some(row.steps.len() as i64))),
        ("last_step_on", dates(|row| Some(row.steps.last()?.day))),
        ("last_step_change", floats(|row| Some(row.steps.last()?.size.exp_m1()))),
        ("level_ohm", floats(|row| Some(row.level_and_worst_ohm?.0))),
        ("worst_ohm", floats(|row| Some(row.level_and_worst_ohm?.1))),
        ("norm_ohm", floats(|row| Some(row.electrode.norm_ohm))),
        ("norm_crossing_on", dates(|row| row.crossing)),
        ("norm_crossing_earliest_on", dates(|row| row.earliest_crossing)),
        ("loss_mm_per_year", floats(|row| row.wear?.loss_mm_per_year)),
        ("loss_basis", texts(|row| Some(row.wear?.basis.name()))),
        ("diameter_mm", floats(|row| Some(row.wear?.diameter_mm))),
        ("remaining_life_years", floats(|row| row.wear?.remaining_years)),
        ("soil_resistivity_ohm_m", floats(|row| row.resistivity_ohm_m)),
        ("life_started_on", dates(|row| row.started)),
        ("measured_days", ints(|row| Some(row.measured_days))),
        ("measured_share", floats(|row| row.measured_share)),
    ])?)
}
