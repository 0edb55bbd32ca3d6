-- One row per node and calendar month: how its grounding resistance moves with the seasons. The curve comes from
-- the node's latest electrode that was measured in all twelve months, or else from its region. A node with
-- neither has no rows.
-- @column node_id text: Node
-- @column month bigint: Calendar month, January being 1
-- @column coefficient double: Resistance in this month over the year's geometric mean
-- @column to_worst double: Multiplies a reading made in this month into the worst month's value
-- @column source text: `node` for its own curve, `region` for the pooled one
-- @column measured_days bigint: The node's own measured days behind this month; 0 for the pooled curve
WITH own AS (
    SELECT node_id, month, life, measured_days, effect,
        max(life) OVER (PARTITION BY node_id) AS latest_life
    FROM seasonal_fits
    WHERE complete
)

SELECT node_id, month, exp(effect) AS coefficient, exp(max(effect) OVER (PARTITION BY node_id) - effect) AS to_worst,
    'node' AS source, measured_days
FROM own
WHERE life = latest_life
UNION ALL
SELECT n.node_id, r.month, r.coefficient, r.to_worst, 'region' AS source, 0 AS measured_days
FROM fleet_nodes n
JOIN region_seasonal_coefficients r ON r.region = n.region
WHERE n.node_id NOT IN (SELECT node_id FROM seasonal_fits WHERE complete)
ORDER BY node_id, month;

-- @note
SELECT count(*) || ' measured node(s) have no seasonal coefficients: they, or other nodes of their region, '
    || 'need readings from all round the year.'
FROM fleet_nodes
WHERE last_reading_on IS NOT NULL AND region NOT IN (SELECT region FROM region_seasonal_coefficients)
HAVING count(*) > 0;
