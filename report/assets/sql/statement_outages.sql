-- One row per loss of service and per planned window that reaches into a statement's period.
{% if for_customer %}
WITH stops AS (
    SELECT
        'channel' AS stop_kind, channel_id AS stop_id, started_at, ended_at, is_open, planned, covered,
        causes AS cause, cause_classes AS cause_class, incident_ids AS tickets
    FROM channel_outages
)
{% else %}
WITH stops AS (
    SELECT
        d.asset_kind AS stop_kind, d.asset_id AS stop_id, d.started_at, d.ends_at AS ended_at,
        count(o.asset_id) > 0 AND d.ends_at = day_start(DATE '{{ run.as_of }}') AS is_open, false AS planned, true AS covered,
        nullif(array_to_string(array_sort(array_distinct(array_agg(i.cause))), '; '), '') AS cause,
        nullif(array_to_string(array_sort(array_distinct(array_agg(i.cause_class))), ', '), '') AS cause_class,
        nullif(array_to_string(array_sort(array_distinct(array_agg(i.span_id))), ', '), '') AS tickets
    FROM downtime_spans AS d
    LEFT JOIN incident_spans AS i
        ON i.asset_id = d.asset_id AND i.kind = 'outage' AND i.started_at < d.ends_at AND i.ends_at > d.started_at
    LEFT JOIN open_outages AS o ON o.asset_id = d.asset_id
    GROUP BY d.asset_kind, d.asset_id, d.started_at, d.ends_at
    UNION ALL
    SELECT asset_kind, asset_id, started_at, ends_at, false AS is_open, true AS planned, true AS covered, cause, NULL AS cause_class, span_id
    FROM incident_spans
    WHERE kind = 'planned' AND started_at < ends_at
)
{% endif %}

SELECT
    s.subject, s.kind, s.id, coalesce(label, s.id) AS label, address, started_at, CASE WHEN NOT is_open THEN ended_at END AS ended_at,
    is_open, planned, covered, cause, replace(cause_class, '_', ' ') AS cause_class, tickets,
    started_at < opens_at OR ended_at > closes_at AS is_cut,
    60 * hours_between(greatest(started_at, opens_at), least(ended_at, closes_at)) AS minutes
FROM stops
JOIN report.service AS s ON stop_kind = s.kind AND stop_id = s.id AND started_at < closes_at AND ended_at > opens_at
LEFT JOIN report.assets AS a ON a.kind = s.kind AND a.id = s.id
ORDER BY s.subject, started_at, s.id
