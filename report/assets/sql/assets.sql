-- One row per thing that the report names: how a sentence calls it, and the regions under which it is shown.
WITH placed AS (
    SELECT kind, id, string_agg(region, chr(31) ORDER BY region) AS regions FROM report.places GROUP BY 1, 2
)

SELECT kind, id, regions, address, concat(id, ' (' || nullif(nullif(name, ''), id) || ')') AS label
FROM placed LEFT JOIN nodes ON kind = 'node' AND id = node_id
