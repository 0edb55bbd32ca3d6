//! The fitted parameters that stand over those of the settings.

use arrow::array::{Array, RecordBatch};
use groundwatch_models::Parameters;
use groundwatch_schemas::Columns;

use crate::{Error, Result};

/// The highest version in the rows of `parameters`, or 0, and `settings` with its fleet-wide values.
pub(crate) fn active(settings: &Parameters, rows: &RecordBatch) -> Result<(i64, Parameters)> {
    let versions = rows.ints("version")?;
    let Some(version) = versions.iter().flatten().max() else { return Ok((0, settings.clone())) };
    let bad = |reason: String| Error::BadParameters { version, reason };
    let (scopes, names, values) = (rows.texts("scope")?, rows.texts("name")?, rows.floats("value")?);
    let mut tree = serde_json::to_value(settings).map_err(|error| bad(error.to_string()))?;
    for row in 0..rows.num_rows() {
        if versions.value(row) != version || scopes.value(row) != "fleet" || values.is_null(row) {
            continue;
        }
        let name = names.value(row);
        let slot = tree.pointer_mut(&format!("/{}", name.replace('.', "/")));
        *slot.ok_or_else(|| bad(format!("{name} is not a parameter")))? = values.value(row).into();
    }
    let parameters: Parameters = serde_json::from_value(tree).map_err(|error| bad(error.to_string()))?;
    parameters.validate().map_err(|error| bad(error.to_string()))?;
    Ok((version, parameters))
}

#[cfg(test)]
mod tests {
    use groundwatch_schemas::tables::PARAMETERS;
    use groundwatch_schemas::{RowBuilder, Value};

    use super::*;

    #[test]
    fn only_the_highest_versions_fleet_values_count() {
        let mut rows = RowBuilder::new(&PARAMETERS);
        for (version, scope, name, value) in
            [(1, "fleet", "repair_h", 9.0), (2, "fleet", "protection_beta", 2.5), (2, "node:a", "norm_ohm", 7.0)]
        {
            rows.push(&[Value::Int(version), Value::Text(scope.into()), Value::Text(name.into()), Value::Float(value)])
                .unwrap();
        }
        let (version, found) = active(&Parameters::default(), &rows.finish()).unwrap();
        assert_eq!((version, found.protection_beta, found.repair_h, found.norm_ohm), (2, 2.5, 4.0, 4.0));
    }
}
