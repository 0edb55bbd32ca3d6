-- One row per node and month in service: the lightning around it, and where that figure comes from.
-- @column node_id text: Node
-- @column month date: First day of the month
-- @column strikes_per_month double [1/km²]: Strikes per 30 days; NULL where nothing tells
-- @column source text: `strokes`, `station`, `other years` of either, `region`, `climate` or `unknown`
SELECT l.*
FROM fleet_nodes AS n JOIN lightning_history AS l ON l.node_id = n.node_id
WHERE first_day < end_day AND month >= month_start(first_day)
ORDER BY l.node_id, month;
