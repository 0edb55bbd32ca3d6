//! Reading one cell's text. Nothing here knows of files or tables' rows.

pub(crate) mod duration;
pub(crate) mod number;
pub(crate) mod time;
pub(crate) mod unit;
pub(crate) mod words;
pub(crate) mod zone;

pub(crate) const MICROS_PER_SECOND: i64 = 1_000_000;
pub(crate) const MICROS_PER_HOUR: i64 = 3600 * MICROS_PER_SECOND;
pub(crate) const MICROS_PER_DAY: i64 = 24 * MICROS_PER_HOUR;

/// Why a cell has no value.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Fault {
    /// The cell is wrong. `--skip-bad` may set its row aside.
    Bad(String),
    /// The cell has two readings. Skipping such rows would keep a biased part of the file, so only a flag helps.
    Ambiguous { problem: String, remedy: String },
}

pub(crate) fn all_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Splits text after its leading digits.
fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}
