-- One row per channel and span of the run in which it served, was covered by the log, or was down.
-- @internal
-- @step replay_channels
-- @needs channels lines
-- @column channel_id text: Channel
-- @column kind text: `service`, `logged` or `outage`
-- @column started_at timestamp: Start
-- @column ends_at timestamp: End
-- @column planned boolean: The outage is excused
-- @column covered boolean: The outage lies in logged time
-- @column is_open boolean: The outage had not ended at the run's end
-- @column incident_ids text: The incidents behind the outage
-- @column causes text: Their causes
-- @column cause_classes text: The classes of the unplanned ones
WITH links AS (
    SELECT * FROM fleet_lines WHERE from_node <> '' AND to_node <> ''
),

named AS (
    SELECT DISTINCT unnest([from_node, to_node]) AS named_id FROM links
),

parts AS (
    SELECT
        node_id AS asset_id, 'node' AS asset_kind, region, first_day, end_day,
        CAST(NULL AS text) AS from_node, CAST(NULL AS text) AS to_node
    FROM fleet_nodes
    UNION ALL
    SELECT named_id, 'unknown', 'unassigned', $from, $as_of, NULL AS from_node, NULL AS to_node
    FROM named LEFT ANTI JOIN fleet_nodes ON node_id = named_id
    UNION ALL
    SELECT line_id, 'line', region, first_day, end_day, from_node, to_node FROM links
)

-- The nodes come first.
SELECT *, day_start(first_day) AS started_at, day_start(end_day) AS ends_at FROM parts ORDER BY asset_kind DESC, asset_id;

SELECT channel_id, from_node, to_node FROM channels ORDER BY channel_id;

SELECT * FROM log_coverage WHERE covered;

SELECT *, kind = 'planned' AS planned FROM incident_spans WHERE kind <> 'fault' AND ends_at > $from_ts;
