-- One row per region and period, and one for the whole network, with the parts in service on the period's last day.
-- @needs network_answers
-- @column region text: Region; `all` is the whole network
-- @column period text: `all`, a year, a month or a season
-- @column all_terminal double: Chance that every node of the region is up and joined to the others by any path, from nodes' dynamic and lines' expected figures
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
-- @column downtime_h_per_year double [h/year]: Downtime by `all_terminal`
-- @column norm double: Least availability allowed
-- @column meets_norm boolean: `all_terminal` is at least the norm; NULL if the norm lies between its limits
-- @column unknown_parts bigint: Nodes, lines and risk groups on its paths with no figure; any makes `all_terminal` NULL
-- @column assumed_parts bigint: Those with a stand-in: lines of a type with no outage or at `unknown_line_availability`, and nodes that only lines name
-- @column method text: `exact`, `bounds`, `simulation` (limits of 99%), `disconnected` or `unknown`
-- @column nodes bigint: Nodes to be joined
-- @column components bigint: Sets that they fall into with every part up; over 1, the network is disconnected
-- @column ceiling double: The most that `all_terminal` can be: with nodes at their own ceilings, and lines with no figure perfect
-- @column coverage double: The least `coverage` of a node on its paths
SELECT *, scope AS region, availability AS all_terminal
FROM network_answers
WHERE scope_kind <> 'channel' AND rank IS NULL
ORDER BY region, period;
