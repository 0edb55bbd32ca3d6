-- One row per damage and per planned window that starts before the run's end, however early. Cancelled tickets are left out.
-- @internal
-- @step merge_tickets
-- @column span_id text: The least incident_id in it
-- @column incident_ids text: All of them
-- @column kind text: `outage`, `fault` or `planned`
-- @column asset_id text: Node or line
-- @column asset_kind text: `node`, `line` or `unknown`
-- @column region text: Region
-- @column installed_at timestamp: When the asset's service began, if that is given
-- @column retired_at timestamp: When it ended
-- @column in_service boolean: The asset was in service at the start
-- @column service_lost boolean: False for a fault, and for planned work that left the asset up
-- @column started_at timestamp: Start
-- @column ends_at timestamp: End, or the run's end if that is earlier; the start if the duration is unknown
-- @column is_open boolean: It had not ended at the run's end
-- @column restored_at timestamp: When service came back, where every row says so
-- @column repaired_at timestamp: When the damage was fully repaired
-- @column implausible boolean: It lasts over `longest_plausible_h`, or is an outage that ends as it starts
-- @column cause text: The first cause with a known class, else the first given
-- @column cause_class text: Its class
-- @column log_rows bigint: Rows of the log that were merged
WITH tickets AS (
    -- A later import can move a start past the end that an earlier one stored. That end then tells nothing.
    SELECT
        incident_id, asset_id, started_at,
        planned IS TRUE AS planned,
        outage IS NOT FALSE AS outage,
        nullif(cause, '') AS cause,
        CASE WHEN restored_at >= started_at THEN restored_at END AS restored_at,
        CASE WHEN repaired_at >= started_at THEN repaired_at END AS repaired_at,
        restored_at IS NOT NULL OR repaired_at IS NOT NULL OR coalesce(status, '') = 'closed' AS closed
    FROM incidents
    WHERE started_at < $as_of_ts AND coalesce(status, '') <> 'cancelled'
)

SELECT
    t.*,
    -- A full repair ends an outage.
    coalesce(restored_at, repaired_at) AS ends_at,
    CASE WHEN line_id IS NOT NULL THEN 'line' WHEN node_id IS NOT NULL THEN 'node' ELSE 'unknown' END AS asset_kind,
    coalesce(l.region, n.region, 'unassigned') AS region,
    day_start(CASE WHEN line_id IS NOT NULL THEN l.installed_on ELSE n.installed_on END) AS installed_at,
    day_start(CASE WHEN line_id IS NOT NULL THEN l.retired_on ELSE n.retired_on END) AS retired_at
FROM tickets AS t
LEFT JOIN fleet_lines AS l ON line_id = asset_id
LEFT JOIN fleet_nodes AS n ON node_id = asset_id
ORDER BY asset_id, started_at, incident_id;
