//! The nodes' days and outages, over the time that the incident log covers.

use arrow::array::RecordBatch;
use groundwatch_engine::Session;
use groundwatch_models::calibration::{DayCount, Exposure};
use groundwatch_schemas::{Columns, date_from_days};
use groundwatch_transform::electrodes::cell;

use super::{HELD_OUT_DAYS, Result};

/// Node-days that were alike.
pub(super) struct Days {
    /// 0 before the held-out year, and 1 to 12 within it.
    pub(super) part: usize,
    pub(super) exposure: Exposure,
    /// The ground and the lightning are both known.
    pub(super) known: bool,
    pub(super) own_rate_per_h: Option<f64>,
    pub(super) own_repair_h: Option<f64>,
    pub(super) other_failures: usize,
    pub(super) downtime_h: f64,
}

pub(super) struct Restoration {
    pub(super) day: i32,
    pub(super) hours: f64,
    pub(super) lightning: bool,
}

#[derive(Default)]
pub(super) struct History {
    /// The first held-out day.
    pub(super) split: i32,
    pub(super) days: Vec<Days>,
    /// Each day's outages other than by lightning, at the nodes that have no rate of their own.
    pub(super) counts: Vec<DayCount>,
    /// Oldest first, without the lightning repairs of nodes that have a time of their own.
    pub(super) restorations: Vec<Restoration>,
    /// The share of the nodes' time in service that is covered.
    pub(super) covered_share: f64,
}

/// Defines `days`, with one row per node, day and covered span. `share` is the part of the day that the span holds.
const COVERED_DAYS: &str = "
    WITH spans AS (
        SELECT asset_id, started_at AS since, ends_at, local_day(started_at) AS first_day, local_day(ends_at) AS last_day
        FROM logged_spans WHERE asset_kind = 'node'
    ), outages AS (
        SELECT s.asset_id AS failed_id, since AS failed_since, day AS started_on, count(*) AS outages,
            sum(downtime_h) AS downtime_h, count(*) FILTER (WHERE cause_class = 'lightning') AS by_lightning
        FROM events e JOIN spans s ON s.asset_id = e.asset_id
        WHERE outage AND e.started_at >= since AND e.started_at < s.ends_at
        GROUP BY 1, 2, 3
    ), covered AS (
        SELECT d.node_id, day, since, resistance_ohm / f.norm_ohm AS over_norm, coalesce(open_share, 0) AS open_share,
            strikes_per_month, availability IS NOT NULL AS known, n.protection_beta AS own_beta,
            n.failure_rate_per_h AS own_rate, n.lightning_repair_h AS own_repair,
            CASE WHEN day > s.first_day AND day < s.last_day THEN 1.0 ELSE
                hours_between(greatest(since, day_start(day)), least(s.ends_at, day_start(add_days(day, 1)))) / 24
            END AS share
        FROM spans s
        JOIN fleet_nodes f ON f.node_id = s.asset_id
        LEFT JOIN nodes n ON n.node_id = f.node_id
        JOIN node_daily d ON d.node_id = f.node_id
        WHERE day >= s.first_day AND day <= s.last_day
    ), days AS (
        SELECT * FROM outages RIGHT JOIN covered ON failed_id = node_id AND failed_since = since AND started_on = day
        WHERE share > 0
    )";

impl History {
    pub(super) async fn read(session: &Session) -> Result<Self> {
        let query = "SELECT local_day(max(ends_at)) AS end_day FROM logged_spans WHERE asset_kind = 'node'";
        let Some(end) = cell(&session.batch(query).await?.dates("end_day")?, 0) else { return Ok(Self::default()) };
        let split = end - HELD_OUT_DAYS;
        let days = read_days(&session.batch(&days_query(split)).await?)?;
        let in_service = session.batch("SELECT count(*) AS days FROM node_daily").await?.floats("days")?.value(0);
        Ok(Self {
            split,
            covered_share: days.iter().map(|days| days.exposure.days).sum::<f64>() / in_service,
            days,
            counts: read_counts(session).await?,
            restorations: read_restorations(session).await?,
        })
    }
}

/// Groups the node-days into bands of 2% in resistance and 10% in lightning. No band straddles the norm.
fn days_query(split: i32) -> String {
    let split = date_from_days(split);
    format!(
        "{COVERED_DAYS}
        SELECT least(12, greatest(0, floor(days_between(DATE '{split}', day) * 12.0 / {HELD_OUT_DAYS}) + 1)) AS part,
            known, own_beta, own_rate, own_repair, sum(share) AS days, avg(over_norm) AS over_norm,
            avg(open_share) AS open_share, avg(strikes_per_month) AS strikes, sum(outages) AS outages,
            sum(by_lightning) AS by_lightning, sum(downtime_h) AS downtime_h
        FROM days
        GROUP BY 1, 2, 3, 4, 5, days.over_norm IS NULL, ceil(50 * ln(greatest(days.over_norm, 1))),
            ceil(10 * days.open_share), round(10 * ln(strikes_per_month + 1e-9))
        ORDER BY 1, 2, 3, 4, 5, 7, 8, 9"
    )
}

async fn read_counts(session: &Session) -> Result<Vec<DayCount>> {
    let query = format!(
        "{COVERED_DAYS}
        SELECT 24 * sum(share) AS hours, coalesce(sum(outages - by_lightning), 0) AS events
        FROM days WHERE own_rate IS NULL GROUP BY day ORDER BY day"
    );
    let rows = session.batch(&query).await?;
    let (hours, events) = (rows.floats("hours")?, rows.ints("events")?);
    let read = |row| DayCount { hours: hours.value(row), events: events.value(row) as usize };
    Ok((0..rows.num_rows()).map(read).collect())
}

fn read_days(rows: &RecordBatch) -> Result<Vec<Days>> {
    let (parts, known, days) = (rows.ints("part")?, rows.flags("known")?, rows.floats("days")?);
    let (betas, rates, repairs) = (rows.floats("own_beta")?, rows.floats("own_rate")?, rows.floats("own_repair")?);
    let (over_norm, open, strikes) = (rows.floats("over_norm")?, rows.floats("open_share")?, rows.floats("strikes")?);
    let (outages, by_lightning, downtime) =
        (rows.ints("outages")?, rows.ints("by_lightning")?, rows.floats("downtime_h")?);
    let read = |row| {
        let failures = cell(&by_lightning, row).unwrap_or(0) as usize;
        Days {
            part: parts.value(row) as usize,
            exposure: Exposure {
                days: days.value(row),
                over_norm: cell(&over_norm, row),
                open_share: open.value(row),
                strikes_per_month: cell(&strikes, row).unwrap_or(0.0),
                own_beta: cell(&betas, row),
                failures,
            },
            known: known.value(row),
            own_rate_per_h: cell(&rates, row),
            own_repair_h: cell(&repairs, row),
            other_failures: cell(&outages, row).unwrap_or(0) as usize - failures,
            downtime_h: cell(&downtime, row).unwrap_or(0.0),
        }
    };
    Ok((0..rows.num_rows()).map(read).collect())
}

async fn read_restorations(session: &Session) -> Result<Vec<Restoration>> {
    let query = "SELECT day, restore_h, cause_class = 'lightning' AS lightning
        FROM events LEFT JOIN nodes ON node_id = asset_id
        WHERE outage AND covered AND in_service AND asset_kind = 'node' AND restore_h IS NOT NULL
            AND (cause_class <> 'lightning' OR lightning_repair_h IS NULL)
        ORDER BY day, restore_h";
    let rows = session.batch(query).await?;
    let (days, hours, lightning) = (rows.dates("day")?, rows.floats("restore_h")?, rows.flags("lightning")?);
    let read = |row| Restoration { day: days.value(row), hours: hours.value(row), lightning: lightning.value(row) };
    Ok((0..rows.num_rows()).map(read).collect())
}
