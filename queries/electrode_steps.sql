-- One row per step within an electrode's life: the large ones of `ground_events`, and smaller ones that its months show.
-- @internal
-- @step electrode_steps
-- @column node_id text: Node
-- @column life bigint: Renewals of the electrode before the step
-- @column day date: First day at the new level
-- @column size double: Change of ln R, fitted together with the seasons and the drift
-- @column separable boolean: The months alone tell the life's steps from its seasons
-- @column sized boolean: They do, or each of the life's steps has close readings on both sides
SELECT node_id, region FROM fleet_nodes ORDER BY node_id;

SELECT * FROM electrode_months ORDER BY node_id, first_day;

SELECT node_id, life, day, size, sharp FROM ground_events WHERE kind = 'step' ORDER BY node_id, day;
