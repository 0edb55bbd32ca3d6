-- One row per piece of a node's unplanned downtime that the log tells of in time that it does not cover. It is in no
-- observed figure, but it limits how good that figure can be.
-- @internal
-- @step share_downtime
-- @column asset_id text: Node
-- @column started_at timestamp: Start
-- @column ends_at timestamp: End
SELECT *, kind = 'planned' AS planned
FROM incident_spans
WHERE kind <> 'fault' AND asset_kind = 'node'
ORDER BY asset_id, started_at, span_id;

SELECT * FROM log_coverage WHERE NOT covered AND reason <> 'excluded';
