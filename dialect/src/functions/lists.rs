//! Functions of lists and of whole rows.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, ListArray, UInt64Array};
use arrow::compute::take;
use arrow::datatypes::DataType::{self, Binary, Float64, Int64, List};
use arrow::datatypes::{Int64Type, TimestampMicrosecondType};
use arrow::row::{RowConverter, SortField};
use datafusion::common::exec_err;
use datafusion::error::Result;

use super::definition::{Definition, INTERVAL, Types, as_time, both, doubles, taking, times};

/// A series that depends on a row is made whole, out of sight of the memory pool.
const MOST_IN_SERIES: usize = 5_000_000;

pub(super) const ALL: &[Definition] = &[
    Definition::new(
        "pg_opaque",
        "a value",
        |given| taking(given, [given.first()?.clone()], given[0].clone()),
        |given| Ok(given[0].clone()),
    ),
    // Bytes that are equal where the values are, with NULL equal to NULL.
    Definition::new(
        "pg_row_key",
        "some values",
        |given| Some((given.into(), Binary)).filter(|_| !given.is_empty()),
        |given| {
            let converter =
                RowConverter::new(given.iter().map(|array| SortField::new(array.data_type().clone())).collect())?;
            Ok(Arc::new(converter.convert_columns(given)?.try_into_binary()?))
        },
    ),
    Definition::new(
        "pg_only_row",
        "a value and a count",
        |given| taking(given, [given.first()?.clone(), Int64], given[0].clone()),
        |given| {
            if given[1].as_primitive::<Int64Type>().iter().any(|rows| rows > Some(1)) {
                return exec_err!("a subquery used as a value gave more than one row. Aggregate it, or add LIMIT 1");
            }
            Ok(given[0].clone())
        },
    ),
    Definition::new(
        "pg_percentile_disc",
        "percentile_disc(0.5) WITHIN GROUP (ORDER BY value), with one fraction",
        |given| taking(given, [given.first()?.clone(), Float64], element(&given[0])?).filter(|_| !given[1].is_nested()),
        |given| {
            let shares: Vec<Option<f64>> = doubles(&given[1]).collect();
            if shares.iter().flatten().any(|share| !(0.0..=1.0).contains(share)) {
                return exec_err!("percentile_disc takes a fraction from 0 to 1");
            }
            pick(&given[0], |row, known| {
                known.get(((shares[row]? * known.len() as f64).ceil() as usize).max(1) - 1).copied()
            })
        },
    ),
    Definition::new(
        "pg_mode",
        "mode() WITHIN GROUP (ORDER BY value)",
        |given| taking(given, [given.first()?.clone()], element(&given[0])?),
        |given| {
            let values = given[0].as_list::<i32>().values();
            let converter = RowConverter::new(vec![SortField::new(values.data_type().clone())])?;
            let rows = converter.convert_columns(std::slice::from_ref(values))?;
            pick(&given[0], |_, known| {
                let runs = known.chunk_by(|first, second| rows.row(*first) == rows.row(*second));
                runs.rev().max_by_key(|run| run.len()).map(|run| run[0])
            })
        },
    ),
    Definition::new(
        "pg_series",
        "generate_series(first, last, step) of integers, dates or times",
        series_types,
        series,
    ),
];

fn element(list: &DataType) -> Option<DataType> {
    if let List(field) = list { Some(field.data_type().clone()) } else { None }
}

/// One element of each list. `choose` gets the row, and where its elements that are not NULL lie.
fn pick(lists: &ArrayRef, choose: impl Fn(usize, &[usize]) -> Option<usize>) -> Result<ArrayRef> {
    let lists = lists.as_list::<i32>();
    let chosen = lists.value_offsets().windows(2).enumerate().map(|(row, ends)| {
        let known =
            (ends[0] as usize..ends[1] as usize).filter(|at| lists.is_valid(row) && lists.values().is_valid(*at));
        choose(row, &known.collect::<Vec<_>>()).map(|at| at as u64)
    });
    Ok(take(lists.values(), &chosen.collect::<UInt64Array>(), None)?)
}

fn series_types(given: &[DataType]) -> Types {
    let is_count = |given: &DataType| given.is_integer() || given.is_null();
    if matches!(given.len(), 2 | 3) && given.iter().all(is_count) {
        return Some((vec![Int64; given.len()], DataType::new_list(Int64, true)));
    }
    let time = as_time(given.first()?)?;
    taking(given, [time.clone(), time.clone(), INTERVAL], DataType::new_list(time, true))
}

fn series(given: &[ArrayRef]) -> Result<ArrayRef> {
    let mut room = MOST_IN_SERIES;
    let mut run = |first: i64, last: i64, next: &dyn Fn(i64) -> Option<i64>| {
        let rises = next(first).is_none_or(|second| second >= first);
        let values = std::iter::successors(Some(first), |value| next(*value));
        let values = values.take_while(|value| if rises { *value <= last } else { *value >= last });
        let values: Vec<Option<i64>> = values.take(room).map(Some).collect();
        room -= values.len();
        values
    };
    let lists = if *given[0].data_type() == Int64 {
        let counts = |index: usize| given[index].as_primitive::<Int64Type>().iter();
        let steps: Vec<Option<i64>> =
            if given.len() == 3 { counts(2).collect() } else { vec![Some(1); given[0].len()] };
        let rows = both(both(counts(0), counts(1)), steps.into_iter());
        ListArray::from_iter_primitive::<Int64Type, _, _>(
            rows.map(|row| row.map(|((first, last), step)| run(first, last, &|value| value.checked_add(step)))),
        )
    } else {
        let steps = given[2].as_primitive::<arrow::datatypes::IntervalMonthDayNanoType>().iter();
        let utc = "+00:00".parse()?;
        let rows = both(both(times(&given[0]), times(&given[1])), steps);
        ListArray::from_iter_primitive::<TimestampMicrosecondType, _, _>(rows.map(|row| {
            let ((first, last), step) = row?;
            Some(run(first, last, &|time| TimestampMicrosecondType::add_month_day_nano(time, step, utc)))
        }))
    };
    if room == 0 {
        return exec_err!(
            "generate_series would make over {MOST_IN_SERIES} values at once. Put it in FROM, with constants"
        );
    }
    Ok(Arc::new(lists))
}
