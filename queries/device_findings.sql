-- One row per device and kind of fault in its MQTT messages: in the week up to the run's end, and on that day too,
-- since a fault of this morning is the one to mend.
-- @internal
-- @column kind text: A `fault` of `device_faults`, or all_rejected for a node whose `rejected` alarm is raised
-- @column subject text: Node or station
-- @column count bigint: Messages or fields concerned
-- @column last_day date: Day of the last
WITH rejection_alarms AS (
    SELECT node_id, state, ts, row_number() OVER (PARTITION BY node_id ORDER BY ts DESC) AS age
    FROM alarms
    WHERE kind = 'rejected' AND local_day(ts) <= $as_of
)

SELECT fault AS kind, coalesce(asset_id, device_id) AS subject, CAST(sum(count) AS bigint) AS count, max(local_day(ts)) AS last_day
FROM device_faults LEFT JOIN asset_aliases ON asset_aliases.alias = device_id
WHERE local_day(ts) BETWEEN add_days($as_of, -7) AND $as_of
GROUP BY 1, 2
UNION ALL
SELECT 'all_rejected', node_id, NULL AS count, local_day(ts) FROM rejection_alarms WHERE age = 1 AND state = 'raised';
