//! The norms that hold in each region.

use arrow::array::RecordBatch;
use datafusion::common::internal_err;
use datafusion::error::Result;
use groundwatch_models::Parameters;
use groundwatch_schemas::Columns;

use super::{Table, some_of};
use crate::StepContext;

pub(super) fn list(context: &StepContext, inputs: &[RecordBatch]) -> Result<RecordBatch> {
    let [regions] = inputs else { return internal_err!("list_regions takes one statement") };
    let fleet = &context.assumptions.parameters;
    let names = regions.texts("region")?;
    let names: Vec<&str> = names.iter().flatten().collect();

    // A misspelt section would leave its region to be judged by the fleet's norms.
    let used: Vec<&String> = names.iter().filter_map(|name| Some(fleet.region(name)?.0)).collect();
    let unused = fleet.regions.keys().filter(|section| !used.contains(section));
    if let Some(sections) = some_of(unused.map(String::as_str)) {
        context.note(format!(
            "The settings give values for region {sections}, but no node or line lies there. Spell \
             [model.regions.NAME] as `region_norms` does."
        ));
    }

    let rows: Vec<_> = names.into_iter().map(|name| (name, climate(&fleet.in_region(name)))).collect();
    let mut table = Table::new(&rows);
    table.text("region", |(name, _)| Some(*name));
    table.number("norm_ohm", |(name, _)| Some(fleet.norm_ohm_in(name)));
    table.number("availability_norm", |(name, _)| Some(fleet.availability_norm_in(name)));
    table.number("restoration_norm_h", |(name, _)| Some(fleet.restoration_norm_h_in(name)));
    table.text("climate", |(_, climate)| climate.as_deref());
    table.finish()
}

fn climate(parameters: &Parameters) -> Option<String> {
    if parameters.thunder_days.is_some() || parameters.flash_density_per_km2_year.is_some() {
        return Some("given".into());
    }
    parameters.climate.as_ref().map(ToString::to_string)
}
