-- Every node in service with its inspection interval; empty unless the fleet has a route or a node with an interval.
-- @internal
-- @column node_id text: Node
-- @column interval_h double [h]: Time between visits
-- @column interval_source text: `node` or `settings`
SELECT
    node_id,
    coalesce(inspection_interval_h, $checks.inspection_interval_h) AS interval_h,
    CASE WHEN inspection_interval_h IS NULL THEN 'settings' ELSE 'node' END AS interval_source
FROM fleet_nodes
WHERE first_day < end_day AND (SELECT count(inspection_interval_h) FROM nodes) + (SELECT count(*) FROM routes) > 0
ORDER BY node_id;
