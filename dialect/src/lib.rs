//! PostgreSQL's meaning of SQL, on DataFusion. A query gets PostgreSQL's answer, or an error that says what to write.
//!
//! DataFusion's own forms stay, and all times are computed in UTC. Each mend sits on one of the library's
//! extension points, and can be deleted alone once the comparison with PostgreSQL passes without it.
//!
//! | Stage | Module | Mends |
//! |---|---|---|
//! | Parser dialect | `syntax` | `^`, and the precedence of operators |
//! | Syntax tree | `rewrite` | USING, names, EXCEPT ALL, FETCH, rounding, division, and forms that DataFusion lacks |
//! | Expression and type planners | `typed` | Arithmetic and comparisons of dates, times and intervals |
//! | Logical plan | `unions` | The zone of dates and instants in one column |
//! | Analyzer, before types are coerced | `subqueries` | Correlated subqueries, LATERAL, and NULL in IN, ANY and ALL |
//! | Analyzer, after | `casts` | Values to and from text, the order of intervals, and integer overflow |
//! | Analyzer, after | `shields` | Forms that the optimizer would simplify wrongly |
//! | Analyzer, after | `sliding` | Rounding errors that outlast their rows in a moving frame |
//! | Physical optimizer | `outer_joins` | Sorting by a column that is constant but for an outer join |
//! | Functions | `functions` | What the stages above call |

mod casts;
mod functions;
mod outer_joins;
mod plan;
mod rewrite;
pub mod script;
mod shields;
mod sliding;
mod subqueries;
mod syntax;
mod typed;
mod unions;
pub mod values;

use std::sync::Arc;

use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::execution::{SessionState, SessionStateBuilder};
use datafusion::optimizer::Analyzer;
use datafusion::physical_optimizer::optimizer::PhysicalOptimizer;
use datafusion::prelude::SessionConfig;

pub use functions::function;
pub use plan::{Columns, plan, result_schema};
pub use syntax::{Syntax, folded, parse};
pub use typed::Types;

/// The settings that right answers depend on. [`state`] applies them, and whoever replaces its settings must too.
pub fn configure(config: &mut SessionConfig) {
    let options = config.options_mut();
    options.execution.time_zone = Some("UTC".into());
    // PostgreSQL keeps the order of a subquery, as in `SELECT * FROM (… ORDER BY ts) AS t LIMIT 3`.
    options.sql_parser.enable_subquery_sort_elimination = false;
    // For `max(a), max(b)` this skips files by `b` alone, so long as every `a` that has been read is NULL.
    options.optimizer.enable_aggregate_dynamic_filter_pushdown = false;
}

/// A session's state with the mends installed. Statements must still go through [`parse`] and [`plan`].
pub fn state(mut config: SessionConfig, runtime: Arc<RuntimeEnv>) -> SessionState {
    configure(&mut config);
    let mut rules = Analyzer::new().rules;
    rules.insert(0, Arc::new(subqueries::Subqueries));
    rules.push(Arc::new(casts::Casts));
    let mut physical_rules = PhysicalOptimizer::new().rules;
    physical_rules.insert(0, Arc::new(outer_joins::OuterJoins));
    let mut builder = SessionStateBuilder::new_with_default_features()
        .with_config(config)
        .with_runtime_env(runtime)
        .with_analyzer_rules(rules)
        .with_physical_optimizer_rules(physical_rules)
        .with_type_planner(Arc::new(Types));
    builder.expr_planners().get_or_insert_default().push(Arc::new(typed::Typed));
    builder.scalar_functions().get_or_insert_default().extend(functions::all().cloned());
    builder.build()
}
