-- One row per subject of a statement and stretch of its service that the log does not cover.
WITH logged AS (
    SELECT 'channel' AS logged_kind, channel_id AS logged_id, started_at, ends_at FROM channel_logged_spans
    UNION ALL
    SELECT asset_kind AS logged_kind, asset_id AS logged_id, started_at, ends_at FROM logged_spans
),

-- An empty span at the end of the service closes the last gap.
spans AS (
    SELECT kind, id, subject, opens_at, started_at, ends_at
    FROM report.service JOIN logged ON logged_kind = kind AND logged_id = id AND started_at < closes_at AND ends_at > opens_at
    UNION ALL
    SELECT kind, id, subject, opens_at, closes_at AS started_at, closes_at AS ends_at FROM report.service
),

gaps AS (
    SELECT
        kind, subject, started_at AS until_at,
        coalesce(lag(ends_at) OVER (PARTITION BY kind, id ORDER BY started_at), opens_at) AS from_at
    FROM spans
)

SELECT subject, kind, from_at, until_at, count(*) AS assets, hours_between(from_at, until_at) AS hours
FROM gaps
WHERE from_at < until_at
GROUP BY subject, kind, from_at, until_at
ORDER BY subject, kind DESC, from_at, until_at
