-- One row per channel and period, with the parts in service on the period's last day.
-- @needs channels
-- @column channel_id text: Channel
-- @column from_node text: Node at one end
-- @column to_node text: Node at the other end
-- @column period text: `all`, a year, a month or a season
-- @column availability double: Chance that both ends are up and joined, from nodes' dynamic and lines' expected figures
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
-- @column method text: `exact`, `bounds`, `simulation` (limits of 99%), `disconnected`, `unknown`, `out_of_service` or `no_such_node`
SELECT a.*, channel_id, from_node, to_node
FROM network_answers AS a JOIN channels ON scope = channel_id
WHERE scope_kind = 'channel' AND rank IS NULL
ORDER BY channel_id, period;

-- @note
SELECT 'There are channels but no lines to carry them. Import `lines` with from_node and to_node.'
FROM fleet_lines HAVING count(*) = 0;
