//! The rows of `electrode_months`, as the fits take them.

use std::collections::BTreeMap;

use arrow::array::{Float64Array, RecordBatch};
use chrono::Datelike;
use datafusion::error::Result;
use groundwatch_models::corrosion::{DAYS_PER_YEAR, Month, Record, SoilTerm};
use groundwatch_schemas::{Columns, date_from_days};

use crate::electrodes::{cell, grouped};

/// 1 January 2020, from which `grounding_months` counts its years.
const ORIGIN_DAY: f64 = 18_262.0;

pub(super) struct MonthRow {
    pub(super) life: i64,
    slope: Option<f64>,
    pub(super) month: Month,
}

pub(super) fn read_months(rows: &RecordBatch) -> Result<BTreeMap<String, Vec<MonthRow>>> {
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

/// The record of one life. A series has one value a month, so a month in which a level began gives its last part.
pub(super) fn record(region: &str, life: &[MonthRow], region_season: Option<[f64; 12]>) -> Record {
    let months = life.chunk_by(|left, right| left.month.index == right.month.index);
    Record {
        region: region.to_owned(),
        months: months.filter_map(|parts| Some(parts.last()?.month)).collect(),
        slope: life.first().and_then(|row| row.slope),
        region_season,
    }
}
