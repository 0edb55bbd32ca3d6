-- One row per region and calendar month: the seasonal curve of grounding resistance, pooled over the region's
-- nodes. It is the geometric mean of the nodes' own curves. Where no node was measured in all twelve months,
-- it is one yearly wave through the readings of all of them, if these are spread widely enough over the year.
-- @column region text: Region
-- @column month bigint: Calendar month, January being 1
-- @column coefficient double: Resistance in this month over the year's geometric mean
-- @column to_worst double: Multiplies a reading made in this month into the worst month's value
-- @column method text: `nodes` for the mean of the nodes' own curves, `wave` for a wave through scattered readings
-- @column nodes bigint: Nodes behind the curve
-- @column measured_days bigint: Measured node-days behind this month; 0 where the wave bridges it
WITH own_curves AS (
    -- A node whose steps cannot be told from its seasons lends the region no curve.
    SELECT region, month, avg(effect) AS effect, count(DISTINCT f.node_id) AS nodes, sum(measured_days) AS measured_days
    FROM seasonal_fits f
    JOIN fleet_nodes n ON n.node_id = f.node_id
    WHERE complete AND separable
    GROUP BY region, month
),

months AS (
    SELECT m.node_id, m.life, started_on, CAST(date_part('month', month) AS bigint) AS month, n, y - n * stepped AS y,
        days_between(min(m.first_day) OVER one_life, max(last_day) OVER one_life) AS span_days
    FROM grounding_months m
    JOIN month_steps s ON s.node_id = m.node_id AND s.first_day = m.first_day
    WINDOW one_life AS (PARTITION BY m.node_id, m.life)
),

scattered AS (
    SELECT region, m.node_id, started_on, month, sum(n) AS measured_days,
        sum(y) / sum(n) AS y, cos(month * pi() / 6) AS c, sin(month * pi() / 6) AS s
    FROM months m
    JOIN fleet_nodes f ON f.node_id = m.node_id
    WHERE span_days >= 150
    GROUP BY region, m.node_id, started_on, month
),

by_level AS (
    -- Each level has a mean of its own, so only the differences between its months speak of the season.
    SELECT region, node_id,
        regr_sxx(y, c) AS c_c, regr_sxx(y, s) AS s_s, regr_sxy(c, s) AS c_s, regr_sxy(y, c) AS c_y, regr_sxy(y, s) AS s_y
    FROM scattered
    GROUP BY region, node_id, started_on
),

waves AS (
    SELECT region, count(DISTINCT node_id) AS nodes,
        sum(c_c) + sum(s_s) AS spread,
        sum(c_c) * sum(s_s) - sum(c_s) * sum(c_s) AS determinant,
        sum(c_y) * sum(s_s) - sum(s_y) * sum(c_s) AS cosine,
        sum(s_y) * sum(c_c) - sum(c_y) * sum(c_s) AS sine
    FROM by_level
    GROUP BY region
),

curves AS (
    SELECT w.region, m.month,
        -- Visits that all fall in the same two months say nothing of the months between.
        coalesce(b.effect, CASE WHEN w.determinant > greatest(2 * w.spread, 0.05 * w.spread * w.spread, 1)
            THEN (w.cosine * cos(m.month * pi() / 6) + w.sine * sin(m.month * pi() / 6)) / w.determinant END) AS effect,
        CASE WHEN b.nodes > 0 THEN 'nodes' ELSE 'wave' END AS method,
        CASE WHEN b.nodes > 0 THEN b.nodes ELSE w.nodes END AS nodes,
        coalesce(b.measured_days, d.measured_days, 0) AS measured_days
    FROM waves w
    CROSS JOIN (VALUES (1), (2), (3), (4), (5), (6), (7), (8), (9), (10), (11), (12)) AS m (month)
    LEFT JOIN own_curves b ON b.region = w.region AND b.month = m.month
    LEFT JOIN (SELECT region, month, sum(measured_days) AS measured_days FROM scattered GROUP BY 1, 2) d
        ON d.region = w.region AND d.month = m.month
)

SELECT region, month, exp(effect) AS coefficient, exp(max(effect) OVER (PARTITION BY region) - effect) AS to_worst,
    method, nodes, measured_days
FROM curves
WHERE effect IS NOT NULL
ORDER BY region, month;
