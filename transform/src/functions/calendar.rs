//! Days, months and hours in the configured zone.

use std::sync::Arc;

use arrow::array::TimestampMicrosecondArray as Times;
use arrow::array::{Array, ArrayRef, AsArray, Date32Array, Float64Array, Int64Array, StringArray};
use arrow::compute::kernels::zip::zip;
use arrow::compute::{binary, is_not_null};
use arrow::datatypes::{Date32Type, Int64Type, TimestampMicrosecondType};
use chrono::{DateTime, Datelike, TimeDelta, Timelike};
use chrono_tz::Tz;
use datafusion::common::{exec_datafusion_err, exec_err};
use datafusion::error::Result;
use groundwatch_schemas::{Kind, date_from_days, days_from_date};

use super::{Body, Formula};
use crate::calendar::DayFinder;
use crate::{Assumptions, day_start};

pub(super) const FORMULAS: &[Formula] = &[
    Formula {
        name: "local_day",
        arguments: &["ts"],
        meaning: "The day on which a time falls in the configured zone",
        example: "local_day('2026-04-01T22:30:00Z')",
        body: Body::Arrays { takes: &[Kind::Time], gives: Kind::Date, run: local_days },
    },
    Formula {
        name: "reading_day",
        arguments: &["ts", "for_day"],
        meaning: "The day that a reading describes: `for_day` if it has one, else the local day of `ts`",
        example: "reading_day('2026-04-01T22:30:00Z', NULL)",
        body: Body::Arrays {
            takes: &[Kind::Time, Kind::Date],
            gives: Kind::Date,
            run: |assumptions, given| {
                let local = local_days(assumptions, given)?;
                if given[1].null_count() == local.len() {
                    return Ok(local);
                }
                Ok(zip(&is_not_null(&given[1])?, &given[1], &local)?)
            },
        },
    },
    Formula {
        name: "local_bucket",
        arguments: &["unit", "ts"],
        meaning: "Start of the local `hour`, `day`, `week` (from Monday), `month`, `quarter` or `year` that holds a time",
        example: "local_bucket('week', '2026-04-01T22:30:00Z')",
        body: Body::Arrays {
            takes: &[Kind::Text, Kind::Time],
            gives: Kind::Time,
            run: |assumptions, given| {
                let rows = given[0].as_string::<i32>().iter().zip(times(&given[1]));
                let starts = rows.map(|(unit, time)| {
                    unit.zip(time).map(|(unit, time)| bucket(assumptions.timezone, unit, time)).transpose()
                });
                Ok(Arc::new(starts.collect::<Result<Times>>()?.with_data_type(Kind::Time.data_type())))
            },
        },
    },
    Formula {
        name: "day_start",
        arguments: &["day"],
        meaning: "The first instant of a day in the configured zone",
        example: "day_start('2026-04-01')",
        body: Body::Arrays {
            takes: &[Kind::Date],
            gives: Kind::Time,
            run: |assumptions, given| {
                // Far from these years the calendar's own arithmetic overflows.
                let starts: Times = dates(&given[0]).unary_opt(|day| {
                    let start = || day_start(assumptions.timezone, date_from_days(day)).timestamp_micros();
                    (day.unsigned_abs() < 10_000_000).then(start)
                });
                Ok(Arc::new(starts.with_data_type(Kind::Time.data_type())))
            },
        },
    },
    Formula {
        name: "month_start",
        arguments: &["day"],
        meaning: "The first day of a day's month",
        example: "month_start('2026-04-17')",
        body: Body::Arrays {
            takes: &[Kind::Date],
            gives: Kind::Date,
            run: |_, given| {
                let first = |day: i32| day.saturating_sub(date_from_days(day).day0() as i32);
                Ok(Arc::new(dates(&given[0]).unary::<_, Date32Type>(first)))
            },
        },
    },
    Formula {
        name: "add_days",
        arguments: &["day", "days"],
        meaning: "The day so many days later",
        example: "add_days('2026-02-27', 3)",
        body: Body::Arrays {
            takes: &[Kind::Date, Kind::Int],
            gives: Kind::Date,
            run: |_, given| {
                let rows = dates(&given[0]).iter().zip(given[1].as_primitive::<Int64Type>());
                let later = rows.map(|(day, days)| day?.checked_add(days?.try_into().ok()?));
                Ok(Arc::new(later.collect::<Date32Array>()))
            },
        },
    },
    Formula {
        name: "days_between",
        arguments: &["first", "last"],
        meaning: "Days from one date to another",
        example: "days_between('2026-02-27', '2026-03-02')",
        body: Body::Arrays {
            takes: &[Kind::Date, Kind::Date],
            gives: Kind::Int,
            run: |_, given| {
                let days: Int64Array =
                    binary(dates(&given[0]), dates(&given[1]), |first, last| i64::from(last) - i64::from(first))?;
                Ok(Arc::new(days))
            },
        },
    },
    Formula {
        name: "hours_between",
        arguments: &["start", "end"],
        meaning: "Hours that passed from one time to another",
        example: "hours_between('2026-04-01T10:00:00Z', '2026-04-01T14:30:00Z')",
        body: Body::Arrays {
            takes: &[Kind::Time, Kind::Time],
            gives: Kind::Float,
            run: |_, given| {
                let hours: Float64Array =
                    binary(times(&given[0]), times(&given[1]), |start, end| end.saturating_sub(start) as f64 / 3.6e9)?;
                Ok(Arc::new(hours))
            },
        },
    },
    Formula {
        name: "season_of",
        arguments: &["month"],
        meaning: "The season of a month (1 to 12) in the configured hemisphere",
        example: "season_of(12)",
        body: Body::Arrays {
            takes: &[Kind::Int],
            gives: Kind::Text,
            run: |assumptions, given| {
                let season = |month| Ok(assumptions.parameters.hemisphere.season(month_number(month)?));
                let months = given[0].as_primitive::<Int64Type>().iter();
                Ok(Arc::new(months.map(|month| month.map(season).transpose()).collect::<Result<StringArray>>()?))
            },
        },
    },
];

fn times(array: &ArrayRef) -> &Times {
    array.as_primitive::<TimestampMicrosecondType>()
}

fn dates(array: &ArrayRef) -> &Date32Array {
    array.as_primitive::<Date32Type>()
}

pub(super) fn month_number(month: i64) -> Result<u32> {
    if (1..=12).contains(&month) { Ok(month as u32) } else { exec_err!("month must be from 1 to 12, not {month}") }
}

fn local_days(assumptions: &Assumptions, given: &[ArrayRef]) -> Result<ArrayRef> {
    let (times, mut finder) = (times(&given[0]), DayFinder::new(assumptions.timezone));
    let days: Vec<i32> = times.values().iter().map(|time| finder.day(*time)).collect();
    Ok(Arc::new(Date32Array::new(days.into(), times.nulls().cloned())))
}

fn bucket(zone: Tz, unit: &str, micros: i64) -> Result<i64> {
    let time = (DateTime::from_timestamp_micros(micros).filter(|time| (0..10_000).contains(&time.year())))
        .ok_or_else(|| exec_datafusion_err!("local_bucket: the time is outside the years 0 to 9999"))?
        .with_timezone(&zone);
    let day = time.date_naive();
    let days_back = match unit.to_ascii_lowercase().as_str() {
        "hour" => {
            let past = i64::from(time.minute() * 60 + time.second()) * 1_000_000 + micros.rem_euclid(1_000_000);
            return Ok(micros - past);
        }
        "day" => 0,
        "week" => day.weekday().num_days_from_monday(),
        "month" => day.day0(),
        "quarter" => {
            let first = day.with_day(1).and_then(|day| day.with_month0(day.month0() / 3 * 3)).unwrap_or(day);
            (days_from_date(day) - days_from_date(first)) as u32
        }
        "year" => day.ordinal0(),
        _ => return exec_err!("local_bucket: the unit must be hour, day, week, month, quarter or year, not {unit}"),
    };
    Ok(day_start(zone, day - TimeDelta::days(days_back.into())).timestamp_micros())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buckets_start_on_the_local_clock() {
        let micros = |time: &str| DateTime::parse_from_rfc3339(time).unwrap().timestamp_micros();
        for (zone, unit, time, start) in [
            (Tz::Asia__Kolkata, "hour", "2025-05-14T10:10:10.5+05:30", "2025-05-14T10:00:00+05:30"),
            (Tz::Europe__Kyiv, "hour", "2025-10-26T03:30:00+02:00", "2025-10-26T03:00:00+02:00"),
            (Tz::Europe__Kyiv, "day", "2025-10-26T23:30:00+02:00", "2025-10-26T00:00:00+03:00"),
            (Tz::Europe__Kyiv, "week", "2025-03-30T12:00:00+03:00", "2025-03-24T00:00:00+02:00"),
            (Tz::Europe__Kyiv, "Month", "2025-04-01T00:30:00+03:00", "2025-04-01T00:00:00+03:00"),
            (Tz::Europe__Kyiv, "quarter", "2025-05-31T12:00:00+03:00", "2025-04-01T00:00:00+03:00"),
            (Tz::Europe__Kyiv, "year", "2025-05-31T12:00:00+03:00", "2025-01-01T00:00:00+02:00"),
        ] {
            assert_eq!(bucket(zone, unit, micros(time)).unwrap(), micros(start), "{unit} of {time}");
        }
    }
}
