-- One row per route: what its check interval costs, and the chance of timely delivery. Rates are those of period `all`.
-- @step check_routes
-- @needs routes
-- @column route_id text: Route
-- @column parts bigint: Nodes and lines on its path
-- @column failure_rate_per_h double [1/h]: Sum of their failure rates, or the given one
-- @column repair_h double [h]: Mean of their repair times weighted by rate, or the given one
-- @column check_interval_h double [h]: Present time between checks
-- @column check_h double [h]: Length of a check
-- @column availability double: Availability at the present interval
-- @column best_interval_h double [h]: Interval with the highest availability; NULL if the route never fails
-- @column best_availability double: Availability at that interval
-- @column gain_h_per_year double [h/year]: Downtime that it would save
-- @column on_time_probability double: Chance that transit is within the deadline
-- @column accept_probability double: Chance that no hop refuses a message
-- @column timely_delivery double: Product of those two and `availability`
-- @column best_timely_delivery double: The same at the best interval
-- @column flag text: Why the rate is unknown or in doubt, with the first part concerned: `no_path`, `no_such_part`, `unknown_rate`, `not_a_chain`, `classical`, `no_outage` or `given`
SELECT * FROM routes ORDER BY route_id;

SELECT
    n.node_id AS asset_id,
    'node' AS kind,
    CAST(NULL AS text) AS from_node,
    CAST(NULL AS text) AS to_node,
    coalesce(a.failure_rate_per_h, n.failure_rate_per_h) AS rate_per_h,
    -- Whatever exceeds the node's own rate is lightning, which takes longer to repair.
    coalesce(
        lightning_repair_h + ($repair_h - lightning_repair_h) * n.failure_rate_per_h / nullif(a.failure_rate_per_h, 0),
        $repair_h
    ) AS repair_h,
    CASE WHEN a.failure_rate_per_h IS NULL THEN 'classical' END AS flag
FROM fleet_nodes AS n
LEFT JOIN node_availability AS a ON a.node_id = n.node_id AND a.period = 'all'
UNION ALL
-- A line with a given availability has no rate of its own, so it is taken to be restored within the norm.
SELECT
    l.line_id,
    'line',
    from_node,
    to_node,
    CASE
        WHEN expected = 1 THEN 0
        WHEN flag = 'given' THEN (1 / nullif(expected, 0) - 1) / region_restoration_norm_h(l.region)
        ELSE 1 / mtbf_h
    END,
    CASE WHEN flag = 'given' THEN region_restoration_norm_h(l.region) ELSE mtbf_h * (1 / nullif(expected, 0) - 1) END,
    flag
FROM fleet_lines AS l
LEFT JOIN line_availability AS a ON a.line_id = l.line_id AND a.period = 'all'
ORDER BY 1, 2;
