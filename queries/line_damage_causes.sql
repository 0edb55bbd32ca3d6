-- One row per line and class of cause, over all covered time before the run's end, whatever `--from` says.
-- @internal
-- @needs lines
-- @column line_id text: Line
-- @column region text: Region
-- @column cause_class text: Class of the cause
-- @column outages bigint: Outages
-- @column downtime_h double [h]: Unplanned downtime
-- @column last_outage_on date: Day on which the last of them started
WITH parts AS (
    SELECT line_id, region, cause_class, started_at, 0.0 AS downtime_h FROM line_restorations
    UNION ALL
    SELECT asset_id, region, cause_class, NULL AS started_at, hours_between(started_at, ends_at)
    FROM outage_pieces
    WHERE asset_kind = 'line'
)

SELECT
    line_id, region, cause_class,
    count(started_at) AS outages,
    sum(downtime_h) AS downtime_h,
    local_day(max(started_at)) AS last_outage_on
FROM parts
GROUP BY 1, 2, 3
ORDER BY 1, 3;
