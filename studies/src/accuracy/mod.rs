//! The accuracy page: every figure on it is measured as the page is made.

mod reference;
mod soil;

use std::path::Path;

pub use self::reference::Error;

/// The page in Markdown. `data` is the folder whose `soil/` holds the reference stations.
pub fn page(data: &Path) -> Result<String, Error> {
    let (bedford, grand_forks, gypsum) =
        (reference::bedford(data)?, reference::grand_forks(data)?, reference::gypsum(data)?);
    let soil = format!(
        include_str!("page.md"),
        neumann = soil::neumann(),
        energy = soil::energy(),
        defaults = soil::with_defaults(&bedford, &grand_forks, &gypsum),
        spring = soil::spring_thaw(&grand_forks),
        calibrated = soil::calibrated(&bedford, &grand_forks),
        excess = soil::probe_excess(&bedford),
        resistivity = soil::resistivity(&gypsum),
    );
    Ok(soil + "\n" + &crate::calibrate::synthetic_accuracy())
}
