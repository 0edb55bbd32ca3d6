-- One row per outage and month that it reaches: its downtime within the asset's service, less planned windows.
-- @internal
-- @column span_id text: Outage
-- @column asset_id text: Node or line
-- @column asset_kind text: `node`, `line` or `unknown`
-- @column region text: Region
-- @column cause_class text: Class of its cause
-- @column month date: First day of the month
-- @column downtime_h double [h]: Downtime
WITH outages AS (
    SELECT
        span_id, asset_id, asset_kind, region, cause_class,
        greatest(started_at, day_start(first_day)) AS started_at,
        least(ends_at, day_start(end_day)) AS ends_at
    FROM incident_spans
    WHERE kind = 'outage'
),

months AS (
    SELECT month, day_start(first_day) AS opens_at, day_start(end_day) AS closes_at FROM periods WHERE period = 'all'
),

pieces AS (
    SELECT
        span_id, asset_id, asset_kind, region, cause_class, month,
        greatest(started_at, opens_at) AS down_from,
        least(ends_at, closes_at) AS down_until
    FROM outages JOIN months ON started_at < closes_at AND ends_at > opens_at
    WHERE started_at < ends_at
)

SELECT
    p.span_id, p.asset_id, p.asset_kind, p.region, p.cause_class, month,
    greatest(0, hours_between(down_from, down_until) - coalesce(
        sum(hours_between(greatest(down_from, w.started_at), least(down_until, w.ends_at))) FILTER (WHERE w.kind IS NOT NULL),
        0
    )) AS downtime_h
FROM pieces AS p
LEFT JOIN incident_spans AS w
    ON w.kind = 'planned' AND w.asset_id = p.asset_id AND w.started_at < down_until AND w.ends_at > down_from
GROUP BY p.span_id, p.asset_id, p.asset_kind, p.region, p.cause_class, month, down_from, down_until
ORDER BY p.asset_id, month, p.span_id;
