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
WITH fits AS (
    SELECT n.region, f.node_id, f.life, f.month, f.measured_days, f.effect, f.complete, f.span_days,
        f.mean_ln_ohm AS y, cos(f.month * pi() / 6) AS c, sin(f.month * pi() / 6) AS s
    FROM seasonal_fits f
    JOIN fleet_nodes n ON n.node_id = f.node_id
),

by_month AS (
    SELECT region, month,
        avg(effect) FILTER (WHERE complete) AS effect,
        count(DISTINCT CASE WHEN complete THEN node_id END) AS nodes,
        sum(measured_days) FILTER (WHERE complete) AS complete_days,
        sum(measured_days) FILTER (WHERE span_days >= 150) AS wave_days
    FROM fits
    GROUP BY region, month
),

by_life AS (
    -- Each electrode has a level of its own, so only the differences between its months speak of the season.
    SELECT region, node_id,
        regr_sxx(y, c) AS c_c, regr_sxx(y, s) AS s_s, regr_sxy(c, s) AS c_s, regr_sxy(y, c) AS c_y, regr_sxy(y, s) AS s_y
    FROM fits
    WHERE span_days >= 150
    GROUP BY region, node_id, life
),

waves AS (
    SELECT region, count(DISTINCT node_id) AS nodes,
        sum(c_c) + sum(s_s) AS spread,
        sum(c_c) * sum(s_s) - sum(c_s) * sum(c_s) AS determinant,
        sum(c_y) * sum(s_s) - sum(s_y) * sum(c_s) AS cosine,
        sum(s_y) * sum(c_c) - sum(c_y) * sum(c_s) AS sine
    FROM by_life
    GROUP BY region
),

curves AS (
    SELECT w.region, m.month,
        -- Visits that all fall in the same two months say nothing of the months between.
        coalesce(b.effect, CASE WHEN w.determinant > greatest(2 * w.spread, 0.05 * w.spread * w.spread, 1)
            THEN (w.cosine * cos(m.month * pi() / 6) + w.sine * sin(m.month * pi() / 6)) / w.determinant END) AS effect,
        CASE WHEN b.nodes > 0 THEN 'nodes' ELSE 'wave' END AS method,
        CASE WHEN b.nodes > 0 THEN b.nodes ELSE w.nodes END AS nodes,
        coalesce(b.complete_days, b.wave_days, 0) AS measured_days
    FROM waves w
    CROSS JOIN (VALUES (1), (2), (3), (4), (5), (6), (7), (8), (9), (10), (11), (12)) AS m (month)
    LEFT JOIN by_month b ON b.region = w.region AND b.month = m.month
)

SELECT region, month, exp(effect) AS coefficient, exp(max(effect) OVER (PARTITION BY region) - effect) AS to_worst,
    method, nodes, measured_days
FROM curves
WHERE effect IS NOT NULL
ORDER BY region, month;
