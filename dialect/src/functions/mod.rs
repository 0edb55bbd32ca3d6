//! The functions that the rewritten queries call, whose names start with `pg_`, and those of PostgreSQL's that
//! DataFusion lacks.

mod definition;
mod intervals;
mod lists;
mod numbers;
mod templates;
mod text;
mod times;

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use datafusion::execution::{FunctionRegistry, SessionStateDefaults};
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::registry::MemoryFunctionRegistry;
use datafusion::logical_expr::{Expr, ScalarUDF};

pub(crate) use self::definition::{INTERVAL, timestamp};

static ALL: LazyLock<HashMap<String, Arc<ScalarUDF>>> = LazyLock::new(|| {
    let mut library = MemoryFunctionRegistry::new();
    datafusion_pg_functions::register_all(&mut library);
    let built_in = SessionStateDefaults::default_scalar_functions();
    let names = |function: &ScalarUDF| [vec![function.name().to_owned()], function.aliases().to_vec()].concat();
    let taken: Vec<String> = built_in.iter().flat_map(|function| names(function)).collect();
    let borrowed = library.udfs().into_iter().filter_map(|name| library.udf(&name).ok());
    let borrowed = borrowed.filter(|function| !names(function).iter().any(|name| taken.contains(name)));

    let own = [intervals::ALL, lists::ALL, numbers::ALL, templates::ALL, text::ALL, times::ALL];
    let own = own.into_iter().flatten().map(|definition| Arc::new(definition.function()));
    borrowed.chain(own).map(|function| (function.name().to_owned(), function)).collect()
});

pub(crate) fn all() -> impl Iterator<Item = &'static Arc<ScalarUDF>> {
    ALL.values()
}

/// One of the dialect's functions, for a process that runs a plan made elsewhere.
pub fn function(name: &str) -> Option<Arc<ScalarUDF>> {
    ALL.get(name).cloned()
}

pub(crate) fn call(name: &str, arguments: Vec<Expr>) -> Expr {
    Expr::ScalarFunction(ScalarFunction::new_udf(ALL[name].clone(), arguments))
}
