//! Interpolation of short gaps in a daily series: the one place that crosses into Polars.

use datafusion::error::{DataFusionError, Result};
use polars_core::prelude::{Float64Chunked, IntoSeries};
use polars_ops::series::{InterpolationMethod, interpolate};

/// A run of missing days between two measured ones.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Gap {
    pub(crate) before: f64,
    pub(crate) days: usize,
    pub(crate) after: f64,
}

/// A value for each day of each gap, in order, on the straight line between its ends.
pub(crate) fn fill(gaps: &[Gap]) -> Result<Vec<f64>> {
    if gaps.is_empty() {
        return Ok(Vec::new());
    }
    // The gaps stand end to end in one series; each is fenced by its own two measurements.
    let series: Vec<Option<f64>> = (gaps.iter())
        .flat_map(|gap| {
            [Some(gap.before)].into_iter().chain(std::iter::repeat_n(None, gap.days)).chain([Some(gap.after)])
        })
        .collect();
    let filled =
        interpolate(&series.iter().copied().collect::<Float64Chunked>().into_series(), InterpolationMethod::Linear);
    let filled = filled.f64().map_err(|error| DataFusionError::External(error.into()))?;
    Ok(filled.iter().zip(&series).filter(|(_, given)| given.is_none()).filter_map(|(value, _)| value).collect())
}
