-- One row per node and calendar month: the lightning to expect, and whether the month is in the node's thunder season.
-- @internal
-- @column node_id text: Node
-- @column month bigint: Calendar month, January being 1
-- @column strikes_per_month double [1/km²]: Mean strikes per 30 days; for a month that the run lacks, the climate's or else the mean of the others
-- @column in_season boolean: The month has at least a tenth of the strikes of the node's stormiest one
WITH seen AS (
    SELECT node_id, date_part('month', month) AS month, avg(strikes_per_month) AS strikes FROM node_lightning GROUP BY 1, 2
),

expected AS (
    SELECT
        n.node_id,
        m.month,
        coalesce(strikes, climate_strikes(m.month), avg(strikes) OVER (PARTITION BY n.node_id)) AS strikes_per_month
    FROM fleet_nodes AS n
    CROSS JOIN (SELECT unnest(range(1, 13)) AS month) AS m
    LEFT JOIN seen AS s ON s.node_id = n.node_id AND s.month = m.month
)

SELECT *, strikes_per_month > 0 AND strikes_per_month >= max(strikes_per_month) OVER (PARTITION BY node_id) / 10 AS in_season
FROM expected
ORDER BY node_id, month;
