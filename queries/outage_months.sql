-- One row per outage and month that it reaches: its downtime within the run.
-- @internal
-- @column span_id text: Outage
-- @column asset_id text: Node or line
-- @column asset_kind text: `node`, `line` or `unknown`
-- @column region text: Region
-- @column cause_class text: Class of its cause
-- @column month date: First day of the month
-- @column downtime_h double [h]: Downtime
WITH months AS (
    SELECT month, day_start(first_day) AS opens_at, day_start(end_day) AS closes_at FROM periods WHERE period = 'all'
)

SELECT
    span_id, asset_id, asset_kind, region, cause_class, month,
    sum(hours_between(greatest(started_at, opens_at), least(ends_at, closes_at))) AS downtime_h
FROM months JOIN outage_pieces ON started_at < closes_at AND ends_at > opens_at
GROUP BY 1, 2, 3, 4, 5, 6
ORDER BY asset_id, month, span_id;
