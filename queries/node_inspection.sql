-- One row per node: the downtime that visits at an interval cost against continuous monitoring, because a broken
-- ground lies unseen. Empty unless the fleet has a route, or a node with `inspection_interval_h`.
-- @needs inspected_nodes
-- @column node_id text: Node
-- @column region text: Region
-- @column interval_h double [h]: Time between visits
-- @column interval_source text: `node` if it is the node's own, else `settings`
-- @column break_rate_per_year double [1/year]: Breaks of a ground
-- @column break_rate_source text: `fleet` if it comes from the open circuits in the readings, else `assumed`
-- @column unseen_share double: Share of the time in which a break lies unseen
-- @column intact_availability double: Mean availability with the ground unbroken; at the norm on days with no resistance
-- @column open_availability double: Mean availability with an open circuit
-- @column downtime_h_per_year double [h/year]: Downtime that continuous monitoring would save; NULL if lightning is unknown
WITH breaks AS (
    -- An open circuit that is gone within two days is a fault of the sensor.
    SELECT node_id, count(*) AS breaks
    FROM ground_events
    WHERE kind = 'open' AND days_between(day, coalesce(closed_on, $as_of)) >= 2
    GROUP BY node_id
),

watched AS (
    SELECT node_id, (days_between(min(first_day), max(last_day)) + 1) / 365.0 AS years FROM grounding_months GROUP BY node_id
),

-- A node that keeps opening has a fault of its own, and says nothing about the others.
fleet AS (
    SELECT sum(breaks) AS breaks, sum(years) AS years
    FROM watched w LEFT JOIN breaks b ON b.node_id = w.node_id
    WHERE coalesce(breaks, 0) <= 2 + years
),

figures AS (
    SELECT
        n.node_id,
        region,
        avg(day_availability(
            coalesce(resistance_ohm, norm_ohm), 0, strikes_per_month,
            norm_ohm, protection_beta, failure_rate_per_h, lightning_repair_h
        )) AS intact_availability,
        avg(day_availability(
            norm_ohm, 1, strikes_per_month, norm_ohm, protection_beta, failure_rate_per_h, lightning_repair_h
        )) AS open_availability
    FROM fleet_nodes AS n JOIN node_daily AS d ON d.node_id = n.node_id
    GROUP BY 1, 2
),

costs AS (
    SELECT
        f.*,
        interval_h,
        interval_source,
        coalesce(breaks / years, $checks.break_rate_per_year) AS break_rate_per_year,
        CASE WHEN breaks IS NULL THEN 'assumed' ELSE 'fleet' END AS break_rate_source,
        unseen_share(coalesce(breaks / years, $checks.break_rate_per_year) / 8760, interval_h) AS unseen_share
    FROM figures AS f JOIN inspected_nodes AS i ON i.node_id = f.node_id CROSS JOIN fleet
)

SELECT *, 8760 * unseen_share * (intact_availability - open_availability) AS downtime_h_per_year
FROM costs
ORDER BY node_id;
