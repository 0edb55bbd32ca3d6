-- One row per node and month in service since the first day with data, whatever `--from` says: the lightning around it.
-- @internal
-- @history
-- @column node_id text: Node
-- @column month date: First day of the month
-- @column strikes_per_month double [1/km²]: Strikes per 30 days; NULL where nothing tells
-- @column source text: `strokes`, `station`, `other years` of either, `region`, `climate` or `unknown`
WITH reported AS (
    SELECT station_id, month_start(day) AS month, 30 * avg(strikes_per_km2) AS strikes
    FROM weather_daily
    WHERE strikes_per_km2 IS NOT NULL
    GROUP BY 1, 2
),

by_station AS (
    SELECT station_id, date_part('month', month) AS month_of_year, avg(strikes) AS strikes FROM reported GROUP BY 1, 2
),

by_list AS (
    SELECT node_id, date_part('month', month) AS month_of_year, avg(strikes_per_month) AS strikes FROM stroke_months GROUP BY 1, 2
),

by_region AS (
    SELECT region, month_of_year, avg(strikes) AS strikes
    FROM by_station JOIN (SELECT DISTINCT region, station_id FROM fleet_nodes) AS served USING (station_id)
    GROUP BY 1, 2
),

months AS (
    SELECT month_start(day) AS month, min(day) AS first_day, add_days(max(day), 1) AS end_day
    FROM (SELECT unnest(range($from, $as_of, INTERVAL '1 day')) AS day)
    GROUP BY 1
),

wanted AS (
    SELECT node_id, region, station_id, month, date_part('month', month) AS month_of_year
    FROM months AS m CROSS JOIN fleet_nodes
    WHERE greatest(installed_on, m.first_day) < least(retired_on, m.end_day)
)

SELECT
    w.node_id,
    w.month,
    coalesce(f.strikes_per_month, m.strikes, l.strikes, s.strikes, r.strikes, region_climate_strikes(w.region, w.month_of_year)) AS strikes_per_month,
    CASE
        WHEN f.strikes_per_month IS NOT NULL THEN 'strokes'
        WHEN m.strikes IS NOT NULL THEN 'station'
        WHEN l.strikes IS NOT NULL OR s.strikes IS NOT NULL THEN 'other years'
        WHEN r.strikes IS NOT NULL THEN 'region'
        WHEN region_climate_strikes(w.region, w.month_of_year) IS NOT NULL THEN 'climate'
        ELSE 'unknown'
    END AS source
FROM wanted AS w
LEFT JOIN stroke_months AS f ON f.node_id = w.node_id AND f.month = w.month
LEFT JOIN by_list AS l ON l.node_id = w.node_id AND l.month_of_year = w.month_of_year
LEFT JOIN reported AS m ON m.station_id = w.station_id AND m.month = w.month
LEFT JOIN by_station AS s ON s.station_id = w.station_id AND s.month_of_year = w.month_of_year
LEFT JOIN by_region AS r ON r.region = w.region AND r.month_of_year = w.month_of_year
ORDER BY 1, 2;
