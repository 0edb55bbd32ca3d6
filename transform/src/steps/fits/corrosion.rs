//! The table `corrosion`: intervals, steps, metal loss and the forecast, around the drift that SQL has fitted.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use arrow::array::{ArrayRef, Date32Array, Float64Array, Int64Array, RecordBatch, StringArray};
use chrono::{Datelike, Months};
use datafusion::common::internal_err;
use datafusion::error::Result;
use groundwatch_models::corrosion::{
    Course, DAYS_PER_YEAR, Metal, Month, Record, SoilTerm, Status, Trend, Wear, trends,
};
use groundwatch_schemas::{Columns, date_from_days, days_from_date};

use super::seasons;
use crate::StepContext;
use crate::electrodes::{Calibrated, Electrode, cell, grouped};

/// 1 January 2020, from which `grounding_months` counts its years.
const ORIGIN_DAY: f64 = 18_262.0;

pub(super) fn run(context: &StepContext, inputs: &[RecordBatch]) -> Result<RecordBatch> {
    let [nodes, calibrated, visits, coefficients, months] = inputs else {
        return internal_err!("corrosion takes five statements");
    };
    let parameters = &context.assumptions.parameters;
    let (electrodes, calibrated) = (Electrode::read(nodes, visits, parameters)?, Calibrated::read(calibrated)?);
    let (seasons, sources) = (seasons(coefficients, "node_id")?, coefficients.texts("source")?);
    let pooled = grouped(coefficients, "node_id", |row| sources.value(row) == "region")?;
    let mut months = read_months(months)?;
    let record = |electrode: &Electrode| {
        let (id, life) = (&electrode.node_id, electrode.renewals().count() as i64);
        let mut rows = months.remove(id).unwrap_or_default();
        rows.retain(|row| row.life == life);
        Record {
            region: electrode.region.clone(),
            months: rows.iter().map(|row| row.month).collect(),
            slope: rows.first().and_then(|row| row.slope),
            region_season: seasons.get(id).copied().filter(|_| pooled[id][0]),
        }
    };
    let records: Vec<_> = electrodes.iter().map(record).collect();
    let trends = trends(&records, &parameters.corrosion);
    let rows: Vec<_> = (electrodes.iter().zip(&records).zip(trends))
        .map(|((electrode, record), trend)| {
            Row::new(context, &calibrated, electrode, record, trend, seasons.get(&electrode.node_id))
        })
        .collect();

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

struct MonthRow {
    life: i64,
    slope: Option<f64>,
    month: Month,
}

fn read_months(rows: &RecordBatch) -> Result<BTreeMap<String, Vec<MonthRow>>> {
    let (lives, slopes, days) = (rows.ints("life")?, rows.floats("slope")?, rows.ints("days")?);
    let (firsts, lasts) = (rows.dates("first_day")?, rows.dates("last_day")?);
    let (years, ln_ohms) = (rows.floats("years_since_2020")?, rows.floats("ln_ohm")?);
    let soil = [
        (rows.floats("temp_anomaly")?, rows.floats("temp_variance")?),
        (rows.floats("wet_anomaly")?, rows.floats("wet_variance")?),
    ];
    Ok(grouped(rows, "node_id", |row| {
        let date = date_from_days(firsts.value(row));
        let term = |(anomalies, variances): &(Float64Array, Float64Array)| {
            Some(SoilTerm { anomaly: cell(anomalies, row)?, variance: cell(variances, row)?.max(0.0) })
        };
        let month = Month {
            index: 12 * date.year() + date.month0() as i32,
            first_day: firsts.value(row),
            last_day: lasts.value(row),
            mean_day: ORIGIN_DAY + DAYS_PER_YEAR * years.value(row),
            days: days.value(row) as u32,
            ln_ohm: ln_ohms.value(row),
            soil: soil.each_ref().map(|columns| term(columns).unwrap_or_default()),
        };
        MonthRow { life: lives.value(row), slope: cell(&slopes, row), month }
    })?)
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

struct Row<'a> {
    electrode: &'a Electrode,
    status: Status,
    trend: Option<Trend>,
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
        record: &Record,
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
        let status = Status::new(record, trend.as_ref(), &metal, &parameters.corrosion);
        let first_read = record.months.first().map_or(today, |month| month.first_day);
        let corroding = trend.as_ref().filter(|_| status == Status::Corroding).map(|trend| (trend.slope, first_read));
        let has_evidence = corroding.is_some() || !excavations.is_empty();

        let course = Course::new(&record.months, trend.as_ref(), season);
        let crossing = |slope| course?.crossing(electrode.norm_ohm, slope, months_from(first_read));
        let (slope, margin) = trend.as_ref().map_or((0.0, 0.0), |trend| (trend.slope, trend.margin));
        let measured_days = record.months.iter().map(|month| i64::from(month.days)).sum();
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
        ("steps", ints(|row| Some(row.trend.as_ref()?.steps.len() as i64))),
        ("last_step_on", dates(|row| Some(row.trend.as_ref()?.steps.last()?.day))),
        ("last_step_change", floats(|row| Some(row.trend.as_ref()?.steps.last()?.size.exp_m1()))),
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
