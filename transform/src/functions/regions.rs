//! A region's norms and climate.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, Float64Array};
use arrow::datatypes::Int64Type;
use datafusion::error::Result;
use groundwatch_models::Parameters;
use groundwatch_models::availability::climate_strikes;
use groundwatch_schemas::Kind;

use super::calendar::month_number;
use super::{Body, Formula};
use crate::Assumptions;

pub(super) const FORMULAS: &[Formula] = &[
    Formula {
        name: "region_norm_ohm",
        arguments: &["region"],
        meaning: "Greatest resistance allowed in a region; the fleet's for NULL or a region with none of its own",
        example: "region_norm_ohm('north')",
        body: Body::Arrays {
            takes: &[Kind::Text],
            gives: Kind::Float,
            run: |assumptions, given| Ok(norms(assumptions, given, Parameters::norm_ohm_in)),
        },
    },
    Formula {
        name: "region_availability_norm",
        arguments: &["region"],
        meaning: "Least availability allowed in a region; the fleet's for NULL or a region with none of its own",
        example: "region_availability_norm('north')",
        body: Body::Arrays {
            takes: &[Kind::Text],
            gives: Kind::Float,
            run: |assumptions, given| Ok(norms(assumptions, given, Parameters::availability_norm_in)),
        },
    },
    Formula {
        name: "region_restoration_norm_h",
        arguments: &["region"],
        meaning: "Longest restoration allowed in a region; the fleet's for NULL or a region with none of its own",
        example: "region_restoration_norm_h('north')",
        body: Body::Arrays {
            takes: &[Kind::Text],
            gives: Kind::Float,
            run: |assumptions, given| Ok(norms(assumptions, given, Parameters::restoration_norm_h_in)),
        },
    },
    Formula {
        name: "region_climate_strikes",
        arguments: &["region", "month"],
        meaning: "As `climate_strikes`, in a region's climate; the fleet's for NULL or a region with none of its own",
        example: "region_climate_strikes('north', 6)",
        body: Body::Arrays { takes: &[Kind::Text, Kind::Int], gives: Kind::Float, run: strikes },
    },
];

fn norms(assumptions: &Assumptions, given: &[ArrayRef], norm: fn(&Parameters, &str) -> f64) -> ArrayRef {
    let regions = given[0].as_string::<i32>().iter();
    let norms = regions.map(|region| norm(&assumptions.parameters, region.unwrap_or_default()));
    Arc::new(Float64Array::from_iter_values(norms))
}

fn strikes(assumptions: &Assumptions, given: &[ArrayRef]) -> Result<ArrayRef> {
    let mut known = HashMap::new();
    let mut found = Vec::new();
    for (region, month) in given[0].as_string::<i32>().iter().zip(given[1].as_primitive::<Int64Type>()) {
        let region = region.unwrap_or_default();
        found.push(month.map(month_number).transpose()?.and_then(|month| {
            *known
                .entry((region, month))
                .or_insert_with(|| climate_strikes(&assumptions.parameters.in_region(region), month))
        }));
    }
    Ok(Arc::new(Float64Array::from(found)))
}
