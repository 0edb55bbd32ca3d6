//! A column's header and number format in the workbook, from its name and unit.

use super::sheet::{Digits, Field};
use crate::rows::Column;

/// Headers that the name alone would not give, by table and column. An empty table stands for any.
const WORDS: &[(&str, &str, &str)] = &[
    ("node_availability", "downtime_h", "Expected downtime"),
    ("region_availability", "downtime_h", "Expected downtime"),
    ("events", "downtime_h", "Observed downtime"),
    ("incident_causes", "downtime_h", "Observed downtime"),
    ("channel_outages", "downtime_h", "Observed downtime"),
    ("channel_availability", "availability", "Expected availability"),
    ("", "work_id", "Action id"),
    ("", "downtime_h_per_year", "Expected downtime"),
    ("", "downtime_saved_h", "Expected downtime saved"),
    ("", "saved_h_per_year", "Expected downtime saved"),
    ("", "failures", "Expected failures"),
    ("", "meets_norm", "Model meets norm"),
    ("", "to_worst", "Factor to worst month"),
    ("", "km_years", "Exposure"),
    ("", "mtbf_h", "Mean time between failures"),
    ("", "p90_restore_h", "90th percentile of restore"),
    ("", "p_value", "p-value"),
    ("", "lat", "Latitude"),
    ("", "lon", "Longitude"),
];

/// Endings of a name that only repeat its unit, the longer first.
const UNIT_ENDINGS: &[&str] = &[
    "_per_km_year",
    "_mm_per_year",
    "_h_per_year",
    "_per_km_h",
    "_per_year",
    "_per_km",
    "_per_h",
    "_ohm_m",
    "_ohm",
    "_years",
    "_km",
    "_mm",
    "_h",
];

pub(super) fn field(table: &str, name: &str, unit: &str, column: &Column) -> Field {
    let unit = if unit.is_empty() && name.ends_with("_ohm") { "Ω" } else { unit };
    Field { header: header(table, name, unit), digits: digits(name, unit, column) }
}

fn header(table: &str, name: &str, unit: &str) -> String {
    let given = WORDS.iter().find(|words| (words.0.is_empty() || words.0 == table) && words.1 == name);
    let words = given.map_or_else(
        || {
            let bare = UNIT_ENDINGS.iter().find_map(|ending| name.strip_suffix(ending)).filter(|_| !unit.is_empty());
            let spaced = bare.or(name.strip_suffix("_id")).unwrap_or(name).replace('_', " ");
            let mut letters = spaced.chars();
            letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
        },
        |words| words.2.to_owned(),
    );
    if unit.is_empty() { words } else { format!("{words} ({unit})") }
}

fn digits(name: &str, unit: &str, column: &Column) -> Digits {
    let Column::Float(values) = column else { return Digits::Decimals(0) };
    let largest = values.iter().flatten().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    match unit {
        _ if name == "coverage" || name.ends_with("share") => Digits::Percent,
        "°" => Digits::Decimals(5),
        _ if largest > 0.0 && largest < 0.001 => Digits::Scientific,
        // Most numbers without a unit are availabilities, and verdicts hold these beside hours and ohms.
        "" if largest <= 1.0 || ["value", "norm", "before", "after"].contains(&name) => Digits::Decimals(6),
        _ if largest < 1.0 => Digits::Decimals(4),
        _ => Digits::Decimals(2),
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn headers_are_words_with_a_unit() {
        assert_eq!(header("t", "node_id", ""), "Node");
        assert_eq!(header("t", "worst_resistance_ohm", "Ω"), "Worst resistance (Ω)");
        assert_eq!(header("t", "wait_h", ""), "Wait h", "with no known unit the ending must stay");
    }

    #[test]
    fn no_sheet_repeats_a_header_or_leaves_open_which_downtime_it_means() {
        for query in groundwatch_engine::built_in_queries().iter().filter(|query| !query.internal) {
            let columns = &query.table.columns;
            let headers: BTreeSet<_> =
                columns.iter().map(|column| header(query.name(), &column.name, &column.unit)).collect();
            assert_eq!(headers.len(), columns.len(), "{}: {headers:?}", query.name());
            assert!(!headers.iter().any(|header| header.starts_with("Downtime")), "{}: {headers:?}", query.name());
        }
    }
}
