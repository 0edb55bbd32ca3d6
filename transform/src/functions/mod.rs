//! The models and the local calendar as SQL functions.

mod availability;
mod calendar;
mod fits;
mod formula;
mod regions;
mod services;
mod soil;

use std::sync::Arc;

use datafusion::logical_expr::ScalarUDF;

use self::formula::{Body, Formula};
use crate::Assumptions;

/// Every scalar function of groundwatch, bound to a zone and a set of parameters.
pub fn scalar_functions(assumptions: &Assumptions) -> Vec<Arc<ScalarUDF>> {
    let assumptions = Arc::new(assumptions.clone());
    let formulas = [
        calendar::FORMULAS,
        availability::FORMULAS,
        soil::FORMULAS,
        fits::FORMULAS,
        services::FORMULAS,
        regions::FORMULAS,
    ];
    formulas.into_iter().flatten().map(|formula| Arc::new(formula.bind(assumptions.clone()))).collect()
}
