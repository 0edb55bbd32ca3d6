-- One row per channel and period, with the parts in service on the period's last day. The observed figures follow each part's service day by day.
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
-- @column ceiling double: The most that `availability` can be: with nodes at their own ceilings, and lines with no figure perfect
-- @column coverage double: The least `coverage` of a node on its paths
-- @column observed double: Availability by the incident log replayed over the network, in the time that it covers; NULL if there is none
-- @column observed_downtime_h double [h]: Unplanned downtime in that time; `channel_outages` lists it
-- @column service_h double [h]: Hours in which its ends and a route between them were in service
-- @column logged_h double [h]: Hours in service that the incident log covers
-- @column logged_share double: Their share of the hours in service
-- @column observed_ceiling double: The most that the whole period's observed figure can be: with no downtime in the hours that the log does not cover
WITH months AS (
    SELECT month, day_start(first_day) AS opens_at, day_start(end_day) AS closes_at FROM periods WHERE period = 'all'
),

pieces AS (
    SELECT channel_id, month, kind, covered, hours_between(greatest(started_at, opens_at), least(ends_at, closes_at)) AS hours
    FROM months JOIN channel_spans ON started_at < closes_at AND ends_at > opens_at
    WHERE planned IS NOT TRUE
),

observations AS (
    SELECT
        channel_id AS observed_id,
        period AS observed_period,
        sum(hours) FILTER (WHERE kind = 'service') AS served_h,
        sum(hours) FILTER (WHERE kind = 'logged') AS covered_h,
        coalesce(sum(hours) FILTER (WHERE covered), 0) AS covered_downtime_h,
        coalesce(sum(hours) FILTER (WHERE kind = 'outage'), 0) AS known_downtime_h
    FROM pieces JOIN periods USING (month)
    GROUP BY 1, 2
)

SELECT
    a.*, channel_id, from_node, to_node,
    1 - covered_downtime_h / covered_h AS observed,
    CASE WHEN covered_h > 0 THEN covered_downtime_h END AS observed_downtime_h,
    coalesce(served_h, 0) AS service_h,
    coalesce(covered_h, 0) AS logged_h,
    coalesce(covered_h / served_h, 0) AS logged_share,
    1 - known_downtime_h / served_h AS observed_ceiling
FROM network_answers AS a
JOIN channels ON scope = channel_id
LEFT JOIN observations ON observed_id = channel_id AND observed_period = period
WHERE scope_kind = 'channel' AND rank IS NULL
ORDER BY channel_id, period;

-- @note
SELECT 'There are channels but no lines to carry them. Import `lines` with from_node and to_node.'
FROM fleet_lines HAVING count(*) = 0;
