-- One row per line and month in service.
-- @internal
-- @needs lines
-- @column line_id text: Line
-- @column region text: Region
-- @column cable_type text: Cable type
-- @column length_km double [km]: Length
-- @column month date: First day of the month
-- @column service_h double [h]: Hours in service
-- @column downtime_h double [h]: Unplanned downtime; NULL if no log was imported
WITH served AS (
    SELECT
        line_id, region, cable_type, length_km, month,
        hours_between(day_start(greatest(l.first_day, p.first_day)), day_start(least(l.end_day, p.end_day))) AS service_h
    FROM fleet_lines AS l CROSS JOIN periods AS p
    WHERE period = 'all'
),

logged AS (
    SELECT asset_id, month AS down_month, sum(downtime_h) AS logged_h FROM outage_months GROUP BY 1, 2
)

SELECT served.*, CASE WHEN $has_incidents THEN coalesce(logged_h, 0) END AS downtime_h
FROM served LEFT JOIN logged ON asset_id = line_id AND down_month = month
WHERE service_h > 0
ORDER BY line_id, month;
