-- One row per outage of a line in service and in covered time, before the run's end, whatever `--from` says.
-- @internal
-- @needs lines
-- @column line_id text: Line
-- @column region text: Region
-- @column span_id text: Outage
-- @column cause_class text: Class of its cause
-- @column started_at timestamp: Start
-- @column restore_h double [h]: Time to restore service; NULL if that is unknown, or it is still down
SELECT asset_id AS line_id, s.region, span_id, cause_class, s.started_at, hours_between(s.started_at, restored_at) AS restore_h
FROM log_coverage AS c
JOIN incident_spans AS s
    ON s.asset_kind = c.asset_kind AND s.region = c.region AND s.started_at >= c.started_at AND s.started_at < c.ends_at
WHERE covered AND s.asset_kind = 'line' AND kind = 'outage' AND in_service
ORDER BY asset_id, s.started_at, span_id;
