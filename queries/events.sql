-- One row per outage or fault that starts within the run, after the tickets of one damage are merged. Planned work and cancelled tickets are left out.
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
-- @column restore_h double [h]: Time to restore service; NULL for a fault, an open outage or one closed with no end
-- @column repair_h double [h]: Time to the full repair
-- @column downtime_h double [h]: Downtime within the run, the asset's service and covered time, less planned windows and later outages of the asset
-- @column cause text: The first cause with a known class, else the first given
-- @column cause_class text: digging, vandalism, lightning, ground movement, rodents, power, equipment, storm, trees, animals, vehicle, fire, other or unknown
-- @column log_rows bigint: Rows of the log that were merged
-- @column is_open boolean: It had not ended at the run's end
-- @column covered boolean: It starts in time that the log covers; if not, it is in no density and no mean
-- @column implausible boolean: The outage lasts over `longest_plausible_h`, or ends as it starts. It counts all the same
WITH downtime AS (
    SELECT span_id AS outage_id, sum(downtime_h) AS downtime_h FROM outage_months GROUP BY 1
)

SELECT
    span_id AS incident_id,
    asset_id, s.asset_kind, s.region, s.started_at, restored_at, repaired_at, cause, cause_class, log_rows,
    in_service, is_open, implausible,
    covered IS TRUE AS covered,
    kind = 'outage' AS outage,
    local_day(s.started_at) AS day,
    CASE WHEN kind = 'outage' THEN hours_between(s.started_at, restored_at) END AS restore_h,
    hours_between(s.started_at, repaired_at) AS repair_h,
    coalesce(downtime_h, 0) AS downtime_h
FROM incident_spans AS s
LEFT JOIN log_coverage AS c
    ON c.asset_kind = s.asset_kind AND c.region = s.region AND c.started_at <= s.started_at AND s.started_at < c.ends_at
LEFT JOIN downtime ON outage_id = span_id
WHERE kind <> 'planned' AND s.started_at >= $from_ts
ORDER BY s.started_at, span_id;

-- @note
WITH texts AS (
    SELECT min(cause) AS cause, count(*) AS incidents, sum(count(*)) OVER () AS total
    FROM events
    WHERE cause_class = 'other'
    GROUP BY lower(cause)
    ORDER BY 2 DESC, 1
    LIMIT 5
)

SELECT 'No keyword classes the cause of ' || CAST(max(total) AS text) || ' incident(s), so it is `other`. The commonest: '
    || string_agg('"' || left(regexp_replace(cause, '\s+', ' ', 'g'), 60) || '" (' || CAST(incidents AS text) || ')', ', ' ORDER BY incidents DESC, cause)
    || '. To class them, add their words under [model.causes], as in equipment = ["word"].'
FROM texts
HAVING count(*) > 0;
