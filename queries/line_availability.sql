-- One row per line and period in which it served.
-- @needs lines
-- @column line_id text: Line
-- @column region text: Region
-- @column period text: `all`, a year, a month or a season
-- @column expected double: The given figure; else from its length and the figures of its region and cable type over the whole run
-- @column mtbf_h double [h]: Mean time between outages by those figures; NULL if they have no outage
-- @column observed double: Availability by the incident log; NULL if no log was imported
-- @column observed_downtime_h double [h]: Unplanned downtime in the incident log
-- @column flag text: Why `expected` is not an estimate: `given`, `unknown_length`, `no_outage` (it is 1) or `no_restoration` (no outage has a `restored_at`)
WITH expectations AS (
    SELECT
        line_id,
        l.region,
        CASE
            WHEN availability IS NOT NULL THEN availability
            WHEN length_km IS NULL THEN NULL
            WHEN outages = 0 THEN 1
            ELSE fibre_availability(failure_rate_per_km_h, length_km, mean_restore_h)
        END AS expected,
        CASE WHEN availability IS NULL THEN 1 / nullif(failure_rate_per_km_h * length_km, 0) END AS mtbf_h,
        CASE
            WHEN availability IS NOT NULL THEN 'given'
            WHEN length_km IS NULL THEN 'unknown_length'
            WHEN outages = 0 THEN 'no_outage'
            WHEN mean_restore_h IS NULL THEN 'no_restoration'
        END AS flag
    FROM fleet_lines AS l
    LEFT JOIN line_reliability AS r ON r.region = l.region AND r.cable_type = l.cable_type AND r.period = 'all'
),

observations AS (
    SELECT line_id, period, 1 - sum(downtime_h) / sum(service_h) AS observed, sum(downtime_h) AS observed_downtime_h
    FROM line_months JOIN periods USING (month)
    GROUP BY 1, 2
)

SELECT * FROM expectations JOIN observations USING (line_id) ORDER BY line_id, period;
