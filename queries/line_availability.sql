-- One row per line and period in which it served.
-- @needs lines
-- @column line_id text: Line
-- @column region text: Region
-- @column period text: `all`, a year, a month or a season
-- @column expected double: The given figure; else from its length and the figures of its region and cable type over the whole run
-- @column mtbf_h double [h]: Mean time between outages by those figures
-- @column observed double: Availability by the incident log, in the time that it covers; NULL if there is none
-- @column observed_downtime_h double [h]: Unplanned downtime in the incident log
-- @column flag text: Why `expected` is not an estimate from outages of its region and type: `given`, `unknown_length`, `no_log` (the log covers none of their time), `no_outage` (the fleet's rate stands in, worth one outage) or `no_restoration` (no outage has a `restored_at`)
-- @column service_h double [h]: Hours in service
-- @column logged_h double [h]: Hours in service that the incident log covers
-- @column logged_share double: Their share of the hours in service
-- @column observed_ceiling double: The most that the whole period's observed figure can be: with no downtime in the hours that the log does not cover
WITH fleet AS (
    SELECT
        CASE WHEN sum(outages) > 0 THEN sum(km_years) / sum(outages) ELSE 100.0 / $log.prior_outage_density END
            AS km_years_per_outage
    FROM line_reliability
    WHERE period = 'all' AND cable_type = 'all'
),

restorations AS (
    SELECT coalesce(avg(restore_h), $log.prior_restore_h) AS fleet_restore_h
    FROM events JOIN fleet_lines ON line_id = asset_id
    WHERE in_service AND covered AND length_km IS NOT NULL
),

rates AS (
    -- Covered lines that had no outage are not perfect.
    SELECT
        region, cable_type, outages,
        CASE WHEN outages = 0 THEN 1 / (8760 * (km_years + km_years_per_outage)) ELSE failure_rate_per_km_h END AS rate_per_km_h,
        CASE WHEN outages = 0 THEN fleet_restore_h ELSE mean_restore_h END AS restore_h
    FROM line_reliability CROSS JOIN fleet CROSS JOIN restorations
    WHERE period = 'all'
),

expectations AS (
    SELECT
        line_id,
        l.region,
        CASE
            WHEN availability IS NOT NULL THEN availability
            WHEN length_km = 0 AND outages IS NOT NULL THEN 1
            ELSE fibre_availability(rate_per_km_h, length_km, restore_h)
        END AS expected,
        CASE WHEN availability IS NULL THEN 1 / nullif(rate_per_km_h * length_km, 0) END AS mtbf_h,
        CASE
            WHEN availability IS NOT NULL THEN 'given'
            WHEN length_km IS NULL THEN 'unknown_length'
            WHEN outages IS NULL THEN 'no_log'
            WHEN outages = 0 THEN 'no_outage'
            WHEN restore_h IS NULL THEN 'no_restoration'
        END AS flag
    FROM fleet_lines AS l
    LEFT JOIN rates AS r ON r.region = l.region AND r.cable_type = l.cable_type
),

observations AS (
    SELECT line_id, period, sum(service_h) AS service_h, sum(logged_h) AS logged_h, sum(downtime_h) AS observed_downtime_h
    FROM line_months JOIN periods USING (month)
    GROUP BY 1, 2
)

SELECT
    *,
    1 - observed_downtime_h / nullif(logged_h, 0) AS observed,
    logged_h / service_h AS logged_share,
    1 - coalesce(observed_downtime_h, 0) / service_h AS observed_ceiling
FROM expectations JOIN observations USING (line_id)
ORDER BY line_id, period;
