//! The verdict of `run --check`.

use groundwatch_engine::Session;
use groundwatch_schemas::Columns;

use crate::error::Result;

/// Each gives the subjects that fail it, over the whole run.
const CHECKS: &[(&str, &str)] = &[
    (
        "regions below the availability norm",
        "SELECT region AS subject FROM region_availability WHERE period = 'all' AND NOT meets_norm",
    ),
    (
        "nodes below the availability norm",
        "SELECT node_id AS subject FROM node_availability WHERE period = 'all' AND NOT meets_norm",
    ),
    (
        "channels below their norm",
        "SELECT channel_id AS subject FROM channel_availability WHERE period = 'all' AND NOT meets_norm",
    ),
    (
        "regions over the restoration norm",
        "SELECT region AS subject FROM line_reliability
         WHERE period = 'all' AND cable_type = 'all' AND NOT meets_restoration_norm",
    ),
    ("nodes whose readings are stale", "SELECT subject FROM data_quality WHERE kind = 'stale_node'"),
    ("stations whose weather is stale", "SELECT subject FROM data_quality WHERE kind = 'stale_station'"),
    (
        "regions with no dynamic figure to judge",
        "SELECT region AS subject FROM region_availability WHERE period = 'all' AND dynamic IS NULL",
    ),
];

/// One line for each norm that the session's run breaches, and for each kind of stale data.
pub async fn breaches(session: &Session) -> Result<Vec<String>> {
    const NAMED: usize = 5;
    let mut lines = Vec::new();
    if session.run().is_none_or(|run| run.from >= run.as_of) {
        lines.push("the run covers no day with data".into());
    }
    for (what, query) in CHECKS {
        let subjects = session.batch(&format!("{query} ORDER BY 1")).await?.texts("subject")?;
        let subjects: Vec<&str> = subjects.iter().flatten().collect();
        match subjects.len() {
            0 => {}
            1..=NAMED => lines.push(format!("{what}: {}", subjects.join(", "))),
            count => lines.push(format!("{what}: {} and {} more", subjects[..NAMED].join(", "), count - NAMED)),
        }
    }
    Ok(lines)
}
