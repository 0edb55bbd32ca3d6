-- One row per event in a node's daily readings: the start of a level, a day that does not belong to its level, or a spell
-- of open circuit. A row changes only when the event does, so the tables that are made in part can read it.
-- @internal
-- @history
-- @step ground_events
-- @per_node
-- @dated day
-- @column node_id text: Node
-- @column day date: Its first day
-- @column kind text: `first_reading`, `renewal` or `step`, which start a level; `outlier`; or `open`
-- @column life bigint: Renewals of the electrode up to a level
-- @column size double: Change of ln R across a step
-- @column previous_day date: Last usual day before a step
-- @column sharp boolean: That day is so close that no season lies between
-- @column counts_as_ohm double [Ω]: What an outlier counts as while it may yet be confirmed; NULL for a glitch
-- @column closed_on date: When an open circuit was found closed or was renewed; NULL while it is open
SELECT node_id, installed_on, retired_on FROM fleet_nodes ORDER BY node_id;

SELECT node_id, day, resistance_ohm, readings, ends_open, marked_ohm, soil_temp_c, soil_moisture FROM grounding_daily;

SELECT node_id, visited_on FROM electrode_visits WHERE renewed AND visited_on < $as_of;
