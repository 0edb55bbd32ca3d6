-- One row per line and month in service.
-- @internal
-- @needs lines
-- @column line_id text: Line
-- @column region text: Region
-- @column cable_type text: Cable type
-- @column length_km double [km]: Length
-- @column month date: First day of the month
-- @column service_h double [h]: Hours in service
-- @column logged_h double [h]: Those of them that the incident log covers
-- @column downtime_h double [h]: Unplanned downtime in those; NULL if there are none
WITH served AS (
    SELECT
        line_id, region, cable_type, length_km, month,
        day_start(greatest(l.first_day, p.first_day)) AS opens_at,
        day_start(least(l.end_day, p.end_day)) AS closes_at
    FROM fleet_lines AS l CROSS JOIN periods AS p
    WHERE period = 'all'
),

logged AS (
    SELECT
        line_id, m.region, cable_type, length_km, month,
        hours_between(opens_at, closes_at) AS service_h,
        coalesce(
            sum(hours_between(greatest(started_at, opens_at), least(ends_at, closes_at))) FILTER (WHERE asset_id IS NOT NULL),
            0
        ) AS logged_h
    FROM logged_spans
    RIGHT JOIN served AS m ON asset_id = line_id AND asset_kind = 'line' AND started_at < closes_at AND ends_at > opens_at
    WHERE opens_at < closes_at
    GROUP BY line_id, m.region, cable_type, length_km, month, opens_at, closes_at
),

down AS (
    SELECT asset_id, month AS down_month, sum(downtime_h) AS down_h FROM outage_months GROUP BY 1, 2
)

SELECT logged.*, CASE WHEN logged_h > 0 THEN coalesce(down_h, 0) END AS downtime_h
FROM logged LEFT JOIN down ON asset_id = line_id AND down_month = month
ORDER BY line_id, month;
