-- One row per node with a reading: the state of its ground on its last measured day.
-- @internal
-- @column node_id text: Node
-- @column day date: Last measured day within the run
-- @column resistance_ohm double [Ω]: That day's median; NULL if it was open all day
-- @column is_open boolean: The circuit was open on that day, and is not known to have closed again
WITH closed AS (
    -- Only the last week's raw readings are searched, which keeps this cheap on a long history.
    SELECT node_id, ts FROM grounding WHERE ts >= day_start(add_days($as_of, -7)) AND open_circuit IS NOT TRUE
)

SELECT d.node_id, day, resistance_ohm, open_share > 0 AND c.ts IS NULL AS is_open
FROM fleet_nodes AS n
JOIN grounding_daily AS d ON d.node_id = n.node_id AND day = last_reading_on
LEFT JOIN closed AS c ON c.node_id = d.node_id AND c.ts = last_ts
ORDER BY d.node_id;
