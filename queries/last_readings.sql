-- One row per node in service with a reading: its ground on its last measured day.
-- @internal
-- @column node_id text: Node
-- @column day date: Last measured day
-- @column resistance_ohm double [Ω]: That day's median; NULL if it was open all day
-- @column is_open boolean: The circuit is open
SELECT node_id, last_reading_on AS day, last_ohm AS resistance_ohm, state = 'open' AS is_open
FROM node_status
WHERE last_reading_on IS NOT NULL
ORDER BY node_id;
