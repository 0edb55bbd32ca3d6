//! The groundwatch report, as HTML, CSV and Excel.

pub mod chart;
#[allow(dead_code)]
mod format;

pub use format::format_availability;

/// Type, tables and figures for a plain page inside `<main>`.
pub const STYLE: &str = include_str!("../assets/base.css");
