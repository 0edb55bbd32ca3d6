-- One row per fault, per outage and per planned window. Outages of one asset that overlap or touch are one, and so are its windows.
-- @internal
-- @column span_id text: The least incident_id in it
-- @column kind text: `outage`, `fault` or `planned`
-- @column asset_id text: Node or line
-- @column asset_kind text: `node`, `line` or `unknown`
-- @column region text: Region
-- @column first_day date: The asset's first day in service within the run
-- @column end_day date: The day after its last one
-- @column started_at timestamp: Start
-- @column ends_at timestamp: End of the loss of service; the run's end while it is open
-- @column restored_at timestamp: When service came back, where every row says so
-- @column repaired_at timestamp: When the damage was fully repaired
-- @column cause text: The first cause given
-- @column cause_class text: Its class
-- @column log_rows bigint: Rows of the log that were merged
WITH logged AS (
    -- A later import can move a start past the end that an earlier one stored. That end then tells nothing.
    SELECT
        incident_id, asset_id, started_at, planned, outage, cause,
        CASE WHEN restored_at >= started_at THEN restored_at END AS restored_at,
        CASE WHEN repaired_at >= started_at THEN repaired_at END AS repaired_at,
        restored_at IS NOT NULL OR repaired_at IS NOT NULL AS closed
    FROM incidents
    WHERE started_at < $as_of_ts
),

entries AS (
    SELECT
        incident_id, asset_id, started_at, restored_at, repaired_at, nullif(cause, '') AS cause,
        CASE WHEN planned THEN 'planned' WHEN NOT outage THEN 'fault' ELSE 'outage' END AS kind,
        -- A full repair ends an outage. A window with no end excuses nothing, or it would hide every later outage.
        coalesce(restored_at, repaired_at, CASE WHEN planned OR closed THEN started_at ELSE $as_of_ts END) AS ends_at
    FROM logged
),

reached AS (
    SELECT
        *,
        max(ends_at) OVER (
            PARTITION BY asset_id, kind ORDER BY started_at, incident_id ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        ) AS earlier_end
    FROM entries
),

numbered AS (
    SELECT
        *,
        sum(CASE WHEN kind <> 'fault' AND started_at <= earlier_end THEN 0 ELSE 1 END) OVER (
            PARTITION BY asset_id, kind ORDER BY started_at, incident_id ROWS UNBOUNDED PRECEDING
        ) AS number
    FROM reached
),

spans AS (
    SELECT
        asset_id,
        kind,
        min(incident_id) AS span_id,
        min(started_at) AS started_at,
        max(ends_at) AS ends_at,
        CASE WHEN count(restored_at) = count(*) THEN max(restored_at) END AS restored_at,
        CASE WHEN count(repaired_at) = count(*) OR max(repaired_at) >= max(ends_at) THEN max(repaired_at) END AS repaired_at,
        first_value(cause ORDER BY started_at, incident_id) FILTER (WHERE cause IS NOT NULL) AS cause,
        count(*) AS log_rows
    FROM numbered
    GROUP BY asset_id, kind, number
)

SELECT
    s.*,
    cause_class(cause) AS cause_class,
    CASE WHEN line_id IS NOT NULL THEN 'line' WHEN node_id IS NOT NULL THEN 'node' ELSE 'unknown' END AS asset_kind,
    coalesce(l.region, n.region, 'unassigned') AS region,
    coalesce(l.first_day, n.first_day, $from) AS first_day,
    coalesce(l.end_day, n.end_day, $as_of) AS end_day
FROM spans AS s
LEFT JOIN fleet_lines AS l ON line_id = asset_id
LEFT JOIN fleet_nodes AS n ON node_id = asset_id
ORDER BY asset_id, started_at, span_id;

-- @note
SELECT 'There is no incident log, so observed availability, damage densities and restoration times are unknown. '
    || 'Import `incidents`.'
WHERE NOT $has_incidents;

-- @note
SELECT 'The incident log starts on ' || CAST(local_day(min(started_at)) AS text) || ', over a year after the run. '
    || 'Assets count as undamaged until then; if they were merely unlogged, pass --from.'
FROM incident_spans HAVING days_between($from, local_day(min(started_at))) > 366;
