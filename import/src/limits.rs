//! Sizes well above those of real files. Past them a file is refused before it can exhaust memory.

use crate::error::{Refusal, Result};

const MIB: usize = 1 << 20;

pub(crate) const ROW_BYTES: usize = 4 * MIB;
pub(crate) const COLUMNS: usize = 16_384;
pub(crate) const NESTING: usize = 64;
/// GraphML, and JSON that is one object rather than a list of rows, are read whole.
pub(crate) const DOCUMENT_BYTES: usize = 32 * MIB;
pub(crate) const WORKBOOK_BYTES: usize = 512 * MIB;
/// Workbooks, graphs and NOAA's element-per-row files are held in memory.
pub(crate) const HELD_CELLS: usize = 16_000_000;

/// Tables pack to between a fifth and a fiftieth; deflate's own limit is a thousandth.
const PACKING_RATIO: u64 = 250;
const ALWAYS_UNPACKED_BYTES: u64 = 32 << 20;

pub(crate) fn check_bytes(what: &str, bytes: usize, limit: usize) -> Result<()> {
    if bytes > limit {
        return Err(Refusal::past_limit(format!("{what} is longer than the limit of {} MiB", limit / MIB)));
    }
    Ok(())
}

pub(crate) fn check_count(what: &str, count: usize, limit: usize) -> Result<()> {
    if count > limit {
        return Err(Refusal::past_limit(format!("has more than the limit of {limit} {what}")));
    }
    Ok(())
}

pub(crate) fn check_packing(packed_bytes: u64, unpacked_bytes: u64) -> Result<()> {
    if unpacked_bytes > ALWAYS_UNPACKED_BYTES.max(packed_bytes.saturating_mul(PACKING_RATIO)) {
        return Err(Refusal::past_limit(format!("unpacks to more than the limit of {PACKING_RATIO} times its size")));
    }
    Ok(())
}
