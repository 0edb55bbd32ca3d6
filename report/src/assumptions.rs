//! The parameters behind a run's figures, and where each came from.

use std::collections::BTreeMap;

use groundwatch_engine::{Run, Session};
use groundwatch_models::Parameters;
use serde::Serialize;
use serde_json::{Value, json};

use crate::Result;
use crate::rows::Rows;

#[derive(Debug, Clone, Default, Serialize)]
pub(crate) struct Assumption {
    pub(crate) value: Value,
    /// `default`, `settings` or `fitted`.
    pub(crate) origin: &'static str,
    pub(crate) low: Option<f64>,
    pub(crate) high: Option<f64>,
    pub(crate) evidence: String,
    /// How the fit did on data that it had not seen; empty unless it is fitted.
    pub(crate) verdict: String,
}

/// By the parameter's dotted path under `[model]`.
pub(crate) type Assumptions = BTreeMap<String, Assumption>;

pub(crate) async fn list(session: &Session, run: &Run) -> Result<Assumptions> {
    let defaults: BTreeMap<_, _> = flatten("", json!(Parameters::default())).into_iter().collect();
    let mut assumptions = Assumptions::new();
    for (name, value) in flatten("", json!(run.assumptions.parameters)) {
        let origin = if defaults.get(&name) == Some(&value) { "default" } else { "settings" };
        assumptions.insert(name, Assumption { value, origin, ..Assumption::default() });
    }

    let sql = format!(
        "SELECT *, coalesce(verdict, 'not tested') AS outcome FROM parameters \
         WHERE version = {} AND scope = 'fleet' AND value IS NOT NULL",
        run.parameters_version
    );
    let fitted = Rows::query(session, &sql).await?;
    for row in 0..fitted.count {
        if let Some(assumption) = assumptions.get_mut(fitted.column("name")?.text(row)) {
            assumption.origin = "fitted";
            assumption.low = fitted.column("low")?.number(row);
            assumption.high = fitted.column("high")?.number(row);
            assumption.evidence = fitted.column("evidence")?.text(row).into();
            assumption.verdict = fitted.column("outcome")?.text(row).into();
        }
    }
    Ok(assumptions)
}

fn flatten(path: &str, value: Value) -> Vec<(String, Value)> {
    let Value::Object(entries) = value else { return vec![(path.into(), value)] };
    let dot = if path.is_empty() { "" } else { "." };
    entries.into_iter().flat_map(|(name, value)| flatten(&format!("{path}{dot}{name}"), value)).collect()
}
