-- One row per level of a node's ground: a stretch in which only the seasons, the weather and drift moved its resistance.
-- It reaches back before the run.
-- @column node_id text: Node
-- @column life bigint: Renewals of the electrode up to this level
-- @column started_on date: First day
-- @column ended_on date: First day of the next level; NULL for the present one
-- @column began text: With the `first_reading`, a recorded `renewal`, or a `rise` or `fall` found in the readings
-- @column sudden boolean: The rise or fall was large and confirmed at once; a smaller one is found after some months
-- @column change double: Size of the rise or fall, with the seasons taken out; 0.3 is a rise of 30%
-- @column level_ohm double [Ω]: Geometric mean resistance, with the seasons taken out where they are known
-- @column measured_days bigint: Days behind that mean
WITH steps AS (
    SELECT s.node_id, s.life, s.day, e.day IS NOT NULL AS sudden, coalesce(e.sharp, true) AS sharp, e.size AS seen,
        -- Between two visits, the seasons account for a part of the change.
        CASE WHEN NOT e.sharp THEN coalesce(e.size - ln(later.coefficient / earlier.coefficient), s.size) ELSE s.size END AS size,
        later.coefficient IS NOT NULL AS has_seasons
    FROM electrode_steps s
    LEFT JOIN (SELECT * FROM ground_events WHERE kind = 'step') e ON e.node_id = s.node_id AND e.day = s.day
    LEFT JOIN seasonal_coefficients earlier ON earlier.node_id = s.node_id AND earlier.month = date_part('month', e.previous_day)
    LEFT JOIN seasonal_coefficients later ON later.node_id = s.node_id AND later.month = date_part('month', s.day)
),

starts AS (
    SELECT node_id, life, day AS started_on, kind AS began, false AS sudden, CAST(NULL AS double) AS change
    FROM ground_events
    WHERE kind IN ('first_reading', 'renewal')
    UNION ALL
    SELECT node_id, life, day AS started_on, CASE WHEN coalesce(seen, size) > 0 THEN 'rise' ELSE 'fall' END AS began, sudden,
        exp(size) - 1 AS change
    FROM steps
    -- A change between two visits that is no longer large once the seasons are out was theirs.
    WHERE sharp OR NOT has_seasons OR size * signum(seen) >= ln(1.0 + $corrosion.large_change) - 1e-9
),

levels AS (
    SELECT *, lead(started_on) OVER (PARTITION BY node_id ORDER BY started_on) AS ended_on FROM starts
),

means AS (
    SELECT l.node_id, l.started_on, exp(sum(y - n * ln(coalesce(coefficient, 1))) / sum(n)) AS level_ohm, sum(n) AS measured_days
    FROM levels l
    JOIN grounding_months m
        ON m.node_id = l.node_id AND m.first_day >= l.started_on AND (m.last_day < l.ended_on OR l.ended_on IS NULL)
    LEFT JOIN seasonal_coefficients c ON c.node_id = m.node_id AND c.month = date_part('month', m.month)
    WHERE n > 0
    GROUP BY 1, 2
)

SELECT l.*, level_ohm, coalesce(measured_days, 0) AS measured_days
FROM levels l
LEFT JOIN means m ON m.node_id = l.node_id AND m.started_on = l.started_on
ORDER BY l.node_id, l.started_on;
