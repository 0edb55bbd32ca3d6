//! The stations of a store, from its input tables.

use groundwatch_engine::{Result, Session};
pub(crate) use groundwatch_transform::stations::Station;

const WEATHER: &str = "
    SELECT station_id, reading_day(ts, for_day) AS day,
        avg(air_temp_c) AS air_temp_c, sum(precip_mm) AS precip_mm, avg(snow_depth_cm) AS snow_depth_cm
    FROM weather GROUP BY 1, 2";
const PROBES: &str = "
    SELECT station_id, reading_day(ts, for_day) AS day, depth_m,
        avg(temp_c) AS temp_c, avg(moisture) AS moisture, avg(resistivity_ohm_m) AS resistivity_ohm_m
    FROM soil_probes GROUP BY 1, 2, 3";

/// In order of id. What is amiss with a station's soil is for the nightly run to tell.
pub(crate) async fn load(session: &Session) -> Result<Vec<Station>> {
    let tables = [
        session.batch(WEATHER).await?,
        session.batch(PROBES).await?,
        session.batch("SELECT station_id, soil FROM nodes").await?,
        session.batch("SELECT version, scope, name, value FROM parameters").await?,
    ];
    Ok(groundwatch_transform::stations::read(&tables, &session.assumptions().parameters.soil, drop)?)
}
