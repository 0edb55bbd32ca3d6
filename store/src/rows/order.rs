//! Putting rows in key order, and finding the keys that two sorted batches share.
//!
//! A series comes either node by node or time by time. Both are sorted in linear time: ids become dense ranks, a
//! counting sort gathers each id's rows, and those are then found to be in order already.

use std::cmp::Ordering;

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch, StringArray, UInt32Array, make_comparator};
use arrow::buffer::ScalarBuffer;
use arrow::compute::{SortOptions, cast, take};
use arrow::datatypes::{DataType, Float64Type, Int64Type};
use rustc_hash::FxHashMap;

use crate::Result;

/// Sorts by key. Rows that share a key become one, in which each column has the last value given.
pub(crate) fn sort(batch: &RecordBatch, keys: usize) -> Result<RecordBatch> {
    sort_by_window(batch, keys, None)
}

/// As [`sort`], but first by each row's window, which must follow from its key.
pub(crate) fn sort_by_window(batch: &RecordBatch, keys: usize, windows: Option<Vec<i64>>) -> Result<RecordBatch> {
    let mut codes: Vec<ScalarBuffer<i64>> = windows.into_iter().map(Into::into).collect();
    let gathered = codes.len() + usize::from(batch.column(0).data_type() == &DataType::Utf8);
    for column in &batch.columns()[..keys] {
        codes.push(order_codes(column)?);
    }
    let codes: Vec<&[i64]> = codes.iter().map(AsRef::as_ref).collect();
    let rows = batch.num_rows() as u32;
    if (1..rows).all(|row| compare(&codes, row - 1, row).is_lt()) {
        return Ok(batch.clone());
    }

    // Every step is stable, so rows with one key stay in the order in which they came.
    let (dense, rest) = codes.split_at(gathered);
    let mut order = dense.iter().rev().fold((0..rows).collect(), |order: Vec<_>, codes| counting_sort(&order, codes));
    let mut has_repeats = false;
    for group in order.chunk_by_mut(|&left, &right| compare(dense, left, right).is_eq()) {
        if !group.is_sorted_by(|&left, &right| compare(rest, left, right).is_lt()) {
            group.sort_by(|&left, &right| compare(rest, left, right));
            has_repeats |= group.windows(2).any(|pair| compare(rest, pair[0], pair[1]).is_eq());
        }
    }

    let order = UInt32Array::from(order);
    let repeats: Option<Vec<_>> =
        has_repeats.then(|| order.values().chunk_by(|&left, &right| compare(&codes, left, right).is_eq()).collect());
    let columns = batch.columns().iter().map(|column| match &repeats {
        None => take(column, &order, None),
        Some(repeats) => {
            let last_given =
                |rows: &&[u32]| *rows.iter().rfind(|&&row| column.is_valid(row as usize)).unwrap_or(&rows[0]);
            take(column, &UInt32Array::from_iter_values(repeats.iter().map(last_given)), None)
        }
    });
    Ok(RecordBatch::try_new(batch.schema(), columns.collect::<Result<_, _>>()?)?)
}

#[inline]
fn compare(codes: &[&[i64]], left: u32, right: u32) -> Ordering {
    for column in codes {
        let (left, right) = (column[left as usize], column[right as usize]);
        if left != right {
            return left.cmp(&right);
        }
    }
    Ordering::Equal
}

/// Numbers that sort as the column's values do.
fn order_codes(column: &ArrayRef) -> Result<ScalarBuffer<i64>> {
    Ok(match column.data_type() {
        DataType::Utf8 => ranks(column.as_string()).into(),
        DataType::Float64 => {
            let bits = column.as_primitive::<Float64Type>().values().iter().map(|number| number.to_bits() as i64);
            bits.map(|bits| if bits < 0 { bits ^ i64::MAX } else { bits }).collect()
        }
        _ => cast(column, &DataType::Int64)?.as_primitive::<Int64Type>().values().clone(),
    })
}

fn ranks(texts: &StringArray) -> Vec<i64> {
    let mut ids = FxHashMap::default();
    let mut previous = None;
    let id_of = |row| {
        let (text, next) = (texts.value(row), ids.len() as i64);
        let id = match previous {
            Some((same, id)) if same == text => id,
            _ => *ids.entry(text).or_insert(next),
        };
        previous = Some((text, id));
        id
    };
    let mut codes: Vec<i64> = (0..texts.len()).map(id_of).collect();
    let mut distinct: Vec<_> = ids.into_iter().collect();
    distinct.sort_unstable();
    let mut rank_of = vec![0; distinct.len()];
    for (rank, (_, id)) in distinct.into_iter().enumerate() {
        rank_of[id as usize] = rank as i64;
    }
    for code in &mut codes {
        *code = rank_of[*code as usize];
    }
    codes
}

/// Needs memory for the range of the codes, so they must lie close together.
fn counting_sort(order: &[u32], codes: &[i64]) -> Vec<u32> {
    let (least, greatest) =
        codes.iter().fold((i64::MAX, i64::MIN), |(low, high), &code| (low.min(code), high.max(code)));
    let mut starts = vec![0u32; (greatest - least) as usize + 2];
    for &code in codes {
        starts[(code - least) as usize + 1] += 1;
    }
    for slot in 1..starts.len() {
        starts[slot] += starts[slot - 1];
    }
    let mut sorted = vec![0; order.len()];
    for &row in order {
        let start = &mut starts[(codes[row as usize] - least) as usize];
        sorted[*start as usize] = row;
        *start += 1;
    }
    sorted
}

/// The rows, left and right, that have the same key. Both batches are sorted, and neither repeats a key.
pub(crate) fn matches(left: &RecordBatch, right: &RecordBatch, keys: usize) -> Result<(Vec<u32>, Vec<u32>)> {
    let comparators = (0..keys)
        .map(|key| make_comparator(left.column(key), right.column(key), SortOptions::default()))
        .collect::<Result<Vec<_>, _>>()?;
    let compare = |l, r| comparators.iter().map(|column| column(l, r)).find(|order| order.is_ne());
    let (mut l, mut r, mut found) = (0, 0, (Vec::new(), Vec::new()));
    while l < left.num_rows() && r < right.num_rows() {
        match compare(l, r) {
            Some(Ordering::Less) => l = skip(l, left.num_rows(), |row| compare(row, r) == Some(Ordering::Less)),
            Some(_) => r = skip(r, right.num_rows(), |row| compare(l, row) == Some(Ordering::Greater)),
            None => {
                found.0.push(l as u32);
                found.1.push(r as u32);
                (l, r) = (l + 1, r + 1);
            }
        }
    }
    Ok(found)
}

/// A later row with no row before it that is not behind. Doubling strides make a few rows cheap to match with many.
fn skip(mut behind: usize, end: usize, is_behind: impl Fn(usize) -> bool) -> usize {
    let mut stride = 1;
    while behind + stride < end && is_behind(behind + stride) {
        behind += stride;
        stride *= 2;
    }
    behind + 1
}
