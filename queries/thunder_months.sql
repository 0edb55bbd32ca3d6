-- One row per node and calendar month: the lightning to expect, and whether the month is in the node's thunder season.
-- @internal
-- @column node_id text: Node
-- @column month bigint: Calendar month, January being 1
-- @column strikes_per_month double [1/km²]: Mean strikes per 30 days; for a month that the data lack, the climate's or else the mean of the others
-- @column in_season boolean: The month has half the strikes of the node's stormiest one, or it and a month beside it have a tenth
WITH seen AS (
    SELECT node_id, date_part('month', month) AS month, avg(strikes_per_month) AS strikes FROM lightning_history GROUP BY 1, 2
),

expected AS (
    SELECT
        n.node_id,
        m.month,
        coalesce(strikes, region_climate_strikes(n.region, m.month), avg(strikes) OVER (PARTITION BY n.node_id)) AS strikes_per_month
    FROM fleet_nodes AS n
    CROSS JOIN (SELECT unnest(range(1, 13)) AS month) AS m
    LEFT JOIN seen AS s ON s.node_id = n.node_id AND s.month = m.month
),

shares AS (
    SELECT *, strikes_per_month / nullif(max(strikes_per_month) OVER (PARTITION BY node_id), 0) AS share FROM expected
)

SELECT
    node_id, month, strikes_per_month,
    -- One stray storm in winter makes no season. December and January are neighbours.
    share >= 0.5 OR (share >= 0.1 AND 0.1 <= greatest(
        coalesce(lag(share) OVER in_order, max(CASE WHEN month = 12 THEN share END) OVER (PARTITION BY node_id)),
        coalesce(lead(share) OVER in_order, first_value(share) OVER in_order)
    )) AS in_season
FROM shares
WINDOW in_order AS (PARTITION BY node_id ORDER BY month)
ORDER BY node_id, month;
