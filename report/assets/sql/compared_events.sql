-- The samples behind the comparison of two periods: one row per restoration, and one per day on which service was lost.
-- Outages that start on one day often share a cause, such as a storm, so they count as one loss.
WITH sides AS (
    SELECT false AS is_later, day_start(DATE '{{ before.from }}') AS opens_at, day_start(DATE '{{ before.until }}') AS closes_at
    UNION ALL
    SELECT true AS is_later, day_start(DATE '{{ from }}') AS opens_at, day_start(DATE '{{ until }}') AS closes_at
),

losses AS (
    SELECT region AS subject, asset_kind AS kind, started_at, ends_at FROM downtime_spans
    UNION ALL
    SELECT channel_id AS subject, 'channel' AS kind, started_at, ended_at AS ends_at FROM channel_outages WHERE covered AND NOT planned
)

SELECT region AS subject, asset_kind || '_restoration' AS measure, is_later, restore_h AS hours
FROM events JOIN sides ON started_at >= opens_at AND started_at < closes_at
WHERE restore_h IS NOT NULL AND covered AND in_service AND asset_kind IN ('node', 'line')
UNION ALL
SELECT
    subject, kind || '_observed' AS measure, is_later,
    sum(hours_between(greatest(started_at, opens_at), least(ends_at, closes_at))) AS hours
FROM losses JOIN sides ON started_at < closes_at AND ends_at > opens_at
GROUP BY subject, kind, is_later, local_day(started_at)
