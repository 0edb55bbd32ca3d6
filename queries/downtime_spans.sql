-- One row per unbroken span of an asset's unplanned downtime, within the run and the time that the log covers.
-- @internal
-- @column asset_id text: Node or line
-- @column asset_kind text: `node`, `line` or `unknown`
-- @column region text: Region
-- @column started_at timestamp: Start
-- @column ends_at timestamp: End
SELECT asset_id, asset_kind, region, greatest(down_since, $from_ts) AS started_at, max(ends_at) AS ends_at
FROM outage_pieces
WHERE ends_at > $from_ts
GROUP BY asset_id, asset_kind, region, down_since
ORDER BY asset_id, down_since;
