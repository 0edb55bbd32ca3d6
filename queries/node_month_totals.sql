-- One row per node and month: its days added up, so that each period need not read them again.
-- @internal
-- @per_node
-- @incremental month
-- @column node_id text: Node
-- @column month date: First day of the month
-- @column covered_days bigint: Days with a dynamic figure
-- @column measured_days bigint: Those of them that were measured
-- @column over_norm_days bigint: Days over the norm, or with an open circuit
-- @column downtime_h double [h]: Expected downtime
-- @column failures double: Expected failures
-- @column worst_day double: Lowest daily availability
-- @column worst_on date: First day on which it fell
-- @column worst_resistance_ohm double [Ω]: Highest daily resistance
SELECT
    node_id,
    month_start(day) AS month,
    count(availability) AS covered_days,
    count(availability) FILTER (WHERE source = 'measured') AS measured_days,
    sum(CAST(compliance < 1 AS bigint)) AS over_norm_days,
    sum(24 * (1 - availability)) AS downtime_h,
    sum(failures) AS failures,
    min(availability) AS worst_day,
    first_value(day ORDER BY availability, day) FILTER (WHERE availability IS NOT NULL) AS worst_on,
    max(resistance_ohm) AS worst_resistance_ohm
FROM node_daily
WHERE day >= $since
GROUP BY 1, 2
ORDER BY 1, 2;
