-- One row per channel, node or line of a statement: the time for which it answers, whether or not the run reaches that far.
{% if for_customer %}
SELECT 'channel' AS kind, channel_id AS id, channel_id AS subject,
    day_start(DATE '{{ from }}') AS opens_at, day_start(DATE '{{ until }}') AS closes_at
FROM channels
WHERE trim(customer) IN (SELECT name FROM report.chosen)
{% else %}
WITH assets AS (
    SELECT 'node' AS kind, node_id AS id, region, installed_on, retired_on FROM fleet_nodes
    UNION ALL
    SELECT 'line' AS kind, line_id AS id, region, installed_on, retired_on FROM fleet_lines
),

served AS (
    SELECT kind, id, region AS subject,
        day_start(greatest(installed_on, DATE '{{ from }}')) AS opens_at, day_start(least(retired_on, DATE '{{ until }}')) AS closes_at
    FROM assets
)

SELECT * FROM served WHERE opens_at < closes_at
{% endif %}
