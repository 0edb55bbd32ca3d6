-- One row per channel of a statement, or per region's sites and its lines. A region's minutes are summed over them.
WITH served AS (
    SELECT subject, kind, count(*) AS assets, sum(hours_between(opens_at, closes_at)) AS service_h FROM report.service GROUP BY 1, 2
),

unlogged AS (
    SELECT subject, kind, sum(assets * hours) AS uncovered_h FROM report.uncovered GROUP BY 1, 2
),

lost AS (
    SELECT
        subject, kind,
        sum(CASE WHEN NOT planned THEN 1 ELSE 0 END) AS outages,
        sum(CASE WHEN NOT planned AND covered THEN minutes END) AS used_min,
        sum(CASE WHEN NOT planned AND NOT covered THEN minutes END) AS further_min,
        sum(CASE WHEN planned THEN minutes END) AS excused_min
    FROM report.statement_outages
    GROUP BY 1, 2
),

judged AS (
    SELECT subject, CASE subject_kind WHEN 'region' THEN 'node' ELSE subject_kind END AS kind, result, norm, reason
    FROM report.verdicts
    WHERE test = 'observed_availability' AND subject_kind IN ('region', 'channel')
),

totals AS (
    SELECT
        s.subject, s.kind, assets, result, norm, reason, further_min, service_h,
        coalesce(outages, 0) AS outages,
        coalesce(used_min, 0) AS lost_min,
        coalesce(excused_min, 0) AS excused_min,
        coalesce(uncovered_h, 0) AS uncovered_h,
        nullif(round(service_h - coalesce(uncovered_h, 0), 6), 0) AS covered_h
    FROM served AS s
    LEFT JOIN unlogged AS u ON u.subject = s.subject AND u.kind = s.kind
    LEFT JOIN lost AS l ON l.subject = s.subject AND l.kind = s.kind
    LEFT JOIN judged AS j ON j.subject = s.subject AND j.kind = s.kind
)

SELECT
    t.*,
    -- Rounding keeps an allowance that is used up to the second at its norm.
    round(1 - lost_min / (60 * covered_h), 12) AS observed,
    round(60 * covered_h * (1 - t.norm), 6) AS allowed_min,
    round(60 * service_h * (1 - t.norm), 6) AS full_allowed_min,
    CASE WHEN covered_h IS NOT NULL THEN round(lost_min, 6) END AS used_min,
    coalesce(covered_h, 0) / service_h AS covered_share,
    from_node, a.name AS from_name, a.address AS from_address, to_node, b.name AS to_name, b.address AS to_address
FROM totals AS t
LEFT JOIN channels AS c ON t.kind = 'channel' AND c.channel_id = t.subject
LEFT JOIN nodes AS a ON a.node_id = from_node
LEFT JOIN nodes AS b ON b.node_id = to_node
ORDER BY t.subject, t.kind DESC
