-- One row per scope and period, and one per weak point of a scope, so that each scope is solved only once.
-- @internal
-- @step solve_network
-- @needs lines
-- @column scope_kind text: `network`, `region` or `channel`
-- @column scope text: `all`, the region or the channel
-- @column period text: `all`, a year, a month or a season
-- @column method text: How it was solved
-- @column availability double: Chance that its nodes are up and joined, from nodes' dynamic and lines' expected figures
-- @column low double: Its lower limit; equal to it when the method is exact
-- @column high double: Its upper limit
-- @column unavailability double: 1 minus it, to full precision
-- @column classical double: The same from nodes' classical figures
-- @column classical_low double: Its lower limit
-- @column classical_high double: Its upper limit
-- @column classical_unavailability double: 1 minus it, to full precision
-- @column monitored double: The same from nodes' monitored figures
-- @column monitored_low double: Its lower limit
-- @column monitored_high double: Its upper limit
-- @column monitored_unavailability double: 1 minus it, to full precision
-- @column downtime_h_per_year double [h/year]: Downtime by `availability`
-- @column norm double: Least availability allowed
-- @column meets_norm boolean: `availability` is at least the norm; NULL if the norm lies between its limits
-- @column unknown_parts bigint: Nodes, lines and risk groups on its paths with no figure; any makes `availability` NULL
-- @column assumed_parts bigint: Those with a stand-in: lines of a type with no outage or at `unknown_line_availability`, and nodes that only lines name
-- @column ceiling double: The most that `availability` can be: with nodes at their own ceilings, and lines with no figure perfect
-- @column coverage double: The least `coverage` of a node on its paths
-- @column nodes bigint: Nodes to be joined
-- @column components bigint: Sets that they fall into with every part up; over 1, the network is disconnected
-- @column rank bigint: Place of a weak point; NULL in a row of figures
-- @column asset_id text: The weak point
-- @column asset_kind text: `node`, `line` or `risk_group`
-- @column asset_availability double: Its own figure
-- @column saved_h_per_year double [h/year]: Downtime that mending it would save
-- @column single_point boolean: It is a single point of failure
-- @column basis text: `dynamic` or `classical`

-- In results, `all` stands for the whole network.
SELECT node_id, CASE WHEN region = 'all' THEN 'all (as listed)' ELSE region END AS region, listed, first_day, end_day
FROM fleet_nodes
ORDER BY node_id;

SELECT
    l.line_id, from_node, to_node, nullif(risk_group, '') AS risk_group, first_day, end_day, expected,
    flag = 'no_outage' AS unproven
FROM fleet_lines AS l
JOIN line_availability AS a ON a.line_id = l.line_id AND a.period = 'all'
WHERE from_node <> '' AND to_node <> ''
ORDER BY l.line_id;

SELECT period, max(end_day) AS end_day FROM periods GROUP BY 1 ORDER BY 2 DESC, 1;

SELECT node_id, period, dynamic, classical, monitored, ceiling, coverage FROM node_availability;

-- A channel with no norm of its own takes the stricter of the regions at its ends.
SELECT
    channel_id, from_node, to_node,
    coalesce(c.norm, greatest(region_availability_norm(a.region), region_availability_norm(b.region))) AS norm
FROM channels AS c
LEFT JOIN fleet_nodes AS a ON a.node_id = from_node
LEFT JOIN fleet_nodes AS b ON b.node_id = to_node
ORDER BY channel_id;

-- @note
SELECT 'Lines without both from_node and to_node are left out of the network: ' || (count(*) - count(joined))
    || ' of ' || count(*) || '. Import their ends.'
FROM (SELECT CASE WHEN from_node <> '' AND to_node <> '' THEN 1 END AS joined FROM fleet_lines)
HAVING count(joined) BETWEEN 1 AND count(*) - 1;
