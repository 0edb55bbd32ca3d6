-- One row per piece of an outage's downtime before the run's end, however early: within covered time and the asset's
-- service, and less planned windows. Where outages of one asset overlap, the time goes to the latest.
-- @internal
-- @step share_downtime
-- @column span_id text: Outage
-- @column asset_id text: Node or line
-- @column asset_kind text: `node`, `line` or `unknown`
-- @column region text: Region
-- @column cause_class text: Class of its cause
-- @column started_at timestamp: Start
-- @column ends_at timestamp: End
-- @column down_since timestamp: Start of the unbroken downtime that the piece is part of
SELECT *, kind = 'planned' AS planned FROM incident_spans WHERE kind <> 'fault' ORDER BY asset_id, started_at, span_id;

SELECT * FROM log_coverage WHERE covered;
