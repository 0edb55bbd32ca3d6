//! Which table a name means, when a user's own query had the name before a release gave it to a table.
//!
//! The user's result keeps the name, in SQL and in the store. The built-in result is stored under a prefix, and the
//! product's own queries still find it by its plain name through [`crate::Session::built_in`].

use std::collections::BTreeSet;

const PREFIX: &str = "groundwatch_";

/// The tables of the first release. No query of a user could ever have these names.
#[rustfmt::skip]
const RESERVED: &[&str] = &[
    "alarms", "channel_availability", "channels", "coating_surveys", "corrosion", "data_quality", "drift_fits",
    "electrode_visits", "events", "fleet_lines", "fleet_nodes", "grounding", "grounding_daily", "grounding_months",
    "incident_causes", "incident_spans", "incidents", "inspected_nodes", "last_readings", "line_availability",
    "line_months", "line_reliability", "lines", "network_answers", "network_availability", "network_weak_points",
    "node_availability", "node_daily", "node_electrodes", "node_inspection", "node_lightning", "node_modelled",
    "node_month_totals", "node_months", "node_outlook", "nodes", "outage_months", "parameters", "periods",
    "pipe_reliability", "pipe_sections", "protector_tests", "region_availability", "region_seasonal_coefficients",
    "rejects", "route_availability", "routes", "runs", "seasonal_coefficients", "seasonal_fits", "soil_daily",
    "soil_probes", "thunder_months", "visited_nodes", "weather", "weather_daily", "work_list",
];

/// Whether a user's query may not have this name.
pub fn is_reserved(name: &str) -> bool {
    RESERVED.contains(&name)
}

/// The name under which a built-in table is stored, beside the user's own queries `own`.
pub fn stored_name(name: &str, own: &BTreeSet<String>) -> String {
    if own.contains(name) { format!("{PREFIX}{name}") } else { name.into() }
}

/// The built-in table that a stored name stands for, unless the name is the user's.
pub(crate) fn built_in_name<'a>(stored: &'a str, own: &BTreeSet<String>) -> Option<&'a str> {
    let displaced = stored.strip_prefix(PREFIX).filter(|name| own.contains(*name));
    (!own.contains(stored)).then(|| displaced.unwrap_or(stored))
}
