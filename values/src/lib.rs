//! Reads one value, as a file's cell or a device's message writes it. Nothing here knows of files, rows or topics.

pub mod angle;
pub mod counter;
pub mod duration;
pub mod number;
pub mod quantity;
pub mod resistance;
pub mod time;
pub mod unit;
pub mod words;
pub mod zone;

pub const MICROS_PER_SECOND: i64 = 1_000_000;
pub const MICROS_PER_HOUR: i64 = 3600 * MICROS_PER_SECOND;
pub const MICROS_PER_DAY: i64 = 24 * MICROS_PER_HOUR;

/// Why a cell has no value.
#[derive(Debug, Clone, PartialEq)]
pub enum Fault {
    /// The cell is wrong. `--skip-bad` may set its row aside.
    Bad(String),
    /// The cell has two readings. Skipping such rows would keep a biased part of the file, so only a flag helps.
    Ambiguous { problem: String, remedy: String },
}

/// A value's text as a message shows it: quoted, short, and harmless to a terminal.
pub fn quoted(text: &str) -> String {
    const LONGEST: usize = 60;
    let mut shown: String = text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(LONGEST).is_some() {
        shown.push('…');
    }
    format!("\"{shown}\"")
}

impl Fault {
    /// What is wrong, without the flag that would mend it in an import.
    pub fn into_problem(self) -> String {
        let (Self::Bad(problem) | Self::Ambiguous { problem, .. }) = self;
        problem
    }
}

pub fn all_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Splits text after its leading digits.
fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Config::default() }
}
