//! Charts as inline SVG. Shapes and dashes carry whatever colour does, so they read in grey.

pub(crate) mod bars;
mod line;
pub(crate) mod map;

pub use line::{LineChart, Series};

const ACCENT: &str = "#1f5fa8";
const INK: &str = "#1c2530";
const FAINT: &str = "#5b6673";
const GRID: &str = "#e2e6ea";
const ALERT: &str = "#b3261e";

/// A round step that cuts `span` into at most about `parts` parts.
fn round_step(span: f64, parts: f64) -> f64 {
    let rough = span / parts;
    let power = 10_f64.powf(rough.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|factor| factor * power).find(|step| *step >= rough).unwrap_or(10.0 * power)
}

/// Round values from `low` to `high`, each with its label.
fn round_ticks(low: f64, high: f64, step: f64) -> Vec<(f64, String)> {
    let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
    let indices = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
    indices.take(20).map(|index| index as f64 * step).map(|at| (at, crate::format::number(at, decimals))).collect()
}
