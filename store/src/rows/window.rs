//! The spans of time by which a series is split into files.

use groundwatch_schemas::{Kind, Table};

/// Windows are counted from 1970, so they never move, and new readings leave the files of older ones alone.
const WINDOW_MICROS: i64 = 32 * 86_400_000_000;

/// A window with less weight than this shares its file with its neighbours.
pub(crate) const SMALL_WINDOW: u64 = 100_000;

pub(crate) fn window_of(micros: i64) -> i64 {
    micros.div_euclid(WINDOW_MICROS)
}

/// The time column of a table whose key holds one.
pub(crate) fn series_column(table: &Table) -> Option<usize> {
    table.key().iter().position(|column| column.kind == Kind::Time)
}
