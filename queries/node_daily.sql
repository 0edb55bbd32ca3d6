-- One row per node and day in service.
-- @step condition_daily
-- @per_node
-- @incremental day
-- @column node_id text: Node
-- @column day date: Local day
-- @column resistance_ohm double [Ω]: Median of the day's readings, or the modelled value; NULL if unknown or open all day
-- @column source text: `measured`, `modelled` (a short gap interpolated, a node with few readings, or a ground that was last found open) or `unknown`
-- @column open_share double: Share of the day's readings that were open circuits; without readings, 1 if the ground was last found open, else NULL
-- @column compliance double: The norm over the resistance, at most 1; 0 for the open share of the day
-- @column availability double: Dynamic availability; NULL where the resistance or the lightning is unknown
-- @column failures double: Failures expected on the day
-- @column strikes_per_month double [1/km²]: Strikes per 30 days in the month
SELECT * FROM node_months WHERE month >= month_start($since) ORDER BY node_id, month;

SELECT node_id, day, resistance_ohm, open_share FROM grounding_daily WHERE day >= add_days($since, -$max_gap_days);

SELECT node_id, day, resistance_ohm FROM node_modelled WHERE day >= $since;

SELECT node_id, day, closed_on FROM ground_events WHERE kind = 'open' AND coalesce(closed_on, $as_of) > $since;
