-- One row per node whose readings come from technicians' visits, so that the days between them are modelled.
-- A node has a sensor instead when its measured days lie less than two weeks apart on average, or when at least
-- half of them fall in busy months: those with three measured days, or twelve readings in a day. A node that got
-- its sensor after two or more visits is listed for the time before it.
-- @column node_id text: Node
-- @column visits bigint: Days with a technician's reading
-- @column last_visit_on date: The latest of them
-- @column sensor_since date: First day of its sensor; NULL if it has none
WITH months AS (
    SELECT node_id, first_day, last_day, days_read, days_read >= 3 OR most_readings >= 12 AS busy
    FROM grounding_months
),

kinds AS (
    SELECT node_id,
        2 * sum(CASE WHEN busy THEN days_read ELSE 0 END) >= sum(days_read)
            OR days_between(min(first_day), max(last_day)) < 14 * (sum(days_read) - 1) AS has_sensor,
        coalesce(min(first_day) FILTER (WHERE busy), min(first_day)) AS busy_since
    FROM months
    GROUP BY node_id
)

SELECT m.node_id, sum(m.days_read) AS visits, max(m.last_day) AS last_visit_on,
    CASE WHEN k.has_sensor THEN k.busy_since END AS sensor_since
FROM months m
JOIN kinds k ON k.node_id = m.node_id
-- A sensor's first readings may fall at the end of the month before its first busy one.
WHERE NOT k.has_sensor OR days_between(m.last_day, k.busy_since) >= 14
GROUP BY m.node_id, k.has_sensor, k.busy_since
HAVING NOT k.has_sensor OR days_between(min(m.first_day), max(m.last_day)) >= 90
ORDER BY m.node_id;
