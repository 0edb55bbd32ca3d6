-- One row per thing that the report names and region that it belongs to. A channel is in the regions of both its ends.
WITH line_ends AS (
    SELECT from_node AS node, region FROM fleet_lines UNION SELECT to_node AS node, region FROM fleet_lines
),

-- A node that only lines name is where they are.
ends AS (
    SELECT node_id AS node, region FROM fleet_nodes
    UNION ALL
    SELECT node, e.region FROM line_ends AS e LEFT ANTI JOIN fleet_nodes AS n ON node = n.node_id
),

channel_ends AS (
    SELECT channel_id, from_node AS node FROM channels UNION ALL SELECT channel_id, to_node AS node FROM channels
),

route_parts AS (
    SELECT route_id, unnest(string_to_array(replace(coalesce(path, ' '), ';', '>'), '>')) AS part FROM routes
),

parts AS (
    SELECT node AS part_id, region FROM ends UNION ALL SELECT line_id AS part_id, region FROM fleet_lines
),

places AS (
    SELECT 'node' AS kind, node AS id, region FROM ends
    UNION ALL SELECT 'line' AS kind, line_id AS id, region FROM fleet_lines
    UNION ALL SELECT 'risk_group' AS kind, risk_group AS id, region FROM fleet_lines
    UNION ALL SELECT 'station' AS kind, station_id AS id, region FROM fleet_nodes
    UNION ALL SELECT 'section' AS kind, section_id AS id, region FROM pipe_reliability
    UNION ALL SELECT 'unknown' AS kind, asset_id AS id, region FROM incident_spans WHERE asset_kind = 'unknown'
    UNION ALL SELECT 'channel' AS kind, channel_id AS id, region FROM channel_ends AS c JOIN ends AS e ON c.node = e.node
    UNION ALL SELECT 'route' AS kind, route_id AS id, region FROM route_parts JOIN parts ON part_id = trim(part)
),

named AS (
    SELECT kind, id, coalesce(places.region, 'unassigned') AS home FROM places WHERE id <> ''
)

SELECT kind, id, home AS region FROM named
UNION
SELECT 'region' AS kind, home AS id, home AS region FROM named
