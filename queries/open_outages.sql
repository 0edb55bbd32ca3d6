-- One row per asset in service that is down at the run's end, with the earliest of its open outages, whatever `--from` says.
-- @column asset_id text: Node or line
-- @column asset_kind text: `node`, `line`, or `unknown` for an asset that is not listed
-- @column region text: Region
-- @column incident_id text: The least id among the outage's rows in `incidents`
-- @column started_at timestamp: Start
-- @column open_h double [h]: Time from then to the run's end
-- @column restored_at timestamp: When service came back, if the log tells of a time after the run
-- @column cause text: Cause
-- @column cause_class text: Its class
WITH outages AS (
    SELECT *, row_number() OVER (PARTITION BY asset_id ORDER BY started_at, span_id) AS place
    FROM incident_spans
    WHERE kind = 'outage' AND is_open AND (installed_at IS NULL OR installed_at < $as_of_ts)
        AND (retired_at IS NULL OR retired_at > $as_of_ts)
)

SELECT *, span_id AS incident_id, hours_between(started_at, ends_at) AS open_h
FROM outages
WHERE place = 1
ORDER BY started_at, asset_id;
