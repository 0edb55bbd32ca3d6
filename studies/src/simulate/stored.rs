//! What a scenario takes from the store: stations, their lightning, and the fleet.

use std::collections::BTreeMap;

use arrow::array::{Array, RecordBatch};
use groundwatch_engine::{Session, built_in_queries};
use groundwatch_models::Parameters;
use groundwatch_schemas::{Columns, date_from_days, days_from_date};
use groundwatch_transform::electrodes::{Calibrated, Electrode, cell, grouped};
use groundwatch_transform::{histories, local_day};

use super::{Result, Scenario};
use crate::stations::{self, Station};

const NODES: &str = "
    SELECT *, installed_on AS first_day, retired_on AS end_day, CAST(NULL AS DOUBLE) AS pace FROM nodes ORDER BY node_id";
/// The level that the last run found for each node with a seasonal curve, in each month.
const LEVELS: &str = "
    SELECT s.node_id, month, ln(level_ohm * coefficient) AS ln_ohm
    FROM node_status s JOIN seasonal_coefficients c ON c.node_id = s.node_id
    WHERE level_ohm IS NOT NULL ORDER BY 1, 2";

/// A listed node.
#[derive(Debug)]
pub(super) struct Node {
    pub(super) electrode: Electrode,
    /// The fleet's parameters, with its own values in their place.
    pub(super) parameters: Parameters,
    pub(super) stray_current_a: f64,
    pub(super) resistivity_ohm_m: Option<f64>,
    /// The month, from 0, and ln R of each month in which its present level is known.
    pub(super) readings: Vec<(usize, f64)>,
}

#[derive(Debug, Default)]
pub(super) struct Stored {
    pub(super) stations: Vec<Station>,
    /// Each station's mean N in each month, where it has reported.
    pub(super) strikes: BTreeMap<String, [Option<f64>; 12]>,
    /// Those in service on `today`.
    pub(super) nodes: Vec<Node>,
    /// The end of the last run, else the present day.
    pub(super) today: i32,
}

impl Stored {
    pub(super) async fn load(session: &Session, scenario: &Scenario) -> Result<Self> {
        if scenario.fleet.is_none() && scenario.variants.iter().all(|variant| !variant.climate.contains_key("station"))
        {
            return Ok(Self::default());
        }
        let now = local_day(session.assumptions().timezone, chrono::Utc::now());
        let today = days_from_date(session.run().map_or(now, |run| run.as_of));
        Ok(Self {
            stations: stations::load(session).await?,
            strikes: strikes(session).await?,
            nodes: if scenario.fleet.is_some() { nodes(session, today).await? } else { Vec::new() },
            today,
        })
    }
}

async fn strikes(session: &Session) -> Result<BTreeMap<String, [Option<f64>; 12]>> {
    let per_thunder_day = session.assumptions().parameters.strikes_per_thunder_day;
    let query = format!(
        "WITH days AS (
            SELECT station_id, reading_day(ts, for_day) AS day, sum(strikes_per_km2) AS counted, bool_or(thunder) AS heard
            FROM weather GROUP BY 1, 2
        )
        SELECT station_id, date_part('month', day) AS month,
            30 * avg(coalesce(counted, CASE WHEN heard THEN {per_thunder_day:e} WHEN NOT heard THEN 0 END)) AS strikes
        FROM days GROUP BY 1, 2"
    );
    let rows = session.batch(&query).await?;
    let (stations, months, values) = (rows.texts("station_id")?, rows.ints("month")?, rows.floats("strikes")?);
    let mut strikes: BTreeMap<String, [Option<f64>; 12]> = BTreeMap::new();
    for row in 0..rows.num_rows() {
        strikes.entry(stations.value(row).to_owned()).or_default()[months.value(row) as usize - 1] = cell(&values, row);
    }
    Ok(strikes)
}

async fn nodes(session: &Session, today: i32) -> Result<Vec<Node>> {
    let fleet = &session.assumptions().parameters;
    let rows = session.batch(NODES).await?;
    let visits = session.batch("SELECT * FROM electrode_visits ORDER BY node_id, visited_on").await?;
    let calibrated = Calibrated::read(&session.batch("SELECT * FROM parameters").await?)?;
    let mut readings = present_levels(session, &rows, today).await?;

    let (retired, materials) = (rows.dates("retired_on")?, rows.texts("material")?);
    let mut nodes = Vec::new();
    for (row, electrode) in Electrode::read(&rows, &visits, fleet)?.into_iter().enumerate() {
        if cell(&retired, row).is_some_and(|retired| retired <= today) {
            continue;
        }
        let own = |name: &str| rows.floats(name).map(|column| cell(&column, row));
        let mut parameters = fleet.in_region(&electrode.region).into_owned();
        parameters.norm_ohm = electrode.norm_ohm;
        parameters.failure_rate_per_h = own("failure_rate_per_h")?.unwrap_or(fleet.failure_rate_per_h);
        parameters.protection_beta = own("protection_beta")?.unwrap_or(fleet.protection_beta);
        parameters.lightning_repair_h = own("lightning_repair_h")?.unwrap_or(fleet.lightning_repair_h);

        let (law, rods) = (&mut parameters.electrode, electrode.rods);
        (law.rod_length_m, law.rod_diameter_mm, law.rod_top_depth_m) =
            (rods.length_m, rods.diameter_mm, rods.top_depth_m);
        (law.rod_count, law.rod_spacing_m) = (rods.count, rods.spacing_m);
        if materials.is_valid(row) && !materials.value(row).is_empty() {
            law.material = materials.value(row).to_owned();
        }
        let of_soil = |name| calibrated.get(&format!("soil:{}", electrode.soil.as_ref()?), name);
        law.loss_mm = of_soil(Calibrated::LOSS).unwrap_or(law.loss_mm);
        law.loss_exponent = of_soil(Calibrated::LOSS_EXPONENT).unwrap_or(law.loss_exponent);

        nodes.push(Node {
            parameters,
            stray_current_a: own("stray_current_a")?.unwrap_or(0.0),
            resistivity_ohm_m: electrode.resistivity_ohm_m(&calibrated),
            readings: readings.remove(&electrode.node_id).unwrap_or_default(),
            electrode,
        });
    }
    Ok(nodes)
}

/// ln R of each node's present level, in each month for which it is known.
///
/// A scenario needs no run, so the levels are found here as a run finds them. Where the last run has also fitted the
/// seasons, its level stands, and the scenario starts where the forecast does.
async fn present_levels(
    session: &Session,
    nodes: &RecordBatch,
    today: i32,
) -> Result<BTreeMap<String, Vec<(usize, f64)>>> {
    let daily = built_in_queries().iter().find(|query| query.name() == "grounding_daily");
    let daily = &daily.expect("grounding_daily is built in").text;
    let days =
        session.batch(&daily.replace("$since", "DATE '1800-01-01'").replace("$as_of", "DATE '2200-01-01'")).await?;
    let today = date_from_days(today);
    let renewals =
        format!("SELECT node_id, visited_on FROM electrode_visits WHERE renewed AND visited_on <= DATE '{today}'");
    let renewals = session.batch(&renewals).await?;

    let fitted = session.batch(LEVELS).await?;
    let (months, ln_ohms) = (fitted.ints("month")?, fitted.floats("ln_ohm")?);
    let mut levels = grouped(&fitted, "node_id", |row| (months.value(row) as usize - 1, ln_ohms.value(row)))?;
    for node in histories::read(nodes, &days, &renewals, &session.assumptions().parameters)? {
        // The run saw nothing of an electrode that was renewed on the day of its end.
        if node.renewed_on == Some(days_from_date(today)) {
            levels.remove(&node.node_id);
        }
        levels.entry(node.node_id).or_insert_with(|| node.history.latest_months());
    }
    Ok(levels)
}
