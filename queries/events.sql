-- One row per outage or fault that starts within the run, after overlapping and touching outages are merged. Planned work is left out.
-- @column incident_id text: The least id among its rows in `incidents`
-- @column asset_id text: Node or line
-- @column asset_kind text: `node`, `line`, or `unknown` for an asset that is not listed
-- @column region text: Region
-- @column outage boolean: Service was lost
-- @column in_service boolean: The asset was in service when it started
-- @column day date: Local day of the start
-- @column started_at timestamp: Start
-- @column restored_at timestamp: When service came back; NULL while it is open
-- @column repaired_at timestamp: When the damage was fully repaired
-- @column restore_h double [h]: Time to restore service; NULL for a fault or an open outage
-- @column repair_h double [h]: Time to the full repair
-- @column downtime_h double [h]: Downtime within the run and the asset's service, less planned windows
-- @column cause text: The first cause given
-- @column cause_class text: digging, vandalism, lightning, ground movement, rodents, power, equipment, other or unknown
-- @column log_rows bigint: Rows of the log that were merged
WITH downtime AS (
    SELECT span_id AS outage_id, sum(downtime_h) AS downtime_h FROM outage_months GROUP BY 1
)

SELECT
    span_id AS incident_id,
    asset_id, asset_kind, region, started_at, restored_at, repaired_at, cause, cause_class, log_rows,
    kind = 'outage' AS outage,
    local_day(started_at) >= first_day AND local_day(started_at) < end_day AS in_service,
    local_day(started_at) AS day,
    CASE WHEN kind = 'outage' THEN hours_between(started_at, restored_at) END AS restore_h,
    hours_between(started_at, repaired_at) AS repair_h,
    coalesce(downtime_h, 0) AS downtime_h
FROM incident_spans LEFT JOIN downtime ON outage_id = span_id
WHERE kind <> 'planned' AND started_at >= $from_ts
ORDER BY started_at, span_id;
