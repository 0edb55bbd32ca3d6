-- One row per row of `grounding_months` that has a resistance: how far the earlier steps of its life have moved ln R.
-- @internal
-- @column node_id text: Node
-- @column first_day date: First day with a reading
-- @column stepped double: Sum of the steps' sizes, each for the share of these days that follow it
-- @column separable boolean: The months alone tell the life's steps from its seasons
-- @column sized boolean: The size of each of the life's steps is known
SELECT m.node_id, first_day,
    coalesce(sum(size * least(1.0, greatest(0.0,
        (days_between(s.day, last_day) + 1.0) / (days_between(first_day, last_day) + 1.0)
    ))), 0) AS stepped,
    coalesce(bool_and(separable), true) AS separable,
    coalesce(bool_and(sized), true) AS sized
FROM electrode_steps s
RIGHT JOIN grounding_months m ON m.node_id = s.node_id AND m.life = s.life
WHERE n > 0
GROUP BY m.node_id, first_day;
