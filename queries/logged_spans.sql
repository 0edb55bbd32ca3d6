-- One row per node or line and span of its service, within the run, that the incident log covers.
-- @internal
-- @column asset_id text: Node or line
-- @column asset_kind text: `node` or `line`
-- @column region text: Region
-- @column started_at timestamp: Start
-- @column ends_at timestamp: End
WITH assets AS (
    SELECT node_id AS asset_id, 'node' AS asset_kind, region, first_day, end_day FROM fleet_nodes
    UNION ALL
    SELECT line_id, 'line', region, first_day, end_day FROM fleet_lines
),

spans AS (
    SELECT
        asset_id, a.asset_kind, a.region,
        greatest(started_at, day_start(first_day)) AS started_at,
        least(ends_at, day_start(end_day)) AS ends_at
    FROM log_coverage AS c JOIN assets AS a ON a.asset_kind = c.asset_kind AND a.region = c.region
    WHERE covered
)

SELECT * FROM spans WHERE started_at < ends_at ORDER BY asset_id, asset_kind, started_at;
