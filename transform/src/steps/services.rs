//! Networks, routes and buried steel.

mod network;
mod pipes;
mod regions;
mod routes;
mod topology;

use std::sync::Arc;

use arrow::array::{
    Array, ArrayAccessor, ArrayRef, BooleanArray, Date32Array, Float64Array, Int64Array, RecordBatch, StringArray,
};

use super::Step;

pub(super) const STEPS: &[Step] = &[
    Step { name: "solve_network", run: network::solve },
    Step { name: "check_routes", run: routes::check },
    Step { name: "assess_pipes", run: pipes::assess },
    Step { name: "list_regions", run: regions::list },
];

const HOURS_PER_YEAR: f64 = 8760.0;

pub(super) fn cell<A: ArrayAccessor>(array: A, row: usize) -> Option<A::Item> {
    array.is_valid(row).then(|| array.value(row))
}

/// Makes a batch of rows, column by column.
pub(super) struct Table<'a, Row> {
    rows: &'a [Row],
    columns: Vec<(&'static str, ArrayRef)>,
}

impl<'a, Row> Table<'a, Row> {
    pub(super) fn new(rows: &'a [Row]) -> Self {
        Self { rows, columns: Vec::new() }
    }

    pub(super) fn add<A: Array + FromIterator<Option<T>> + 'static, T>(
        &mut self,
        name: &'static str,
        cell: &dyn Fn(&'a Row) -> Option<T>,
    ) {
        self.columns.push((name, Arc::new(self.rows.iter().map(cell).collect::<A>())));
    }

    pub(super) fn text(&mut self, name: &'static str, cell: impl Fn(&'a Row) -> Option<&'a str>) {
        self.add::<StringArray, _>(name, &cell);
    }

    fn number(&mut self, name: &'static str, cell: impl Fn(&'a Row) -> Option<f64>) {
        self.add::<Float64Array, _>(name, &cell);
    }

    pub(super) fn count(&mut self, name: &'static str, cell: impl Fn(&'a Row) -> Option<usize>) {
        self.add::<Int64Array, _>(name, &|row| cell(row).map(|count| count as i64));
    }

    pub(super) fn flag(&mut self, name: &'static str, cell: impl Fn(&'a Row) -> Option<bool>) {
        self.add::<BooleanArray, _>(name, &cell);
    }

    fn date(&mut self, name: &'static str, cell: impl Fn(&'a Row) -> Option<i32>) {
        self.add::<Date32Array, _>(name, &cell);
    }

    pub(super) fn finish(self) -> datafusion::error::Result<RecordBatch> {
        Ok(RecordBatch::try_from_iter(self.columns)?)
    }
}

/// "A, B, C and 4 more", for a note; nothing if there are none.
pub(super) fn some_of<'a>(ids: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let mut ids = ids.into_iter();
    let named: Vec<&str> = ids.by_ref().take(3).collect();
    match ids.count() {
        _ if named.is_empty() => None,
        0 => Some(named.join(", ")),
        more => Some(format!("{} and {more} more", named.join(", "))),
    }
}
